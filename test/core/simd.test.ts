import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CpuBackend } from '../../src/cpu/backend.js';
import { plainWorkspace } from '../../src/cpu/workspace.js';
import { simdWorkspace } from '../../src/cpu/simd/workspace.js';
import { readProblem } from '../../src/problem/validate.js';
import { Clock } from '../../src/solver/clock.js';
import { findStepSizes } from '../../src/solver/gamma.js';
import { distance, norm } from '../support/algebra.mjs';
import { drawing, plantedProblem, withNoise } from '../support/problems.mjs';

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
      const { constraints } = await backend.measure();
      return [...(await backend.read()).displacement, ...constraints.flatMap(Object.values)];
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
