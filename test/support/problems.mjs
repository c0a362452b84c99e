// Random operators, and problems built backwards from their answer.
import { blocksOf, dot, minus, norm, pNorm, scaled, sum, times, transposeTimes } from './algebra.mjs';
import { matrixOf } from './definitions.mjs';
import { seeded } from './random.mjs';

export const denseOperator = (random, rows, cols) => ({
  type: 'dense',
  matrix: { data: random.vector(rows * cols, 1 / Math.sqrt(cols)), shape: [rows, cols] },
});

export function sparseOperator(random, cols, rowLengths) {
  const indptr = [0];
  for (const length of rowLengths) indptr.push(indptr.at(-1) + length);
  const indices = Array.from({ length: indptr.at(-1) }, () => random.integer(0, cols - 1));
  return {
    type: 'sparse',
    matrix: { shape: [rowLengths.length, cols], indptr, indices, data: random.vector(indices.length) },
  };
}

export function randomOperator(random, shape) {
  const size = shape[0] * shape[1];
  const kernel = { data: random.vector(6), shape: [2, 3] };
  const select = (length) => ({
    type: 'select',
    mask: Array.from({ length }, (_, i) => Number(i === 0 || random.uniform() < 0.3)),
  });
  return random.pick([
    () => ({ type: 'identity' }),
    () => denseOperator(random, random.integer(2, 8), size),
    () => sparseOperator(random, size, [3, 0, 5, 2, size, 4]),
    () => ({ type: 'diagonal', values: random.vector(size).map((value) => Math.sign(value) + value) }),
    () => select(size),
    () => ({ type: 'gradient' }),
    () => ({ type: 'convolution', kernel, boundary: random.pick(['reflect', 'zero', 'periodic']) }),
    () => ({ type: 'radon', angles: [10, 100], detectors: 5 }),
    () => ({ type: 'compose', operators: [{ type: 'gradient', axes: [1] }, select(size)] }),
  ])();
}

/** A subgradient of the p-norm at d. */
function normGradient(d, p) {
  const length = pNorm(d, p);
  if (p === Infinity) return d.map((value) => (Math.abs(value) === length ? Math.sign(value) : 0));
  return d.map((value) => Math.sign(value) * (Math.abs(value) / length) ** (p - 1));
}

/** A set with z on its boundary, and an outward normal there. */
export function setThrough(random, z) {
  const p = random.pick([1, 1.5, 2, 2, 3, Infinity]);
  const d = random.vector(z.length);
  const sides = d.map((value) => (Math.abs(value) > 1 ? Math.sign(value) : 0));
  const groupSize = z.length % 2 ? 1 : 2;
  const groups = blocksOf(z, groupSize);
  const u = d.slice(1);
  return random.pick([
    () => [
      {
        type: 'box',
        lower: z.map((value, i) => value - 1 - sides[i]),
        upper: z.map((value, i) => value + 1 - sides[i]),
      },
      sides,
    ],
    () => [{ type: random.pick(['halfspace', 'hyperplane']), normal: d, offset: dot(d, z) }, d],
    () => [{ type: 'ball', p, center: minus(z, d), radius: pNorm(d, p) }, normGradient(d, p)],
    () => [{ type: 'cone', p, apex: minus(z, [...u, pNorm(u, p)]) }, [...normGradient(u, p), -1]],
    () => [
      { type: 'groupBall', groupSize, radius: sum(groups.map(norm)) },
      groups.flatMap((group) => [...scaled(group, 1 / (norm(group) || 1))]),
    ],
  ])();
}

/** These sets cannot be moved to meet A x, so a dense A is bent to meet them. */
function bentConstraint(random, answer) {
  const [a, b] = [random.normal(), random.normal()];
  const [set, target, normal] = random.pick([
    [{ type: 'simplex', total: 2 }, [1.5, 0, 0.5, 0], [a, a - 1, a, a - 2]],
    [{ type: 'psd' }, [a * a, a * b, a * b, b * b], [-b * b, a * b, a * b, -a * a]],
    [{ type: 'point', value: [a, b] }, [a, b], [b, 1]],
  ]);
  const operator = denseOperator(random, target.length, answer.length);
  const miss = minus(target, times(blocksOf(operator.matrix.data, answer.length), answer));
  operator.matrix.data = operator.matrix.data.map(
    (value, at) => value + (miss[Math.floor(at / answer.length)] * answer[at % answer.length]) / dot(answer, answer),
  );
  return { operator, set, normal };
}

/** point = x* + Σ Aᵢᵀnᵢ with nᵢ normal to Cᵢ at Aᵢx*, so x* is the projection. */
export function plantedProblem(seed, count, shape = [5, 6]) {
  const random = seeded(seed);
  const answer = random.vector(shape[0] * shape[1]);
  let point = answer;
  const constraints = Array.from({ length: count }, () => {
    const bent = random.uniform() < 0.25 && bentConstraint(random, answer);
    const operator = bent ? bent.operator : randomOperator(random, shape);
    const { matrix } = matrixOf(operator, shape);
    const [set, normal] = bent ? [bent.set, bent.normal] : setThrough(random, times(matrix, answer));
    const push = transposeTimes(matrix, normal);
    point = minus(point, scaled(push, -(0.2 + random.uniform()) / (norm(push) || 1)));
    return { operator, set };
  });
  return { problem: { point, shape, constraints }, answer };
}

/** Box, p-ball and second-order cone, each behind a rows × cols matrix. */
export function boxBallCone(rows, cols, seed = 1) {
  const random = seeded(seed);
  const sets = [
    { type: 'box', lower: -0.5, upper: 0.5 },
    { type: 'ball', p: 1.5, radius: 0.2 * rows ** (2 / 3), center: random.vector(rows, 0.1) },
    { type: 'cone' },
  ];
  const narrow = ({ type, matrix }) => ({ type, matrix: { ...matrix, data: Float32Array.from(matrix.data) } });
  return {
    point: random.vector(cols, 3),
    constraints: sets.map((set) => ({ operator: narrow(denseOperator(random, rows, cols)), set })),
  };
}

/** Discs, a bar and a ramp, with values from 0.1 to 0.9. */
export function drawing(height, width = height, channels = 1) {
  const data = new Float64Array(height * width * channels).map((_, i) => {
    const pixel = Math.floor(i / channels);
    const [y, x, c] = [Math.floor(pixel / width) / height, (pixel % width) / width, i % channels];
    if (Math.hypot(x - 0.35, y - 0.4) < 0.2) return 0.9 - 0.3 * c;
    if (Math.hypot(x - 0.75, y - 0.25) < 0.1) return 0.1 + 0.2 * c;
    return Math.abs(x + y - 1.4) < 0.08 ? 0.7 : 0.25 + 0.25 * y + 0.05 * Math.sin(14 * x + c);
  });
  return { data, shape: channels === 1 ? [height, width] : [height, width, channels] };
}

export function withNoise({ data, shape }, sigma, seed = 1) {
  const random = seeded(seed);
  return { data: data.map((value) => value + sigma * random.normal()), shape };
}

export function denoisingProblem(side) {
  const gradient = { operator: { type: 'gradient' }, set: { type: 'groupBall', groupSize: 2, radius: 3 * side } };
  return {
    point: withNoise(drawing(side), 0.1),
    constraints: [gradient, { set: { type: 'box', lower: 0, upper: 1 } }],
  };
}

export function orthonormalRows(random, count, length) {
  const rows = [];
  while (rows.length < count) {
    let row = random.vector(length);
    for (const earlier of [...rows, ...rows]) row = minus(row, scaled(earlier, dot(row, earlier)));
    rows.push(scaled(row, 1 / norm(row)));
  }
  return rows;
}

/** Rows with relative singular values down to `least`, and positive duals whose pull runs along the weakest directions too. */
function nearlyDependentRows(random, count, length, least) {
  const basis = orthonormalRows(random, count, length);
  if (random.uniform() < 0.5) {
    // Thin wedges: pairs of rows that all but cancel.
    const rows = basis.map((row, k) => (k % 2 ? minus(scaled(row, least ** (1 / k)), basis[k - 1]) : row));
    const duals = rows.map((_, k) => (k + 1 === count && k % 2 === 0 ? 1 : 1 / least ** (1 / (k | 1)) + (k % 2)));
    return { rows, duals };
  }
  const values = basis.map((_, k) => least ** (k / (count - 1)));
  const left = orthonormalRows(random, count, count);
  const signed = times(
    left,
    values.map((value) => random.normal() / value),
  );
  const rows = left.map((row, k) =>
    scaled(
      transposeTimes(
        basis,
        row.map((entry, j) => entry * values[j]),
      ),
      Math.sign(signed[k]),
    ),
  );
  return { rows, duals: signed.map(Math.abs) };
}

/** A planted problem with `others` ordinary constraints, and nearly dependent equations or inequalities that also bind. */
export function illConditionedProblem(seed, least, others) {
  const random = seeded(seed + 1);
  const { problem, answer } = plantedProblem(seed, others);
  const { rows, duals } = nearlyDependentRows(random, random.integer(2, 12), answer.length, least);
  const bounds = times(rows, answer);
  const type = random.pick(['equations', 'inequalities', 'halfspaces']);
  const operator = { type: random.pick(['dense', 'sparse']), matrix: rows.map((row) => [...row]) };
  const constraints =
    type === 'halfspaces'
      ? rows.map((normal, k) => ({ set: { type: 'halfspace', normal, offset: bounds[k] } }))
      : [{ operator, set: type === 'equations' ? { type: 'point', value: bounds } : { type: 'box', upper: bounds } }];
  const point = minus(problem.point, scaled(transposeTimes(rows, duals), -1));
  return { problem: { ...problem, point, constraints: [...constraints, ...problem.constraints] }, answer };
}
