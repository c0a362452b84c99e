// The last word on an ending belongs to the problem as it was posed, whatever units the solver chose.
import { spawnSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { testOptimality } from '../../src/judge/truth/optimality.js';
import { createProjector, project, projectMany, verify } from '../../src/node.js';
import { columnSizes } from '../../src/problem/columns.js';
import { readPosed } from '../../src/problem/validate.js';
import { distance, dot, norm, times } from '../support/algebra.mjs';
import { linearProgram, mixedProblem } from '../support/mixed.mjs';
import { seeded } from '../support/random.mjs';

vi.mock('../../src/problem/columns.js', { spy: true });
afterEach(() => columnSizes.mockReset());

const LIMITS = ['max-iterations', 'precision-limit'];
const RUNS = Number(process.env.DYKSTRA_RUNS ?? 1);
const CPU = { backend: 'cpu', maxIterations: 30_000 };
const forSeeds = (runs, check) =>
  fc.assert(fc.asyncProperty(fc.nat(), check), { seed: 1, numRuns: runs * RUNS, endOnFailure: true });
const dense = (matrix) => ({ type: 'dense', matrix });
const linear = (slope) => [{ cost: { type: 'linear', slope } }];
const NONNEGATIVE = { set: { type: 'box', lower: 0 } };

test.each([
  [CPU, 90],
  [{ ...CPU, finisher: 'off' }, 30],
  [{ ...CPU, method: 'cyclic' }, 10],
  [{ backend: 'webgpu', maxIterations: 400 }, 3],
])('%o finds planted answers among short rows, no-data values, soft sets and any units', (options, runs) =>
  forSeeds(runs, async (seed) => {
    const { problem, errorOf } = mixedProblem(seed, { digits: 6 * (seed % 2), ignored: seed % 5 ? NaN : 1e20 });
    const result = await project(problem, options);
    expect(options.backend === 'cpu' ? ['solved'] : ['solved', ...LIMITS]).toContain(result.status);
    if (result.status !== 'solved') return;
    expect([errorOf(result.x) < 1e-2, (await verify(problem, result)).ok]).toEqual([true, true]);
  }),
);

test.each(['solved', 'infeasible', 'unbounded'])('degenerate linear programs in any units end as %s', (ending) =>
  forSeeds(30, async (seed) => {
    const { problem, errorOf, violationOf } = linearProgram(seed, { digits: 3 * (seed % 2), ending });
    const { status, x, unboundedness } = await project(problem, CPU);
    expect(status).toBe(ending);
    if (ending === 'solved') expect(errorOf(x)).toBeLessThan(1e-3);
    if (ending !== 'unbounded') return;
    const { ray, slope } = unboundedness;
    expect(dot(problem.penalties[0].cost.slope, ray) / slope).toBeCloseTo(1, 9);
    const far = x.map((value, j) => value - (100 * ray[j]) / slope);
    expect([slope < 0, violationOf(far) < 1e-3]).toEqual([true, true]);
  }),
);

test('absurd column sizes cost time, and never the truth', async () => {
  const endings = [];
  await forSeeds(40, async (seed) => {
    const random = seeded(seed);
    columnSizes.mockImplementation((_, count) => new Float64Array(count).map(() => 10 ** random.integer(-20, 20)));
    const ending = random.pick(['solved', 'solved', 'infeasible', 'unbounded']);
    const isMixed = ending === 'solved' && seed % 2 === 0;
    const { problem, errorOf } = isMixed ? mixedProblem(3 * seed) : linearProgram(seed, { ending });
    const { status, x } = await project(problem, {
      ...CPU,
      maxIterations: 300,
      finisher: random.pick(['auto', 'off']),
    });
    expect([ending, ...LIMITS]).toContain(status);
    if (status === 'solved') expect(errorOf(x)).toBeLessThan(1e-2);
    endings.push(status);
  });
  // The sizes were in use, and did their harm.
  expect(endings.filter((status) => LIMITS.includes(status)).length).toBeGreaterThan(5);
});

test("the linter keeps the solver's choices from the truth", () => {
  const file = 'src/judge/truth/planted-import.ts';
  const imports = [
    "{ Model } from '../../problem/model.js'",
    "{ Metric } from '../../problem/weights.js'",
    "{ Trend } from '../trend.js'",
  ];
  writeFileSync(
    file,
    `${imports.map((line) => `import type ${line};\n`).join('')}export type All = [Model, Metric, Trend];\n`,
  );
  const { stdout } = spawnSync('node_modules/.bin/oxlint', [file], { encoding: 'utf8' });
  rmSync(file);
  expect(stdout.match(/no-restricted-imports/g)).toHaveLength(3);
});

test('the units of rows and columns change no figure of the test', () =>
  forSeeds(20, async (seed) => {
    const [plain, { problem }] = [0, 8].map((digits) => linearProgram(seed, { digits }));
    const [random, other] = [seeded(seed), seeded(seed + 1)];
    const [rows, cols] = [problem.constraints[0].operator.matrix.length, problem.point.length];
    const [rowUnits, units] = [rows, cols].map((length) => Array.from({ length }, () => 10 ** other.integer(-8, 8)));
    const [x, y, onX] = [cols, rows, cols].map((length) => random.vector(length));
    const slope = Float64Array.from(plain.problem.penalties[0].cost.slope);
    const perUnit = (values) => values.map((value, j) => value * units[j]);
    const first = await testOptimality(readPosed(plain.problem), { x, duals: [y, onX, slope] }, 1e-4);
    const duals = [y.map((value, i) => value / rowUnits[i]), perUnit(onX), perUnit(slope)];
    const second = await testOptimality(readPosed(problem), { x: x.map((value, j) => value / units[j]), duals }, 1e-4);
    for (const key of ['feasibility', 'stationarity', 'complementarity'])
      expect(1 / second[key] - 1 / first[key]).toBeCloseTo(0, 8);
  }));

describe('verify', () => {
  const problem = {
    point: [0, 0, 0],
    weights: 0,
    penalties: linear([1, 0, 0]),
    constraints: [
      {
        operator: dense([
          [1, 0, 0],
          [0, 1, -1],
        ]),
        set: { type: 'point', value: [1, 5] },
      },
    ],
  };
  const isOk = async (x, y = [-1, 0]) => (await verify(problem, { x, duals: [y, [1, 0, 0]] })).ok;

  test('passes any of the best x, and no runaway one that misses a row', async () => {
    expect([await isOk([1, 5, 0]), await isOk([1, 1e6 + 5, 1e6])]).toEqual([true, true]);
    for (const far of [1e6, 1e14, 1e20]) expect(await isOk([1, far, far])).toBe(false);
  });

  test('fails duals that have run away, and so hide a slope', async () => {
    const pinned = { point: [0, 0], weights: 0, penalties: linear([1, 1]) };
    const twins = {
      ...pinned,
      constraints: [
        {
          operator: dense([
            [1, -1],
            [1, -1],
          ]),
          set: { type: 'point', value: 1 },
        },
      ],
    };
    expect(
      (
        await verify(twins, {
          x: [1, 0],
          duals: [
            [1e20, -1e20],
            [1, 1],
          ],
        })
      ).ok,
    ).toBe(false);
  });

  test("passes another solver's answer, which misses a bound of 0 by its rounding", async () => {
    const simplex = {
      point: [0, 0],
      weights: 0,
      penalties: linear([1, 2]),
      constraints: [{ set: { type: 'hyperplane', normal: [1, 1], offset: 1 } }, NONNEGATIVE],
    };
    const okAt = async (miss) =>
      (
        await verify(simplex, {
          x: [1 + miss, -miss],
          duals: [
            [-1, -1],
            [0, -1],
            [1, 2],
          ],
        })
      ).ok;
    expect([await okAt(1e-9), await okAt(1e-2)]).toEqual([true, false]);
  });

  test('fails a short row that is missed beside long ones, and duals that do not balance', async () => {
    expect([await isOk([1.01, 1e9 + 5, 1e9]), await isOk([1, 5, 0], [-0.99, 0])]).toEqual([false, false]);
  });

  test('fails a fit that an outlier has hidden', async () => {
    const center = [1, 2, 3, 4, 1e20];
    const median = {
      point: [0],
      weights: 0,
      penalties: [{ operator: dense(center.map(() => [1])), cost: { type: 'l1', center } }],
    };
    const okAt = async (x) => (await verify(median, { x: [x], duals: [[1, 1, 0, -1, -1]] })).ok;
    expect([await okAt(3), await okAt(3.5), await okAt(1e6)]).toEqual([true, false, false]);
  });
});

test('a cycle of negative cost is unbounded, though its rows repeat each other', () =>
  forSeeds(15, async (seed) => {
    const random = seeded(seed);
    const arcs = Array.from({ length: 20 }, (_, k) => [k % 8, k < 8 ? (k + 1) % 8 : (k + random.integer(2, 6)) % 8]);
    const matrix = Array.from({ length: 8 }, (_, node) => arcs.map(([from, to]) => (to === node) - (from === node)));
    const constraints = [
      { operator: dense(matrix), set: { type: 'point', value: [-1, 1, 0, 0, 0, 0, 0, 0] } },
      NONNEGATIVE,
    ];
    const penalties = linear(arcs.map((_, k) => (k === 0 ? -8 : k < 8 ? 1 : random.integer(1, 9))));
    expect((await project({ point: 0, shape: [20], weights: 0, penalties, constraints }, CPU)).status).toBe(
      'unbounded',
    );
  }));

describe.each(['auto', 'off'])('with the finisher %s, an optimum of 0 is solved', (finisher) => {
  test('in a fair game', async () => {
    const payoffs = [
      [0, 0.1, -0.7, -1],
      [-0.1, 0, 0.3, -1],
      [0.7, -0.3, 0, -1],
    ];
    const constraints = [
      { operator: dense(payoffs), set: { type: 'box', upper: 0 } },
      { operator: dense([[1, 1, 1, 0]]), set: { type: 'point', value: 1 } },
      { set: { type: 'box', lower: [0, 0, 0, null] } },
    ];
    const problem = { point: [0, 0, 0, 0], weights: 0, penalties: linear([0, 0, 0, 1]), constraints };
    const { status, x } = await project(problem, { ...CPU, finisher });
    expect([status, distance(x, [3 / 11, 7 / 11, 1 / 11, 0]) < 1e-3]).toEqual(['solved', true]);
  });

  test('at the start itself', async () => {
    const constraints = [
      {
        operator: dense([
          [1, -1, 0],
          [0, 1, -1],
          [-1, 0, 1],
        ]),
        set: { type: 'point', value: 0 },
      },
      NONNEGATIVE,
    ];
    const problem = { point: [0, 0, 0], weights: 0, penalties: linear([0.3, -0.1, 0.7]), constraints };
    expect(await project(problem, { ...CPU, finisher })).toMatchObject({ status: 'solved', objective: 0 });
  });
});

test('a ray on the edge of the psd cone is found', async () => {
  const slope = [0, 1, 2, 1, -1, 0.5, 2, 0.5, 1];
  const constraints = [
    { operator: { type: 'select', mask: [1, 0, 0, 0, 0, 0, 0, 0, 0] }, set: { type: 'point', value: 1 } },
    { set: { type: 'psd' } },
  ];
  const { status, unboundedness } = await project(
    { point: 0, shape: [9], weights: 0, penalties: linear(slope), constraints },
    { ...CPU, maxIterations: 3000 },
  );
  expect([status, norm(unboundedness.ray.slice(0, 4))]).toEqual(['unbounded', 0]);
});

test('a row x₀ = 1 in a wide linear program holds', async () => {
  const random = seeded(2);
  const matrix = [0, 1, 2, 3].map((row) =>
    Array.from({ length: 40 }, (_, j) => (row ? random.uniform() : Number(j === 0))),
  );
  const value = times(matrix, Array(40).fill(1).fill(0.2, 1));
  const slope = random.vector(40).map(Math.exp);
  const constraints = [{ operator: dense(matrix), set: { type: 'point', value } }, NONNEGATIVE];
  const result = await project({ point: 0, shape: [40], weights: 0, penalties: linear(slope), constraints }, CPU);
  expect([result.status, distance(times(matrix, result.x), value) < 1e-6]).toEqual(['solved', true]);
  // Weak duality: the objective is the duals' own bound.
  expect(result.objective / -dot(result.duals[0], value)).toBeCloseTo(1, 6);
  const sizes = columnSizes.mock.results.at(-1).value ?? [1];
  expect(Math.max(...sizes) / Math.min(...sizes)).toBeLessThan(1e4);
});

describe.each(['cpu', 'webgpu'])('on %s', (backend) => {
  const series = (gap) => ({
    point: [1, 2, gap, gap, 5, 6, 7.5],
    weights: [1, 1, 0, 0, 1, 1, 1],
    penalties: [
      { operator: { type: 'difference', order: 2 }, cost: { type: 'squares' } },
      { cost: { type: 'squares', center: [0, gap, 3, 3, 3, 3, gap], weight: [0.1, 0, 0.1, 0.1, 0.1, 0.1, 0] } },
    ],
  });

  test('a value under a weight of 0 has no effect at all', async () => {
    const [first, ...others] = await Promise.all(
      [0, 9.97e36, NaN, null, -Infinity].map(async (gap) => {
        const { status, x, objective, distance: moved, iterations } = await project(series(gap), { backend });
        return { status, x, objective, moved, iterations };
      }),
    );
    expect(first.status).toBe('solved');
    for (const other of others) expect(other).toEqual(first);
  });

  test('x − y over x, y ≥ 0 is unbounded, unless no x is feasible', async () => {
    const problem = { point: [0, 0], weights: 0, penalties: linear([1, -1]), constraints: [NONNEGATIVE] };
    const result = await project(problem, { backend });
    expect(result).toMatchObject({ status: 'unbounded', backend, unboundedness: { ray: [0, 1], slope: -1 } });
    const clash = { operator: dense([[1, 0]]), set: { type: 'box', upper: -1 } };
    expect((await project({ ...problem, constraints: [clash, NONNEGATIVE] }, { backend })).status).toBe('infeasible');
  });
});

test('a gap may be NaN in a later point, an update and a batch, but only under a weight of 0', async () => {
  const problem = {
    point: [0, 0, 0],
    weights: [1, 0, 1],
    penalties: [
      { operator: { type: 'difference' }, cost: { type: 'squares', weight: 1e-6 } },
      { cost: { type: 'l1', weight: 0, center: NaN } },
    ],
  };
  const projector = await createProjector(problem, CPU);
  expect((await projector.project([1, NaN, 3])).x[1]).toBeCloseTo(2, 2);
  await expect(projector.project([NaN, 1, 3])).rejects.toThrow('point: entry 0 must be finite');
  expect(() => projector.update({ penalties: [undefined, { weight: 1 }] })).toThrow('center: the value must be finite');
  projector.destroy();
  const { x } = await projectMany(
    problem,
    [
      [1, NaN, 3],
      [4, 1e20, 0],
    ],
    CPU,
  );
  expect(distance(x, [1, 2, 3, 4, 2, 0])).toBeLessThan(1e-2);
});

test('a centre comes back when a chain loads weights over those of 0', async () => {
  const problem = { point: [0, 0], penalties: [{ cost: { type: 'squares', weight: [1, 0], center: [2, 4] } }] };
  const projector = await createProjector(problem, CPU);
  await projector.load({ penalties: [{ weight: [1, 1] }] });
  await projector.converge();
  expect(distance(await projector.read(), [1, 2])).toBeLessThan(1e-3);
  expect(distance((await projector.project()).x, [1, 2])).toBeLessThan(1e-3);
  projector.destroy();
});

test.each([
  ['a cone', { penalties: linear([1, 0, -0.5]), constraints: [{ set: { type: 'cone' } }] }, 'unbounded'],
  [
    'a cone that the cost rises in',
    { penalties: linear([1, 0, 2]), constraints: [{ set: { type: 'cone', apex: 1 } }] },
    'solved',
  ],
  ['a weaker l1', { penalties: [...linear([0, 2, 0]), { cost: { type: 'l1', center: 1 } }] }, 'unbounded'],
  ['a stronger l1', { penalties: [...linear([0, 0.5, 0]), { cost: { type: 'l1', center: 1 } }] }, 'solved'],
  ['a soft bound', { penalties: linear([1, 1, 1]), constraints: [{ ...NONNEGATIVE, soft: 1e-3 }] }, 'solved'],
  ['a weight on another entry', { weights: [1, 0, 1], penalties: linear([1, 1, 1]) }, 'unbounded'],
  [
    'a bound a long way off',
    { penalties: linear([-1, 0, 0]), constraints: [{ set: { type: 'box', upper: 1e15 } }] },
    'solved',
  ],
])('a linear cost under %s', async (_, terms, status) => {
  const result = await project({ point: [0, 0, 0], weights: 0, ...terms }, CPU);
  expect([result.status, Number.isFinite(norm(result.x))]).toEqual([status, true]);
});

describe.each([3e3, 3e4, 1e8])('an offset of %d in the data', (offset) => {
  const picture = seeded(21).vector(144, 0.2);
  const variation = { operator: { type: 'gradient' }, cost: { type: 'group', groupSize: 2, weight: 0.7 } };
  const POSED = {
    'an l1 fit': (center) => ({ penalties: [{ cost: { type: 'l1', center } }, variation] }),
    'a tube': (center) => ({
      penalties: [variation],
      constraints: [{ set: { type: 'box', lower: center.map((c) => c - 0.1), upper: center.map((c) => c + 0.1) } }],
    }),
  };
  test.each(Object.keys(POSED))('excuses no gap under %s', async (name) => {
    const [plain, moved] = [0, offset].map((c) => ({
      point: 0,
      shape: [12, 12],
      weights: 0,
      ...POSED[name](picture.map((v) => v + c)),
    }));
    const [truth, result] = [
      await project(plain, { backend: 'cpu' }),
      await project(moved, { backend: 'cpu', maxIterations: 5000 }),
    ];
    if (offset < 1e8) expect(result.status).toBe('solved');
    expect(result.status !== 'solved' || Math.abs(result.objective / truth.objective - 1) < 2e-3).toBe(true);
    const untouched = { x: picture.map((v) => v + offset), duals: truth.duals.map((y) => y.map(() => 0)) };
    expect((await verify(moved, untouched)).ok).toBe(false);
  });
});
