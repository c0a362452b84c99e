// Soft constraints, and the least violation.
import { describe, expect, test } from 'vitest';
import { pencilBeams, PRESCRIPTION } from '../../demo/examples/data/pencil-beams.mjs';
import { applyAdjoint, applyOperator, createProjector, project, projectMany, verify } from '../../src/node.js';
import { distance, errorOf, minus, norm, scaled } from '../support/algebra.mjs';
import { alsoAsHardware } from '../support/devices.mjs';
import { denseOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const CPU = { backend: 'cpu' };
const EXACT = { ...CPU, tolerance: 1e-10 };
const random = seeded(5);
const SETS = [
  { type: 'box', lower: -0.1, upper: 0.3 },
  { type: 'point', value: 1 },
  { type: 'halfspace', normal: random.vector(16), offset: -20 },
  { type: 'hyperplane', normal: random.vector(16), offset: 3 },
  ...[1, 1.5, 2].map((p) => ({ type: 'ball', p, radius: 0.5 })),
  { type: 'cone', blockSize: 4 },
  { type: 'simplex', blockSize: 8 },
  { type: 'groupBall', groupSize: 2, radius: 1 },
  { type: 'psd' },
  { type: 'nuclearBall', rows: 4, radius: 1 },
  {
    type: 'custom',
    project: (z) => z.map((v) => Math.min(v, 0)),
    wgsl: 'fn project(i: u32) -> f32 { return min(input[i], 0.0); }',
  },
];
const nearest = async (point, set) =>
  (await project({ point, constraints: [{ set }] }, { ...CPU, method: 'cyclic', maxIterations: 1 })).x;

/** The gradient of the objective, which is smooth, relative to its first term. */
async function gradientAt(x, { point, weights, constraints }) {
  let gradient = scaled(minus(x, point), weights);
  const size = norm(gradient);
  for (const { operator = { type: 'identity' }, set, soft } of constraints) {
    const z = applyOperator(operator, x).data;
    gradient = minus(gradient, scaled(applyAdjoint(operator, minus(z, await nearest(z, set)), [x.length]).data, -soft));
  }
  return norm(gradient) / size;
}

describe.each(SETS)('a soft $type $p', (set) => {
  const point = random.vector(16, 2);

  test.each(['cpu', 'webgpu'])('on x itself goes part of the way, on %s', async (backend) => {
    const [p, result] = [
      await nearest(point, set),
      await project({ point, weights: 2, constraints: [{ set, soft: 6 }] }, { backend }),
    ];
    expect([result.status, result.rate.guaranteed.class]).toEqual(['solved', 'none']);
    expect(errorOf(result.x, minus(p, scaled(minus(p, point), 0.25)), point)).toBeLessThan(1e-3);
    expect(result.constraints[0].violation / distance(p, point)).toBeCloseTo(0.25, 3);
    expect(result.objective / distance(p, point) ** 2).toBeCloseTo(0.75, 3);
  });

  test.each(['off', 'always'])(
    'behind a matrix ends where the gradient is 0, with the finisher %s',
    async (finisher) => {
      const problem = {
        point,
        weights: 0.5,
        constraints: [{ operator: denseOperator(seeded(1), 16, 16), set, soft: 3 }],
      };
      const result = await project(problem, { ...CPU, finisher, tolerance: 1e-6 });
      expect([result.status, result.evidence.finished, (await verify(problem, result)).ok]).toEqual([
        'solved',
        finisher === 'always',
        true,
      ]);
      expect(await gradientAt(result.x, problem)).toBeLessThan(1e-4);
    },
  );
});

test.each([['webgpu', { backend: 'webgpu' }], ...(await alsoAsHardware('hardware kernels'))])(
  'the fused steps of %s give the iterates of the CPU',
  async (_, options) => {
    const uneven = denseOperator(seeded(1), 64, 256);
    uneven.matrix.data.forEach((value, at) => (uneven.matrix.data[at] = value * (1 + (at >> 8))));
    const constraints = [
      { operator: uneven, set: { type: 'box', upper: 0.1 }, soft: 0.01 },
      { operator: denseOperator(seeded(2), 64, 256), set: { type: 'ball', radius: 1 }, soft: 2 },
      { operator: { type: 'gradient' }, set: { type: 'groupBall', groupSize: 2, radius: 5 }, soft: 0.5 },
      { operator: { type: 'radon', angles: [0, 50] }, set: { type: 'box', lower: 1 }, soft: 30 },
    ];
    const problem = { point: seeded(3).vector(256), shape: [16, 16], constraints };
    const limits = { method: 'cyclic', maxIterations: 5, history: true };
    const [cpu, gpu] = [
      await project(problem, { ...CPU, ...limits }),
      await project(problem, { ...options, ...limits }),
    ];
    expect(errorOf(gpu.x, cpu.x, problem.point)).toBeLessThan(1e-3);
    expect(gpu.history.at(-1).dualObjective / cpu.history.at(-1).dualObjective).toBeCloseTo(1, 3);
  },
);

const twice = {
  type: 'dense',
  matrix: [
    [1, 0],
    [1, 0],
  ],
};
const apart = (soft) => [
  { name: 'apart', operator: twice, set: { type: 'box', lower: [3, null], upper: [null, 1] }, soft },
  { name: 'floor', set: { type: 'box', lower: [null, 0] } },
];

describe.each(['cpu', 'webgpu'])('on %s', (backend) => {
  test('update softens, reweighs and hardens a constraint, from warm starts', async () => {
    const projector = await createProjector({ point: [0, -1], constraints: apart() }, { backend });
    const after = (changes) => {
      projector.update({ constraints: { apart: changes } });
      return projector.project(undefined, { warmStart: true });
    };
    expect((await after({})).message).toMatch(/^No x satisfies apart.*"soft".*--least-violation/);
    expect(distance((await after({ soft: 1 })).x, [4 / 3, 0])).toBeLessThan(1e-3);
    expect(distance((await after({ soft: 4 })).x, [16 / 9, 0])).toBeLessThan(1e-3);
    expect(distance((await after({ upper: [null, 5] })).x, [12 / 5, 0])).toBeLessThan(1e-3);
    expect(distance((await after({ soft: null })).x, [3, 0])).toBeLessThan(1e-3);
    projector.destroy();
  });

  test('a batch ends as its points do alone', async () => {
    const constraints = [...apart(2), { set: { type: 'halfspace', normal: [3, 4], offset: 1 }, soft: 0.5 }];
    const points = [
      [0, -1],
      [9, 2],
      [-30, 0.1],
    ];
    const batch = await projectMany({ constraints }, points, { backend });
    const alone = await Promise.all(points.map((point) => project({ point, constraints }, EXACT)));
    expect([
      batch.status,
      distance(
        batch.x,
        alone.flatMap(({ x }) => [...x]),
      ) < 1e-2,
    ]).toEqual(['solved', true]);
  });

  test('leastViolation splits a conflict, keeps sets on x, and leaves a feasible problem alone', async () => {
    const problem = { point: [0, -1], constraints: apart(), penalties: [{ cost: { type: 'l1', weight: 0.1 } }] };
    const projector = await createProjector(problem, { backend, leastViolation: true });
    const least = await projector.project();
    expect(least).toMatchObject({ status: 'solved', backend, leastViolation: true, objective: expect.closeTo(1, 3) });
    expect([least.x[0], least.x[1] >= -1e-6, (await verify(problem, least)).ok]).toEqual([
      expect.closeTo(2, 3),
      true,
      true,
    ]);
    expect((await verify(problem, { ...least, x: [2.1, 0] })).ok).toBe(false);
    projector.update({ constraints: { apart: { upper: [null, 5] } } });
    const own = await projector.project(undefined, { warmStart: least.duals });
    expect([own.status, own.leastViolation, distance(own.x, [3, 0]) < 1e-3]).toEqual(['solved', undefined, true]);
    projector.destroy();
  });
});

test('leastViolation cannot mend sets on x itself', async () => {
  const constraints = [{ set: { type: 'box', lower: 1 } }, { set: { type: 'box', upper: 0 } }];
  const { status, message } = await project({ point: [0.5], constraints }, { ...CPU, leastViolation: true });
  expect([status, message]).toEqual(['infeasible', expect.stringContaining('stay hard')]);
});

test.each([0, -1, NaN, '1', true])('soft: %o is refused by name', async (soft) => {
  await expect(project({ point: [0, 0], constraints: apart(soft) })).rejects.toThrow(
    'constraints[0] ("apart").soft: must be a number above 0',
  );
});

test('a dose plan, whose rows are skipped and taken in turn, meets the optimality conditions on any number of threads', async () => {
  const doses = pencilBeams({ radius: 24, beams: 9, beamlets: 25 });
  const soft = Object.entries(doses).map(([name, matrix]) => ({
    operator: { type: 'dense', matrix },
    set: { type: 'box', ...PRESCRIPTION[name] },
    soft: 1,
  }));
  const problem = { point: 0, shape: [225], weights: 0, constraints: [...soft, { set: { type: 'box', lower: 0 } }] };
  const [one, two] = await Promise.all(
    [1, 2].map((threads) => project(problem, { ...CPU, finisher: 'off', tolerance: 1e-6, threads })),
  );
  expect([one.status, one.iterations < 3000, two.x]).toEqual(['solved', true, one.x]);
  let gradient = new Float64Array(225);
  for (const { operator, set } of soft) {
    const miss = applyOperator(operator, one.x).data.map(
      (dose) => dose - Math.min(Math.max(dose, set.lower ?? -Infinity), set.upper),
    );
    gradient = minus(gradient, scaled(applyAdjoint(operator, miss, [225]).data, -1));
  }
  expect(norm(gradient.map((slope, j) => Math.min(slope, one.x[j])))).toBeLessThan(1e-3 * norm(gradient));
});

test('skipping idle rows changes no iterate', async () => {
  const { matrix } = denseOperator(seeded(1), 1100, 256);
  const solve = (type) =>
    project(
      {
        point: seeded(2).vector(256),
        constraints: [{ operator: { type, matrix }, set: { type: 'box', lower: -2.5, upper: 2 } }],
      },
      { ...CPU, method: 'cyclic', finisher: 'off', tolerance: 0, maxIterations: 60 },
    );
  const [skipped, plain] = [await solve('dense'), await solve('sparse')];
  expect(distance(skipped.x, plain.x)).toBeLessThan(1e-9 * plain.distance);
});
