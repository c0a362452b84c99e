import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CpuBackend } from '../../src/cpu/backend.js';
import { plainWorkspace } from '../../src/cpu/workspace.js';
import { simdWorkspace } from '../../src/cpu/simd/workspace.js';
import { readProblem } from '../../src/problem/validate.js';
import { Clock } from '../../src/base/clock.js';
import { findStepSizes } from '../../src/solver/gamma.js';
import { project, verify } from '../../src/node.js';
import { distance, errorOf, norm } from '../support/algebra.mjs';
import { drawing, plantedProblem, withNoise, boxBallCone } from '../support/problems.mjs';

async function expectSameSweeps(problem) {
  const model = readProblem(problem);
  const backends = [plainWorkspace, await simdWorkspace(2 ** 22)].map((workspace) => new CpuBackend(model, workspace));
  const steps = (await findStepSizes(backends[0], model, 'accelerated', new Clock(Infinity, () => false))).map(
    ({ step }) => step,
  );
  const [plain, simd] = await Promise.all(
    backends.map(async (backend) => {
      backend.setSteps(steps, true);
      backend.start(model.point);
      for (let sweep = 0; sweep < 6; sweep++) backend.sweep(true);
      const { terms } = await backend.measure();
      return [...(await backend.read()).displacement, ...terms.flatMap(Object.values)];
    }),
  );
  expect(distance(simd, plain)).toBeLessThanOrEqual(1e-10 * norm(plain));
}

const side = fc.integer({ min: 2, max: 9 });

test('SIMD sweeps match the plain loops, at odd and even sizes', async () => {
  const property = fc.asyncProperty(fc.nat(), side, side, (seed, height, width) =>
    expectSameSweeps(plantedProblem(seed, 6, [height, width]).problem),
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

test('so do the fused total-variation steps, in grey and colour', async () => {
  const property = fc.asyncProperty(side, side, fc.constantFrom(1, 3), (height, width, channels) => {
    const set = { type: 'groupBall', groupSize: 2 * channels, radius: 0.5 };
    return expectSameSweeps({
      point: withNoise(drawing(height, width, channels), 0.3),
      constraints: [{ operator: { type: 'gradient', axes: [0, 1] }, set }],
    });
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test('so do the costs, alone and fused with a block DCT, when the work is cut into parts', async () => {
  for (const [height, width, channels] of [
    [9, 7, 1],
    [13, 11, 3],
    [101, 103, 1],
  ]) {
    const point = withNoise(drawing(height, width, channels), 0.3);
    const dct = { type: 'dct', axes: [0, 1], blockSize: 8, offset: [3, 5] };
    const penalties = [
      { operator: dct, cost: { type: 'l1', weight: point.data.map(Math.abs) } },
      { operator: { ...dct, offset: [0, 0] }, cost: { type: 'squares', weight: 0.3, center: point } },
      { operator: { type: 'gradient', axes: [0, 1] }, cost: { type: 'group', groupSize: 2, weight: 0.1 } },
      { operator: { type: 'diagonal', values: point }, cost: { type: 'group', groupSize: width, center: point } },
      { operator: { type: 'difference', axis: 0 }, cost: { type: 'l1', weight: 0.05 } },
      { cost: { type: 'nuclear', rows: height, weight: 0.2 } },
    ];
    await expectSameSweeps({ point, penalties, constraints: [] });
  }
});

const pictureProblem = (height, width, channels, scale = 1) => {
  const { data, shape } = withNoise(drawing(height, width, channels), 0.2);
  const point = { data: data.map((value) => scale * value), shape };
  const blur = { type: 'convolution', kernel: { data: [1, 2, 0, 3, 1, 1], shape: [2, 3] } };
  const penalties = [
    { operator: { type: 'gradient', axes: [0, 1] }, cost: { type: 'group', groupSize: 2, weight: 0.1 * scale } },
    { operator: { type: 'gradient', axes: [1] }, cost: { type: 'l1', weight: 0.02 * scale } },
    {
      operator: { type: 'dct', blockSize: 8, offset: [3, 5, 0].slice(0, shape.length) },
      cost: { type: 'l1', weight: 0.03 * scale },
    },
    { operator: blur, cost: { type: 'squares', weight: 0.01, center: point } },
  ];
  return {
    point,
    penalties,
    constraints: [
      { set: { type: 'box', lower: 0.2 * scale, upper: point.data.map((value) => Math.abs(value) + 0.3 * scale) } },
    ],
  };
};

test('f32 sweeps follow the f64 ones, at every size of tail', async () => {
  const long = fc.integer({ min: 5, max: 23 });
  const property = fc.asyncProperty(
    long,
    long,
    fc.constantFrom(1, 3),
    fc.boolean(),
    async (height, width, channels, isWeighted) => {
      const plain = pictureProblem(height, width, channels);
      const problem = { ...plain, weights: isWeighted ? plain.point.data.map((value) => 1 + value ** 2) : 1 };
      const options = { backend: 'cpu', method: 'cyclic', tolerance: 0, maxIterations: 6, finisher: 'off' };
      const [double, single] = [
        await project(problem, options),
        await project(problem, { ...options, precision: 'single' }),
      ];
      expect([double.precision, single.precision, single.x.constructor]).toEqual(['double', 'single', Float64Array]);
      expect(errorOf(single.x, double.x, problem.point.data)).toBeLessThan(1e-5);
      expect(single.objective / double.objective).toBeCloseTo(1, 4);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each([
  [9, 15],
  [31, 14],
  [530, 521],
])('f32 solves behind %i × %i matrices, and hands a tight tolerance to f64', async (rows, cols) => {
  const problem = boxBallCone(rows, cols);
  problem.constraints[1].set.p = 2;
  problem.constraints[2].operator.matrix.data = Float64Array.from(problem.constraints[2].operator.matrix.data);
  const solve = (tolerance) => project(problem, { backend: 'cpu', precision: 'single', finisher: 'off', tolerance });
  const [loose, tight] = [await solve(1e-4), await solve(1e-9)];
  expect([loose.status, loose.precision, tight.status, tight.precision]).toEqual([
    'solved',
    'single',
    'solved',
    'double',
  ]);
  expect([errorOf(loose.x, tight.x, problem.point) < 3e-3, (await verify(problem, tight)).ok]).toEqual([true, true]);
});

test('single precision gives way to f64 where it cannot do the job', async () => {
  const solve = async (problem, tolerance) => {
    const result = await project(problem, { backend: 'cpu', precision: 'single', finisher: 'off', tolerance });
    return [result.status, result.precision, (await verify(problem, result)).ok];
  };
  const problem = pictureProblem(12, 12, 1);
  expect(await solve(problem, 1e-3)).toEqual(['solved', 'single', true]);
  expect(await solve(problem, 1e-9)).toEqual(['solved', 'double', true]);
  expect(await solve(pictureProblem(12, 12, 1, 1e25), 1e-3)).toEqual(['solved', 'double', true]);
  expect(await solve({ ...problem, constraints: [{ set: { type: 'simplex' } }] }, 1e-3)).toEqual([
    'solved',
    'double',
    true,
  ]);
});
