// A problem has one answer, however it is put. Each way of putting it may end at a limit, and never wrongly.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { BudgetedWork } from '../../src/judge/effort/budget.js';
import { createProjector, project, projectMany, verify } from '../../src/node.js';
import { distance, dot, errorOf, norm, scaled, times } from '../support/algebra.mjs';
import { seeded } from '../support/random.mjs';

const LIMITS = ['max-iterations', 'precision-limit'];
const RUNS = Number(process.env.DYKSTRA_RUNS ?? 1);
const BACKENDS = [
  [{ backend: 'cpu', maxIterations: 30_000 }, 60],
  [{ backend: 'cpu', method: 'cyclic', maxIterations: 2000 }, 20],
  [{ backend: 'webgpu', maxIterations: 300 }, 5],
];
const EXACT = { backend: 'cpu', finisher: 'always', tolerance: 1e-9, maxIterations: 1000 };
const forSeeds = (runs, check) =>
  fc.assert(fc.asyncProperty(fc.nat(), check), { seed: 1, numRuns: runs * RUNS, endOnFailure: true });
const dense = (matrix) => ({ type: 'dense', matrix });
const rowsOf = (random, rows, cols) => Array.from({ length: rows }, () => [...random.vector(cols)]);

function expectRight({ status, x }, answer, point, options) {
  expect(options.backend === 'cpu' && !options.method ? ['solved'] : ['solved', ...LIMITS]).toContain(status);
  if (status === 'solved')
    expect(distance(x, answer)).toBeLessThanOrEqual(1e-2 * distance(answer, point) + 1e-9 * norm(point));
}

/** A regression whose columns may be nearly dependent, with bounds or weights on some of its unknowns. */
function fitOf(seed, units) {
  const random = seeded(seed);
  const [cols, rows, tilt] = [random.integer(2, 5), random.integer(12, 40), 10 ** -random.integer(0, 4)];
  const matrix = rowsOf(random, rows, cols).map((row) =>
    row.map((value, j) => (j === 1 ? row[0] + tilt * value : value)),
  );
  const center = times(matrix, random.vector(cols)).map((value) => value + 0.3 * random.normal());
  const costs = [
    { type: 'squares', center },
    { type: 'l1', center, weightBelow: 0.37 },
    { type: 'huber', center, delta: 0.4 },
    { type: 'squares', center, weightBelow: 3 },
  ];
  const inUnits = (row) => row.map((value, j) => value * units[j]);
  const perUnit = (values) => values.map((value, j) => value / units[j]);
  const sets = [
    { set: { type: 'box', lower: perUnit(random.vector(cols)).map((value, j) => (j % 2 ? -Infinity : value)) } },
    { operator: dense(rowsOf(random, 1, cols).map(inUnits)), set: { type: 'box', upper: 0 } },
  ];
  const weights = [() => 0, () => 0, (j) => j % 2, () => 1][(seed >> 2) % 4];
  return {
    point: perUnit(random.vector(cols)),
    weights: Array.from({ length: cols }, (_, j) => weights(j) * units[j] ** 2),
    penalties: [{ operator: dense(matrix.map(inUnits)), cost: costs[seed % 4] }],
    constraints: sets.filter((_, k) => (seed >> (4 + k)) % 2),
  };
}

/** Rows that are nearly dependent, and that the origin meets. */
function wedgeOf(seed) {
  const random = seeded(seed);
  const [cols, tilt] = [random.integer(2, 6), 10 ** -random.integer(0, 5)];
  const matrix = rowsOf(random, random.integer(2, 9), cols).map((row, k, [first]) =>
    k % 3 === 1 ? row.map((value, j) => tilt * value - first[j]) : row,
  );
  const weights = seed % 2 ? random.vector(cols).map(Math.exp) : 1;
  const problemWith = (set) => ({ point: points[0], weights, constraints: [{ operator: dense(matrix), set }] });
  const points = [3, 0.01, 1, 0].map((size) => random.vector(cols, size));
  return { problemWith, points, random };
}

describe.each(BACKENDS)('%o', (options, runs) => {
  test('the units of a column change nothing', () =>
    forSeeds(runs, async (seed) => {
      const random = seeded(seed + 1);
      const units = Array.from({ length: 5 }, () => 10 ** random.integer(-8, 8));
      const [plain, problem] = [fitOf(seed, [1, 1, 1, 1, 1]), fitOf(seed, units)];
      const [exact, result] = [await project(plain, EXACT), await project(problem, options)];
      expectRight({ ...result, x: result.x.map((value, j) => value * units[j]) }, exact.x, plain.point, options);
      if (result.status === 'solved') expect((await verify(problem, result)).ok).toBe(true);
    }));

  test('a warm start, an update and a batch end as a cold solve does', () =>
    forSeeds(runs, async (seed) => {
      const { problemWith, points, random } = wedgeOf(seed);
      const [tight, loose] = [0, 1e3 * random.uniform() ** 8].map((upper) => problemWith({ type: 'box', upper }));
      const answerOf = async (problem, point) => (await project({ ...problem, point }, EXACT)).x;
      const [projector, batch] = [await createProjector(tight, options), await projectMany(tight, points, options)];
      for (const [k, point] of points.entries()) {
        const answer = await answerOf(tight, point);
        expectRight(await projector.project(point, { warmStart: true }), answer, point, options);
        expectRight(
          { status: batch.statuses[k], x: batch.x.subarray(k * point.length, (k + 1) * point.length) },
          answer,
          point,
          options,
        );
      }
      await projector.project();
      projector.update({ constraints: [{ upper: loose.constraints[0].set.upper }] });
      expectRight(
        await projector.project(undefined, { warmStart: true }),
        await answerOf(loose, points[0]),
        points[0],
        options,
      );
      projector.destroy();
    }));

  test('a custom set ends as its built-in twin', () =>
    forSeeds(runs, async (seed) => {
      const { problemWith, points } = wedgeOf(seed);
      const [twin, custom] = [
        [
          { type: 'box', upper: 0 },
          {
            project: (z) => z.map((value) => Math.min(value, 0)),
            wgsl: 'fn project(i: u32) -> f32 { return min(input[i], 0.0); }',
          },
        ],
        [{ type: 'ball', radius: 0.1 }, { project: (z) => scaled(z, Math.min(1, 0.1 / norm(z))) }],
      ][options.backend === 'cpu' ? (seed >> 1) % 2 : 0];
      const result = await project(problemWith({ type: 'custom', ...custom }), {
        ...options,
        maxIterations: Math.min(options.maxIterations, 3000),
      });
      expectRight(result, (await project(problemWith(twin), EXACT)).x, points[0], {});
    }));
});

describe('a line on millisecond timestamps', () => {
  const fit = (count) => {
    const steps = Array.from({ length: count }, (_, k) => (k - (count - 1) / 2) * (1e7 / count));
    const center = seeded(1)
      .vector(count)
      .map((noise, k) => 20 + 1e-7 * steps[k] + noise);
    const slope = dot(steps, center) / dot(steps, steps);
    const penalties = [{ operator: dense(steps.map((step) => [1, 1.7e12 + step])), cost: { type: 'squares', center } }];
    return [{ point: [0, 0], weights: 0, penalties }, [center.reduce((a, b) => a + b) / count - 1.7e12 * slope, slope]];
  };

  test.each([50, 60_000])('through %i points is right, and verify refutes a flat one', async (count) => {
    const [problem, answer] = fit(count);
    const result = await project(problem, { backend: 'cpu' });
    expect([result.status, errorOf(result.x, answer, [0, 0]) < 1e-4]).toEqual(['solved', true]);
    const flat = await project(problem, { backend: 'cpu', finisher: 'off' });
    const verified = await verify(problem, flat);
    expect([(await verify(problem, result)).ok, verified.ok, verified.errorEstimate > 0.9]).toEqual([
      true,
      false,
      true,
    ]);
  });

  test('ends at a limit on WebGPU, and says why', async () => {
    expect((await project(fit(50)[0], { backend: 'webgpu' })).message).toMatch(
      /^Not solved.*columns are nearly dependent/,
    );
  });
});

test.each(['cpu', 'webgpu'])('on %s, fits with many answers get one', async (backend) => {
  const twins = rowsOf(seeded(1), 20, 2).map(([a, b]) => [a, b, 1e3 * (a + b)]);
  const center = seeded(2).vector(20);
  for (const [problem, best] of [
    [{ point: [40], penalties: [1, 2, 9, 11].map((value) => ({ cost: { type: 'l1', center: value } })) }, 17],
    [
      {
        point: [-40],
        penalties: [{ operator: dense([[1], [1], [1], [1]]), cost: { type: 'l1', center: [1, 2, 9, 11] } }],
      },
      17,
    ],
    [
      { point: [1, 2, 0], penalties: [{ operator: dense(twins), cost: { type: 'squares', center } }] },
      (
        await project({
          point: [0, 0],
          weights: 0,
          penalties: [{ operator: dense(twins.map((row) => row.slice(0, 2))), cost: { type: 'squares', center } }],
        })
      ).objective,
    ],
  ]) {
    const result = await project({ ...problem, weights: 0 }, { backend });
    expect([result.status, (await verify({ ...problem, weights: 0 }, result)).ok]).toEqual(['solved', true]);
    expect(result.objective / best).toBeCloseTo(1, 3);
  }
});

test.each(['cpu', 'webgpu'])('on %s, a warm start at a feasible point stays there', async (backend) => {
  const constraints = [
    {
      operator: dense([
        [0.8, -11.2],
        [0.6, 6.9],
      ]),
      set: { type: 'ball', radius: 1 },
    },
  ];
  const projector = await createProjector({ point: [-3.5, 2.5], constraints }, { backend });
  for (const [point, radius] of [
    [[-0.035, 0.025], 1],
    [[0, 0], 1],
    [[-3.5, 2.5], 100],
  ]) {
    projector.update({ constraints: [{ radius: 1 }] });
    await projector.project();
    projector.update({ constraints: [{ radius }] });
    const { status, x } = await projector.project(point, { warmStart: true });
    expect([status, distance(x, point) <= 4 * Number.EPSILON * norm(point)]).toEqual(['solved', true]);
  }
  projector.destroy();
});

test('every point of a batch is tested, the fastest too', async () => {
  const constraints = [
    {
      operator: dense([
        [0, 1, 0],
        [1e-4, -1, 0],
        [-1, 3, 0],
        [4, 2, -4],
      ]),
      set: { type: 'box', upper: 0 },
    },
  ];
  const { status, x } = await projectMany(
    { constraints },
    [
      [3, -3, 0],
      [-3, -2, 1],
      [-2, -3, -2],
    ],
    { backend: 'cpu' },
  );
  expect([status, norm(x.subarray(0, 3)) < 1e-3]).toEqual(['solved', true]);
});

test('third-order trend filtering is finished, as the parabola that a heavy weight leaves', async () => {
  const steps = Array.from({ length: 501 }, (_, k) => k / 250 - 1);
  const [point, bowl] = [steps.map((t, k) => t * t + 0.1 * (-1) ** k), steps.map((t) => t * t)];
  const { status, x } = await project(
    { point, penalties: [{ operator: { type: 'difference', order: 3 }, cost: { type: 'l1', weight: 1e4 } }] },
    { backend: 'cpu' },
  );
  expect([status, errorOf(x, bowl, point) < 1e-2]).toEqual(['solved', true]);
});

test('work that overruns its grant waits, goes on with the next, and is unwound when it is closed', async () => {
  const log = [];
  const work = new BudgetedWork(5, async (budget) => {
    try {
      for (;;) log.push(await budget.pay(4));
    } finally {
      log.push('closed');
    }
  });
  const lengths = [];
  for (const total of [4, 9, 11, 17]) lengths.push(await work.grant(total).then(() => log.length));
  work.close();
  await expect.poll(() => [lengths, log.at(-1)]).toEqual([[0, 2, 2, 4], 'closed']);
});
