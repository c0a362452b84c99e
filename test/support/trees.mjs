// Random trees of operators, with the new shape of each stage.
import { matrixOf } from './definitions.mjs';
import { denseOperator } from './problems.mjs';

const sizeOf = (shape) => shape.reduce((a, b) => a * b, 1);
const MOST_ENTRIES = 150;

const shuffled = (random, list) =>
  list
    .map((item) => [random.uniform(), item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);

function factorsOf(random, size) {
  const divisors = [...Array(size + 1).keys()].filter((d) => d > 1 && d < size && size % d === 0);
  if (divisors.length === 0 || random.uniform() < 0.25) return [size];
  const divisor = random.pick(divisors);
  return [divisor, ...factorsOf(random, size / divisor)];
}

function randomRange(random, length) {
  const end = () => random.pick([null, null, random.integer(-length - 1, length + 1)]);
  return random.pick([
    null,
    random.integer(-length, length - 1),
    [end(), end()],
    [end(), end(), random.pick([-2, -1, 2, 3])],
  ]);
}

function randomFactors(random, shape) {
  const complex = shape.at(-1) === 2 && random.uniform() < 0.6;
  const own = shape.map((length) => (length === 1 ? random.pick([1, 3]) : random.pick([1, length])));
  const given = random.pick([own, own.slice(-1), [2, ...own]]);
  if (complex) given[given.length - 1] = 2;
  else if (random.uniform() < 0.2) return { type: 'multiply', values: random.pick([-1, 0.3, 40]) };
  return { type: 'multiply', values: { data: random.vector(sizeOf(given)), shape: given }, complex };
}

/** Operators that move and multiply entries, and so take one pass together. */
export const VIEWS = [
  (random, shape) => ({
    type: 'slice',
    ranges: shape.slice(0, random.integer(1, shape.length)).map((n) => randomRange(random, n)),
  }),
  (random, shape) => ({ type: 'transpose', axes: shuffled(random, [...shape.keys()]) }),
  (random, shape) => ({ type: 'reshape', shape: factorsOf(random, sizeOf(shape)).with(0, -1) }),
  randomFactors,
  (random, shape) => ({ type: 'diagonal', values: random.vector(sizeOf(shape)) }),
];

const OTHERS = [
  (random, shape) => ({ type: 'gradient', axes: [random.integer(0, shape.length - 1)] }),
  (random, shape) => ({ type: 'sum', axes: [random.integer(0, shape.length - 1)] }),
  (random, shape) => ({ type: 'fourier', axes: [random.integer(0, shape.length - 1)] }),
  (random, shape) => denseOperator(random, random.integer(2, 6), sizeOf(shape)),
];

const shapeAfter = (operator, shape) => matrixOf(operator, shape).shape;

function randomJoin(random, shape, depth) {
  const first = randomTree(random, shape, depth - 1);
  const output = shapeAfter(first, shape);
  const twin = () =>
    random.pick([
      [first, { type: 'slice', ranges: [[null, null, -1]] }, { type: 'multiply', values: random.pick([-0.5, 30]) }],
      [denseOperator(random, sizeOf(output), sizeOf(shape)), { type: 'reshape', shape: output }],
    ]);
  const others = Array.from({ length: random.integer(1, 2) }, () => ({ type: 'compose', operators: twin() }));
  const operators = shuffled(random, [first, ...others]);
  const axis = random.integer(-output.length - 1, output.length);
  return random.pick([
    { type: 'add', operators },
    { type: 'stack', operators, axis },
  ]);
}

export function randomTree(random, input, depth, makers = [...VIEWS, ...VIEWS, ...OTHERS]) {
  const operators = [];
  for (let shape = input, count = random.integer(1, 4); operators.length < count;) {
    const stage =
      depth > 0 && random.uniform() < 0.35 ? randomJoin(random, shape, depth) : random.pick(makers)(random, shape);
    const next = shapeAfter(stage, shape);
    if (sizeOf(next) === 0 || sizeOf(next) > MOST_ENTRIES) continue;
    operators.push(stage);
    shape = next;
  }
  return { type: 'compose', operators };
}

export const randomShape = (random) => [
  ...Array.from({ length: random.integer(1, 2) }, () => random.integer(1, 5)),
  random.pick([2, 2, 3]),
];
