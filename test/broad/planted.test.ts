// Problems built backwards from a known answer, over all sets and operators.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { project, verify } from '../../src/node.js';
import { distance, errorOf, norm } from '../support/algebra.mjs';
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

test.each([
  [1, 100, 1e-4, 10],
  [400, 400, 1e-6, 100],
])(
  'an easy problem with hundreds of active constraints is not left to the finisher (%i, %i)',
  async (seed, count, tolerance, most) => {
    const { status, evidence } = await project(plantedProblem(seed, count).problem, { backend: 'cpu', tolerance });
    expect([status, evidence.factorisations < most]).toEqual(['solved', true]);
  },
);

test.each(['cpu', 'webgpu'])('an unfinished solve on %s reports the violations that verify finds', async (backend) => {
  const property = fc.asyncProperty(fc.nat(), async (seed) => {
    const { problem } = plantedProblem(seed, 8);
    const result = await project(problem, { backend, maxIterations: 2 });
    const expected = (await verify(problem, result)).constraints.map(({ violation }) => violation);
    const reported = result.constraints.map(({ violation }) => violation);
    expect(norm(expected)).toBeGreaterThan(0);
    expect(distance(reported, expected)).toBeLessThan(1e-4 * norm(expected));
  });
  await fc.assert(property, { seed: 1, numRuns: 6, endOnFailure: true });
});
