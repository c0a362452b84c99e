import { describe, expect, test } from 'vitest';
import { createOperator } from '../../src/cpu/operators/index.js';
import { simdWorkspace } from '../../src/cpu/simd/workspace.js';
import { plainWorkspace } from '../../src/cpu/workspace.js';
import { tuningFor } from '../../src/gpu/tuning.js';
import { Accumulator, rowWriter } from '../../src/judge/finisher/rows.js';
import { throughSquares } from '../../src/judge/truth/term-sizes.js';
import { applyOperator, project, projectMany, verify } from '../../src/node.js';
import { readOperator } from '../../src/problem/operators.js';
import { distance, norm, times, topEigenvalue, transposeTimes } from '../support/algebra.mjs';
import { matrixOf } from '../support/definitions.mjs';
import { newDevice } from '../support/devices.mjs';
import { gpuProducts } from '../support/gpu-products.mjs';
import { seeded } from '../support/random.mjs';
import { randomShape, randomTree, VIEWS } from '../support/trees.mjs';

const device = await newDevice();
const seeds = (count) => [...Array(count).keys()];

function drawn(seed, depth = 2, makers = undefined) {
  const random = seeded(seed);
  const shape = randomShape(random);
  return described(randomTree(random, shape, depth, makers), shape, random);
}

function described(input, shape, random = seeded(0)) {
  const { operator, shape: output } = readOperator(input, shape, 'operator');
  const truth = matrixOf(input, shape);
  expect(output).toEqual(truth.shape);
  const [x, y] = [random.vector(operator.cols), random.vector(operator.rows)];
  const expected = [times(truth.matrix, x), transposeTimes(truth.matrix, y)];
  // Terms may cancel, so errors count against their size.
  const size = norm(truth.matrix.map(norm)) + 1;
  const expectProducts = (actual, tolerance) =>
    actual.forEach((each, k) =>
      expect(distance(each, expected[k]), JSON.stringify(input)).toBeLessThanOrEqual(tolerance * size),
    );
  return { random, input, shape, operator, matrix: truth.matrix, x, y, expectProducts };
}

function onCpu({ operator, x, y }, workspace) {
  const map = createOperator(operator, workspace);
  const [forward, adjoint] = [workspace.vector(operator.rows).fill(9), workspace.vector(operator.cols)];
  map.apply(workspace.adopt(x), forward);
  map.addAdjoint(workspace.adopt(y), adjoint);
  return [forward, adjoint];
}

async function onGpu({ operator, x, y }) {
  const products = await gpuProducts(device, tuningFor(device), operator, x, y);
  return Promise.all([products.forward(), products.adjoint()]).finally(products.destroy);
}

describe('random trees of operators', () => {
  test('match their matrices and adjoints, in plain loops, in SIMD and as the finisher writes them', async () => {
    for (const tree of [...seeds(150).map((seed) => drawn(seed)), ...seeds(400).map((seed) => drawn(seed, 0, VIEWS))]) {
      const simd = await simdWorkspace(1e6);
      for (const workspace of [plainWorkspace, simd]) tree.expectProducts(onCpu(tree, workspace), 1e-12);
      simd.release();
      const write = rowWriter(tree.operator);
      const rows = tree.matrix.map((_, row) => {
        const sum = new Accumulator(tree.operator.cols);
        write(row, 1, sum);
        return sum.values;
      });
      tree.expectProducts([times(rows, tree.x), transposeTimes(rows, tree.y)], 1e-12);
    }
  });

  test('match on the GPU', async () => {
    for (const tree of [...seeds(10).map((seed) => drawn(seed)), ...seeds(25).map((seed) => drawn(seed, 0, VIEWS))])
      tree.expectProducts(await onGpu(tree), 1e-5);
  });

  test('of one view have the sizes of their terms', () => {
    for (const { operator, matrix, x, y } of seeds(200).map((seed) => drawn(seed, 0, VIEWS))) {
      if (operator.kind !== 'view') continue;
      const [squares, across, down] = [matrix.map((row) => row.map((a) => a * a)), x.map(Math.abs), y.map(Math.abs)];
      expect(distance(throughSquares(operator, across), times(squares, across))).toBeLessThan(
        1e-12 * norm(squares.map(norm)),
      );
      expect(distance(throughSquares(operator, down, true), transposeTimes(squares, down))).toBeLessThan(
        1e-11 * norm(squares.map(norm)),
      );
    }
  });

  test('have a safe γ, and solve alike with weights, with the finisher and in a batch', async () => {
    for (const { random, input: operator, shape, matrix, x, y } of seeds(30).map((seed) => drawn(seed))) {
      const terms = (own) => ({ constraints: [], penalties: [{ operator: own, cost: { type: 'l1', center: y } }] });
      const problem = { point: x, shape, ...terms(operator) };
      const { penalties } = await project(problem, { backend: 'cpu', method: 'cyclic', maxIterations: 0 });
      expect(penalties[0].gamma).toBeGreaterThan((1 - 1e-9) * topEigenvalue(matrix) || 0);

      const weights = x.map(() => random.pick([1, 1, 0.01, 30]));
      const dense = { type: 'dense', matrix: matrix.map((row) => [...row]) };
      const tight = { backend: 'cpu', tolerance: 1e-8 };
      const truth = await project({ point: x, weights, ...terms(dense) }, tight);
      for (const finisher of ['auto', 'always']) {
        const result = await project({ ...problem, weights }, { ...tight, finisher });
        expect(result.status).toBe('solved');
        expect(distance(result.x, truth.x)).toBeLessThan(1e-4 * (truth.distance + 1e-6));
        expect((await verify({ ...problem, weights }, result)).ok).toBe(true);
      }
      const many = await projectMany({ ...problem, weights }, [x.map((value) => -value), x], tight);
      expect(distance(many.x.subarray(x.length), truth.x)).toBeLessThan(1e-4 * (truth.distance + 1e-6));
    }
  });
});

test.each([false, true])(
  'a factor that repeats x 300 times has its adjoint on the GPU; complex: %s',
  async (complex) => {
    const values = { data: seeded(3).vector(1200), shape: [300, 2, 1, 2] };
    const operators = [
      { type: 'slice', ranges: [[3, 0, -1]] },
      { type: 'multiply', values, complex },
    ];
    const tree = described({ type: 'compose', operators }, [5, 2]);
    tree.expectProducts(await onGpu(tree), 1e-6);
  },
);

test('long views agree on several threads, and in f32', async () => {
  const random = seeded(4);
  const operators = [
    { type: 'transpose' },
    { type: 'multiply', values: { data: random.vector(15_000), shape: [3, 5000, 1] } },
  ];
  const { operator } = readOperator({ type: 'compose', operators }, [12, 5000], 'operator');
  const tree = { operator, x: random.vector(operator.cols), y: random.vector(operator.rows) };
  const expected = onCpu(tree, plainWorkspace);
  for (const isSingle of [false, true]) {
    const workspace = await simdWorkspace(1e7, 2, isSingle);
    onCpu(tree, workspace).forEach((each, k) =>
      expect(distance(each, expected[k])).toBeLessThan((isSingle ? 1e-6 : 1e-14) * norm(each)),
    );
    workspace.release();
  }
});

test('a reshape is free, and views and entry-wise stages take one pass', () => {
  const kindOf = (shape, ...operators) => readOperator({ type: 'compose', operators }, shape, 'operator').operator.kind;
  const pairs = { data: seeded(5).vector(24), shape: [3, 4, 1, 2] };
  expect(kindOf([4, 6], { type: 'reshape', shape: [-1] }, { type: 'reshape', shape: [3, 8] })).toBe('identity');
  expect(kindOf([4, 6], { type: 'transpose' }, { type: 'transpose' })).toBe('identity');
  expect(
    kindOf(
      [60],
      { type: 'diagonal', values: seeded(6).vector(60) },
      { type: 'slice', ranges: [[12, null]] },
      { type: 'reshape', shape: [2, 4, 6] },
      { type: 'transpose', axes: [1, 2, 0] },
      { type: 'multiply', values: [1, -2] },
      { type: 'slice', ranges: [null, [null, null, -2]] },
    ),
  ).toBe('view');
  const complex = { type: 'multiply', values: pairs, complex: true };
  expect(
    kindOf([5, 6, 2], { type: 'slice', ranges: [[1, 5]] }, complex, complex, { type: 'multiply', values: 2 }),
  ).toBe('view');
});

test.each([
  [{ type: 'slice', ranges: [0, 0, 0] }, 'operator.ranges: has 3 ranges, but the input is [2, 3]'],
  [{ type: 'slice', ranges: [null, -4] }, 'operator.ranges[1]: -4 is outside axis 1'],
  [{ type: 'slice', ranges: [[0, 1, 0]] }, 'operator.ranges[0][2]: the step must not be 0'],
  [{ type: 'slice', ranges: [[1]] }, 'operator.ranges[0]: must be an integer, null'],
  [{ type: 'reshape', shape: [4, -1] }, 'cannot hold the 6 values'],
  [{ type: 'reshape', shape: [-1, -1] }, 'only one -1'],
  [{ type: 'transpose', axes: [1] }, 'must list all 2 axes'],
  [{ type: 'multiply', values: [1, 2] }, 'has shape [2], which does not broadcast with [2, 3]'],
  [{ type: 'multiply', values: [1, 2], complex: true }, 'needs last axes of 2'],
  [
    { type: 'add', operators: [{ type: 'identity' }, { type: 'transpose' }] },
    'operators[1]: gives [3, 2], but the first',
  ],
  [{ type: 'stack', operators: [{ type: 'identity' }], axis: 3 }, 'operator.axis: 3 is not an axis'],
])('%j is refused', (operator, message) => {
  expect(() => applyOperator(operator, { data: new Float64Array(6), shape: [2, 3] })).toThrow(message);
});
