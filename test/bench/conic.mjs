// Restates a problem for the peers: minimise ½‖x‖² − ⟨point, x⟩ with affine expressions in cones.
import { applyOperator } from '../../dist/node.js';

const flat = (array) => array?.data ?? (Array.isArray(array) ? array.flat(Infinity) : array);
const entries = (array, fallback) => {
  const values = flat(array) ?? fallback;
  return (i) => (typeof values === 'number' ? values : (values[i] ?? fallback));
};

/** An expression is a constant and a list of [variable, coefficient]. */
const constant = (value) => ({ value, terms: [] });
const combine = (factor, { value, terms }, offset = 0) => ({
  value: factor * value + offset,
  terms: terms.map(([k, c]) => [k, factor * c]),
});
const add = (expressions) => ({
  value: expressions.reduce((sum, e) => sum + e.value, 0),
  terms: expressions.flatMap((e) => e.terms),
});
const split = (list, size = list.length) =>
  Array.from({ length: list.length / size }, (_, k) => list.slice(k * size, (k + 1) * size));

function rowsOf(operator = { type: 'identity' }, shape, size) {
  const build = (count, terms) => Array.from({ length: count }, (_, row) => ({ value: 0, terms: terms(row) }));
  if (operator.type === 'identity') return build(size, (row) => [[row, 1]]);
  if (operator.type === 'gradient') {
    const axes = operator.axes ?? [...shape.keys()];
    return build(size * axes.length, (row) => {
      const [at, axis] = [Math.floor(row / axes.length), axes[row % axes.length]];
      const stride = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
      return Math.floor(at / stride) % shape[axis] === shape[axis] - 1
        ? []
        : [
            [at, -1],
            [at + stride, 1],
          ];
    });
  }
  if (operator.matrix?.shape) {
    const {
      data,
      indptr,
      indices,
      shape: [rows],
    } = operator.matrix;
    const span = (row) => (indptr ? [indptr[row], indptr[row + 1]] : [row * size, (row + 1) * size]);
    return build(rows, (row) =>
      Array.from(data.slice(...span(row)), (value, k) => [indices?.[indptr[row] + k] ?? k, value]),
    );
  }
  let rows;
  for (let col = 0; col < size; col++) {
    const { data } = applyOperator(operator, { data: new Float64Array(size).fill(1, col, col + 1), shape });
    rows ??= build(data.length, () => []);
    data.forEach((value, row) => value !== 0 && rows[row].terms.push([col, value]));
  }
  return rows;
}

class ConicProgram {
  zero = [];
  nonnegative = [];
  secondOrder = [];
  power = [];

  /** Of the helper variables, by index. */
  curvatures = new Map();
  slopes = new Map();

  constructor(variables) {
    this.variables = variables;
  }

  charge(rows, { type, groupSize = 1, weight, center }) {
    const [weightAt, origin] = [entries(weight, 1), entries(center, 0)];
    split(
      rows.map((row, i) => combine(1, row, -origin(i))),
      groupSize,
    ).forEach((group, k) => {
      const helper = this.fresh();
      (type === 'squares' ? this.curvatures : this.slopes).set(helper.terms[0][0], weightAt(k));
      if (type === 'squares') this.zero.push(add([group[0], combine(-1, helper)]));
      else this.normAtMost(group, type === 'l1' ? Infinity : 2, helper);
    });
  }

  fresh() {
    return { value: 0, terms: [[this.variables++, 1]] };
  }

  atMost(expression, bound) {
    this.nonnegative.push(add([bound, combine(-1, expression)]));
  }

  normAtMost(list, p, bound) {
    if (p === 2) return void this.secondOrder.push([bound, ...list]);
    const shares = list.map((entry) => {
      const share = p === Infinity ? bound : this.fresh();
      if (p === 1 || p === Infinity) for (const sign of [1, -1]) this.atMost(combine(sign, entry), share);
      else this.power.push({ alpha: 1 / p, rows: [share, bound, entry] });
      return share;
    });
    if (p < Infinity) this.atMost(add(shares), bound);
  }

  require(rows, set) {
    const p = set.p === 'inf' ? Infinity : (set.p ?? 2);
    const origin = entries(set.center ?? set.apex ?? set.value, 0);
    const shifted = rows.map((row, i) => combine(1, row, -origin(i)));
    const blocks = split(shifted, set.blockSize ?? set.groupSize);
    const [lower, upper, normal] = [
      entries(set.lower, -Infinity),
      entries(set.upper, Infinity),
      entries(set.normal, 0),
    ];
    const along = () => combine(1, add(rows.map((row, i) => combine(normal(i), row))), -set.offset);
    ({
      box: () =>
        rows.forEach((row, i) => {
          if (lower(i) === upper(i)) return void this.zero.push(combine(1, row, -lower(i)));
          if (lower(i) > -1e19) this.atMost(constant(lower(i)), row);
          if (upper(i) < 1e19) this.atMost(row, constant(upper(i)));
        }),
      point: () => shifted.forEach((row) => this.zero.push(row)),
      halfspace: () => this.atMost(along(), constant(0)),
      hyperplane: () => this.zero.push(along()),
      ball: () => blocks.forEach((block) => this.normAtMost(block, p, constant(set.radius))),
      cone: () => blocks.forEach((block) => this.normAtMost(block.slice(0, -1), p, block.at(-1))),
      simplex: () => {
        rows.forEach((row) => this.nonnegative.push(row));
        blocks.forEach((block) => this.zero.push(add([...block, constant(-(set.total ?? 1))])));
      },
      groupBall: () => {
        const lengths = blocks.map(() => this.fresh());
        blocks.forEach((block, k) => this.normAtMost(block, 2, lengths[k]));
        this.atMost(add(lengths), constant(set.radius));
      },
    })[set.type]();
  }
}

/** Column-compressed A and b with b − A·variables in the cones, in the order that both peers use. */
export function toConic(problem, shape) {
  const size = shape.reduce((a, b) => a * b, 1);
  const program = new ConicProgram(size);
  for (const { operator, set } of problem.constraints) program.require(rowsOf(operator, shape, size), set);
  for (const { operator, cost } of problem.penalties ?? []) program.charge(rowsOf(operator, shape, size), cost);
  const { curvatures, slopes, zero, nonnegative, secondOrder, power, variables } = program;
  const rows = [...zero, ...nonnegative, ...secondOrder.flat(), ...power.flatMap((cone) => cone.rows)];
  const columns = Array.from({ length: variables }, () => new Map());
  rows.forEach(({ terms }, row) => terms.forEach(([k, c]) => columns[k].set(row, (columns[k].get(row) ?? 0) - c)));
  const compress = (list, nrows) => {
    const colPtr = [0];
    for (const column of list) colPtr.push(colPtr.at(-1) + column.size);
    return {
      nrows,
      ncols: variables,
      colPtr,
      rowIdx: list.flatMap((c) => [...c.keys()]),
      values: list.flatMap((c) => [...c.values()]),
    };
  };
  const [point, weight] = [entries(problem.point), entries(problem.weights, 1)];
  const curvature = (k) => (k < size ? weight(k) : curvatures.get(k));
  return {
    size,
    P: compress(
      columns.map((_, k) => new Map(curvature(k) ? [[k, curvature(k)]] : [])),
      variables,
    ),
    q: columns.map((_, k) => (k < size ? -weight(k) * point(k) : (slopes.get(k) ?? 0))),
    A: compress(columns, rows.length),
    b: rows.map(({ value }) => value),
    cones: {
      zero: zero.length,
      nonneg: nonnegative.length,
      soc: secondOrder.map((cone) => cone.length),
      exp: 0,
      power: power.map((cone) => cone.alpha),
    },
  };
}
