// Problems with a planted answer that mix the features which have fooled the judge: units, short rows, no-data values, soft sets.
import { dot, minus, norm, scaled, times, transposeTimes } from './algebra.mjs';
import { setThrough } from './problems.mjs';
import { seeded } from './random.mjs';

const NO_DATA = [1e20, 9.97e36, -1e30];
const rowsOf = (random, rows, cols) => Array.from({ length: rows }, () => [...random.vector(cols)]);

/** Each gives a matrix, a set or cost, and its dual at the answer. */
function termsAround(random, answer) {
  const { length } = answer;
  const hard = () => {
    const matrix = rowsOf(random, random.integer(2, 4), length);
    const [set, normal] = setThrough(random, times(matrix, answer));
    return { matrix, set, dual: scaled(normal, 0.2 + random.uniform()) };
  };
  const shortRow = () => {
    const matrix = [answer.map((_, j) => Number(j === 0)), ...rowsOf(random, 1, length)].map((row) => [...row]);
    return { matrix, set: { type: 'point', value: times(matrix, answer) }, dual: random.vector(2) };
  };
  // The set is met `miss` short of A x, along its normal there. The matrix is bent to make that so.
  const soft = () => {
    const [weight, z] = [10 ** (2 * random.uniform() - 1), random.vector(random.integer(2, 6))];
    const [set, normal] = setThrough(random, z);
    const target = minus(z, scaled(normal, -0.5));
    const matrix = rowsOf(random, z.length, length).map((row, i) => [
      ...minus(row, scaled(answer, (dot(row, answer) - target[i]) / dot(answer, answer))),
    ]);
    return { matrix, set, soft: weight, dual: scaled(normal, 0.5 * weight) };
  };
  const outlying = () => {
    const [matrix, delta] = [rowsOf(random, 12, length), random.pick([undefined, 0.3])];
    const offsets = random.vector(12).map((value, i) => (i < 2 ? random.pick(NO_DATA) : value));
    const cost = { type: delta ? 'huber' : 'l1', center: minus(times(matrix, answer), offsets), delta };
    if (!delta) delete cost.delta;
    return { matrix, cost, dual: offsets.map((r) => (delta ? Math.min(Math.max(r, -delta), delta) : Math.sign(r))) };
  };
  return [hard, shortRow, soft, soft, outlying].filter(() => random.uniform() < 0.5).map((make) => make());
}

/** `ignored` stands wherever a weight is 0. x is in units that differ by up to 10^±`digits`; `answer` is in plain ones. */
export function mixedProblem(seed, { digits = 0, ignored = NaN } = {}) {
  const [random, other] = [seeded(seed), seeded(seed + 1)];
  const answer = random.vector(random.integer(5, 9));
  const terms = termsAround(random, answer);
  const weights = answer.map([() => 0, (_, j) => j % 2, () => 1][seed % 3]);
  const move = answer.map((_, j) => weights[j] * random.normal());
  const pull = terms.reduce((sum, { matrix, dual }) => minus(sum, scaled(transposeTimes(matrix, dual), -1)), move);
  // A last least-squares term takes up the rest of the pull, and makes the answer the only one.
  const matrix = [
    ...Array.from(answer, (_, j) => Array.from(answer, (_, k) => Number(j === k))),
    ...rowsOf(random, 1, answer.length),
  ];
  const center = [...answer.map((value, j) => value + pull[j]), ignored];
  terms.push({ matrix, cost: { type: 'squares', center, weight: center.map((_, i) => Number(i < answer.length)) } });

  const units = answer.map(() => 10 ** other.integer(-digits, digits));
  const operatorOf = (rows) => ({ type: 'dense', matrix: rows.map((row) => row.map((value, j) => value * units[j])) });
  const start = answer.map((value, j) => (weights[j] ? value - move[j] : 0));
  const problem = {
    point: start.map((value, j) => (weights[j] ? value / units[j] : ignored)),
    weights: weights.map((weight, j) => weight * units[j] ** 2),
    constraints: terms
      .filter(({ set }) => set)
      .map(({ matrix: rows, set, soft }) => ({ operator: operatorOf(rows), set, soft })),
    penalties: terms.filter(({ cost }) => cost).map(({ matrix: rows, cost }) => ({ operator: operatorOf(rows), cost })),
  };
  const errorOf = (x) =>
    norm(
      minus(
        x.map((value, j) => value * units[j]),
        answer,
      ),
    ) / norm(minus(answer, start));
  return { problem, errorOf };
}

/**
 * A sparse, degenerate linear program with short rows and many zeros. Its `ending` is planted: for `unbounded` two more
 * columns cancel each other and gain, and for `infeasible` one more row contradicts the sum of two others.
 */
export function linearProgram(seed, { digits = 0, ending = 'solved', size = 12 } = {}) {
  const [random, other] = [seeded(seed), seeded(seed + 1)];
  const some = (share, value) => (random.uniform() < share ? value : 0);
  const [rows, cols] = [random.integer(3, size), random.integer(size, 3 * size)];
  const matrix = Array.from({ length: rows }, () => {
    const row = Array(cols).fill(0);
    for (let k = random.pick([1, 2, 3, 5, cols]); k > 0; k--)
      row[random.integer(0, cols - 1)] = random.pick([1, -1, random.normal()]);
    return row;
  });
  const x = Array.from({ length: cols }, () => some(0.4, 10 ** (2 * random.uniform())));
  const z = times(matrix, x);
  // A row is an equation (0), or bounded above (1) or below (−1), and may then be slack.
  const sides = matrix.map(() => random.pick([0, 0, 1, -1]));
  const slack = sides.map((side) => side * some(0.4, 1 + random.uniform()));
  const y = sides.map((side, i) => (slack[i] ? 0 : some(0.7, side ? side * random.uniform() : random.normal())));
  const slope = [...transposeTimes(matrix, y)].map((pull, j) => (x[j] ? 0 : some(0.8, random.uniform())) - pull);
  const lower = sides.map((side, i) => (side > 0 ? -Infinity : z[i] + slack[i]));
  const upper = sides.map((side, i) => (side < 0 ? Infinity : z[i] + slack[i]));
  const [optimum, scale] = [dot(slope, x), norm(slope) * norm(x)];
  if (ending === 'unbounded') {
    for (const row of matrix) row.push(row[0], -row[0]);
    slope.push(1, -1.5);
  }
  if (ending === 'infeasible') {
    const signs = [0, 1].map((i) => sides[i] || 1);
    matrix.push(matrix[0].map((value, j) => signs[0] * value + signs[1] * matrix[1][j]));
    lower.push(signs[0] * (z[0] + slack[0]) + signs[1] * (z[1] + slack[1]) + 1);
    upper.push(Infinity);
  }
  const [rowUnits, units] = [matrix, slope].map((list) => list.map(() => 10 ** other.integer(-digits, digits)));
  const perRow = (values) => values.map((value, i) => value * rowUnits[i]);
  const problem = {
    point: slope.map(() => 0),
    weights: 0,
    penalties: [{ cost: { type: 'linear', slope: slope.map((value, j) => value * units[j]) } }],
    constraints: [
      {
        operator: {
          type: 'sparse',
          matrix: matrix.map((row, i) => row.map((value, j) => value * rowUnits[i] * units[j])),
        },
        set: { type: 'box', lower: perRow(lower), upper: perRow(upper) },
      },
      { set: { type: 'box', lower: 0 } },
    ],
  };
  const inPlainUnits = (found) => Array.from(found, (value, j) => value * units[j]);
  const violationOf = (found) => {
    const plain = inPlainUnits(found);
    const misses = times(matrix, plain).map((value, i) => Math.max(lower[i] - value, value - upper[i], 0));
    return Math.max(norm(misses), -Math.min(...plain)) / (1 + norm(x));
  };
  const errorOf = (found) =>
    Math.max(violationOf(found), Math.abs(dot(slope, inPlainUnits(found)) - optimum) / (1 + scale));
  return { problem, errorOf, violationOf };
}
