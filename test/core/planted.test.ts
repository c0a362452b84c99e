// Problems built backwards from a known answer, over all sets and operators.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { project, verify } from '../../src/node.js';
import { errorOf } from '../support/algebra.mjs';
import { plantedProblem } from '../support/problems.mjs';

async function expectSolved({ problem, answer }, backend, tolerance, maxError) {
  const result = await project(problem, { backend, tolerance, history: true, maxIterations: 200_000 });
  expect(result.status).toBe('solved');
  expect(errorOf(result.x, answer, problem.point)).toBeLessThan(maxError);
  expect((await verify(problem, result)).ok).toBe(true);
  // d starts at 0; a diverging run would climb past it.
  expect(Math.max(...result.history.map(({ dualObjective }) => dualObjective))).toBeLessThanOrEqual(0);
}

test.each([
  ['cpu', 150, 1e-6, 1e-3],
  ['webgpu', 12, 1e-4, 1e-2],
])('acceleration finds the answer on %s', async (backend, numRuns, tolerance, maxError) => {
  const property = fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 12 }), (seed, count) =>
    expectSolved(plantedProblem(seed, count), backend, tolerance, maxError),
  );
  await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
});

test.each([
  ['cpu', 100, 1e-6, 1e-3],
  ['cpu', 400, 1e-6, 1e-3],
  ['webgpu', 200, 1e-4, 1e-2],
])('it finds it on %s with %i constraints', async (backend, count, tolerance, maxError) => {
  await expectSolved(plantedProblem(count, count), backend, tolerance, maxError);
});
