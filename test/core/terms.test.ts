// Penalties, weights, the matrix sets, and changing a projector's data.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createProjector, project, verify } from '../../src/node.js';
import {
  blocksOf,
  distance,
  dot,
  errorOf,
  isPositiveDefinite,
  minus,
  norm,
  scaled,
  sum,
  times,
  transposeTimes,
} from '../support/algebra.mjs';
import { matrixOf } from '../support/definitions.mjs';
import { countWork, newDevice, alsoAsHardware } from '../support/devices.mjs';
import {
  denseOperator,
  drawing,
  orthonormalRows,
  plantedProblem,
  randomOperator,
  withNoise,
} from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

/** Σ values[k] · uₖ vₖᵀ, for the same random uₖ and vₖ at each call. */
function withSingularValues(rows, cols, values, symmetric = false) {
  const left = orthonormalRows(seeded(1), values.length, rows);
  const right = symmetric ? left : orthonormalRows(seeded(2), values.length, cols);
  return new Float64Array(rows * cols).map((_, at) =>
    sum(values.map((value, k) => value * left[k][Math.floor(at / cols)] * right[k][at % cols])),
  );
}

/** Adds penalties to a planted problem, and moves the point by one of their subgradients at the answer. */
function plantedWithPenalties(seed, weighted) {
  const random = seeded(seed + 7);
  const { problem, answer } = plantedProblem(seed, seed % 3);
  let pull = minus(problem.point, answer);
  const penalties = ['l1', 'squares', 'group'].map((type) => {
    const operator = randomOperator(random, problem.shape);
    const { matrix } = matrixOf(operator, problem.shape);
    const groupSize = type === 'group' && matrix.length % 2 === 0 ? 2 : 1;
    const weight = Float64Array.from({ length: matrix.length / groupSize }, () => 0.3 * random.uniform());
    const offsets = blocksOf(random.vector(matrix.length), groupSize).map((group) =>
      scaled(group, Number(random.uniform() < 0.7)),
    );
    const slopes = offsets.flatMap((group, k) => [
      ...scaled(group, type === 'squares' ? weight[k] : weight[k] / (norm(group) || 1)),
    ]);
    pull = minus(pull, scaled(transposeTimes(matrix, slopes), -1));
    const center = minus(
      times(matrix, answer),
      offsets.flatMap((group) => [...group]),
    );
    return { operator, cost: { type, weight, center, ...(type === 'group' && { groupSize }) } };
  });
  const weights = answer.map(() => (weighted ? 10 ** (random.uniform() - 0.5) : 3));
  return {
    problem: { ...problem, point: answer.map((value, j) => value + pull[j] / weights[j]), weights, penalties },
    answer,
  };
}

describe.each([
  ['cpu', { backend: 'cpu', finisher: 'off' }, 1e-11],
  ['webgpu', { backend: 'webgpu' }, 2e-5],
  ...(await alsoAsHardware('webgpu with hardware kernels', 2e-5)),
])('on %s', (label, options, rounding) => {
  const once = async (point, terms) =>
    (await project({ point, constraints: [], ...terms }, { ...options, method: 'cyclic', maxIterations: 1 })).x;
  const random = seeded(4);

  test.each([
    ['l1', 1],
    ['squares', 1],
    ['group', 3],
    ['group', 70],
    ['group', 5001],
  ])('%s in groups of %i meets its optimality condition', async (type, groupSize) => {
    const count = groupSize > 100 ? 3 : 41;
    const [z, center] = [random.vector(count * groupSize), random.vector(count * groupSize)];
    const weight = new Float64Array(count).map((_, k) => (k % 3) * Math.sqrt(groupSize));
    const p = await once(z, {
      penalties: [{ cost: { type, weight, center, ...(type === 'group' && { groupSize }) } }],
    });
    const [offsets, pulls] = [minus(p, center), minus(z, p)].map((values) => blocksOf(values, groupSize));
    offsets.forEach((offset, k) => {
      const slack = rounding * Math.sqrt(groupSize);
      if (type === 'squares') expect(distance(pulls[k], scaled(offset, weight[k]))).toBeLessThan(slack);
      else
        expect(Math.max(norm(pulls[k]) - weight[k], weight[k] * norm(offset) - dot(pulls[k], offset))).toBeLessThan(
          slack * (1 + weight[k]),
        );
    });
  });

  test.each([
    [5, 9],
    [9, 5],
    [4, 2500],
  ])('a %i × %i matrix has its singular values shortened', async (rows, cols) => {
    const matrix = (...values) => withSingularValues(rows, cols, values);
    const z = matrix(5, 3, 1, 0.01);
    expect(
      distance(await once(z, { penalties: [{ cost: { type: 'nuclear', rows, weight: 2 } }] }), matrix(3, 1, 0, 0)),
    ).toBeLessThan(6 * rounding);
    const inBall = (radius) => once(z, { constraints: [{ set: { type: 'nuclearBall', rows, radius } }] });
    expect(distance(await inBall(7.5), matrix(4.5, 2.5, 0.5, 0))).toBeLessThan(6 * rounding);
    expect(distance(await inBall(10), z)).toBeLessThan(6 * rounding);
  });

  test("psd's floor raises the low eigenvalues, so that a Cholesky factor exists", async () => {
    const matrix = (...values) => withSingularValues(4, 4, values, true);
    const p = await once(matrix(3, 0.05, 0, -2), { constraints: [{ set: { type: 'psd', floor: 0.1 } }] });
    expect(distance(p, matrix(3, 0.1, 0.1, 0.1))).toBeLessThan(3 * rounding);
    expect(isPositiveDefinite(p, -0.09)).toBe(true);
  });

  test('a block DCT with an entry-wise cost shrinks the coefficients', async () => {
    const [point, operator] = [withNoise(drawing(11, 9, 3), 0.2), { type: 'dct', blockSize: 8, offset: [3, 5, 0] }];
    const { matrix } = matrixOf(operator, point.shape);
    const shrunk = times(matrix, point.data).map((value) => Math.sign(value) * Math.max(Math.abs(value) - 0.1, 0));
    expect(
      distance(
        await once(point, { penalties: [{ operator, cost: { type: 'l1', weight: 0.1 } }] }),
        transposeTimes(matrix, shrunk),
      ),
    ).toBeLessThan(10 * rounding);
  });

  if (label.includes('hardware')) return;

  test('planted answers are found behind penalties and weights, and verify', async () => {
    const property = fc.asyncProperty(fc.nat(), fc.boolean(), async (seed, weighted) => {
      const { problem, answer } = plantedWithPenalties(seed, weighted);
      const result = await project(problem, { ...options, history: true });
      expect([result.status, (await verify(problem, result)).ok]).toEqual(['solved', true]);
      expect(errorOf(result.x, answer, problem.point)).toBeLessThan(1e-2);
      expect(-result.history.at(-1).dualObjective / result.objective).toBeCloseTo(1, 2);
      expect(result.rate.guaranteed.class).toBe('none');
    });
    await fc.assert(property, { seed: 1, numRuns: label === 'cpu' ? 60 : 4, endOnFailure: true });
  });

  test.each([1, 1e-6, 1e6])(
    'with no weights, a median and a least-squares fit come out in units of %d',
    async (unit) => {
      const median = {
        point: [0],
        weights: 0,
        penalties: [1, 2, 7, 8, 30].map((center) => ({ cost: { type: 'l1', center: unit * center } })),
      };
      const line = {
        operator: {
          type: 'dense',
          matrix: [
            [1, 0],
            [1, 1],
            [1, 2],
          ],
        },
        cost: { type: 'squares', center: scaled([1, 1, 4], unit) },
      };
      for (const [problem, answer, objective] of [
        [median, [7], 35 * unit],
        [{ point: [0, 0], weights: 0, penalties: [line] }, [0.5, 1.5], 0.75 * unit ** 2],
      ]) {
        const result = await project(problem, options);
        expect([result.status, (await verify(problem, result)).ok]).toEqual(['solved', true]);
        expect(distance(scaled(result.x, 1 / unit), answer)).toBeLessThan(5e-3);
        expect(result.objective / objective).toBeCloseTo(1, 3);
      }
    },
  );

  test('a gap of weight 0 is bridged by the penalty', async () => {
    const penalties = [{ operator: { type: 'difference' }, cost: { type: 'squares' } }];
    const { x, status, duals } = await project(
      { point: [0, 50, -9, 4, 6], weights: [1, 0, 0, 0, 1], penalties },
      options,
    );
    expect([status, distance(x, [1, 2, 3, 4, 5]) < 0.05, distance(duals[0], [1, 1, 1, 1]) < 0.05]).toEqual([
      'solved',
      true,
      true,
    ]);
  });

  test('a problem with many answers gets one, and says so', async () => {
    const problem = {
      point: [5, 9],
      weights: 0,
      penalties: [{ operator: { type: 'sum' }, cost: { type: 'l1', center: 2 } }],
      constraints: [],
    };
    const { x, status, message } = await project(problem, { ...options, finisher: 'auto' });
    expect([status, Math.abs(x[0] + x[1] - 2) < 1e-2]).toEqual(['solved', true]);
    expect(message).toMatch(/other x may be as good/);
  });

  test('a cost that falls for ever ends at a limit, and says why', async () => {
    // x₀ x₃ ≥ 1 with x₀ as small as possible.
    const constraints = [
      { set: { type: 'psd' } },
      { set: { type: 'box', lower: [null, 1, 1, null], upper: [null, 1, 1, null] } },
    ];
    const problem = {
      point: [1, 1, 1, 1],
      weights: 0,
      penalties: [{ cost: { type: 'l1', weight: [1, 0, 0, 0] } }],
      constraints,
    };
    const { status, message } = await project(problem, {
      ...options,
      finisher: 'auto',
      maxIterations: label === 'cpu' ? 20_000 : 200,
    });
    expect(['max-iterations', 'precision-limit']).toContain(status);
    expect(message).toMatch(/no best x/);
  });

  test('infeasible constraints are proven so under penalties and weights', async () => {
    const constraints = [
      { name: 'a', set: { type: 'ball', radius: 1 } },
      { name: 'b', set: { type: 'box', lower: 2 } },
    ];
    for (const weights of [0, [1, 0], [4, 1]]) {
      const result = await project(
        { point: [3, 1], weights, penalties: [{ cost: { type: 'l1' } }], constraints },
        options,
      );
      expect([result.status, result.infeasibility.conflict]).toEqual(['infeasible', ['a', 'b']]);
    }
  });

  test('a matrix with no rows always holds', async () => {
    const operator = { type: 'dense', matrix: { data: [], shape: [0, 2] } };
    const problem = {
      point: [3, 4],
      constraints: [{ operator, set: { type: 'simplex' } }],
      penalties: [{ operator, cost: { type: 'l1' } }],
    };
    expect(await project(problem, options)).toMatchObject({ status: 'solved', distance: 0, objective: 0 });
  });

  test('a projector takes new radii, bounds, centres and weights, and keeps its duals', async () => {
    const point = withNoise(drawing(24), 0.1);
    const posed = ({ weight, radius, center, upper }) => ({
      point,
      penalties: [{ name: 'tv', operator: { type: 'gradient' }, cost: { type: 'group', groupSize: 2, weight } }],
      constraints: [
        { set: { type: 'ball', radius, center } },
        { name: 'range', set: { type: 'box', lower: 0, upper } },
      ],
    });
    let data = { weight: 0.05, radius: 5, center: 0.4, upper: 1 };
    const projector = await createProjector(posed(data), options);
    const cold = await projector.project();
    const steps = [
      { weight: 0.0501 },
      { radius: 3, upper: 0.6 },
      { center: scaled(point.data, 0.5), weight: point.data.map((value) => Math.abs(value) / 10) },
      { radius: 0, upper: 2 },
    ];
    for (const step of steps) {
      const { weight, radius, center, upper } = (data = { ...data, ...step });
      if (radius === 0) data.center = 0.3;
      projector.update({
        penalties: { tv: { weight } },
        constraints: { 0: { radius, center: radius ? center : 0.3 }, range: { upper } },
      });
      const warm = await projector.project(undefined, { warmStart: true });
      expect(
        errorOf(warm.x, (await project(posed(data), { backend: 'cpu', tolerance: 1e-6 })).x, point.data),
      ).toBeLessThan(3e-3);
      if (step === steps[0]) expect(warm.iterations).toBeLessThan(cold.iterations / 2);
    }
    expect(() => projector.update({ penalties: { tw: { weight: 1 } } })).toThrow(/did you mean "tv"/);
    expect(() => projector.update({ constraints: [{ radius: -1 }] })).toThrow(
      /constraints\[0\].set.radius: must be at least 0/,
    );
    projector.destroy();
  });
});

test('the finisher takes penalties and weights', async () => {
  const property = fc.asyncProperty(fc.nat(), fc.boolean(), async (seed, weighted) => {
    const { problem, answer } = plantedWithPenalties(seed, weighted);
    const result = await project(problem, { backend: 'cpu', finisher: 'always', tolerance: 1e-7 });
    expect([result.status, result.evidence.basis, (await verify(problem, result)).ok]).toEqual([
      'solved',
      'factorisation',
      true,
    ]);
    expect(errorOf(result.x, answer, problem.point)).toBeLessThan(1e-5);
  });
  await fc.assert(property, { seed: 1, numRuns: 30, endOnFailure: true });
});

test('a long gap under a second-order penalty is filled by the line through its ends', async () => {
  const weights = new Float64Array(2000).map((_, i) => Number(i < 20 || i >= 1980));
  const penalties = [{ operator: { type: 'difference', order: 2 }, cost: { type: 'squares', weight: 50 } }];
  const line = weights.map((_, i) => i / 2000);
  const { x, status } = await project(
    { point: line.map((value, i) => value * weights[i]), weights, penalties },
    { backend: 'cpu' },
  );
  expect([status, distance(x, line) / norm(line) < 1e-3]).toEqual(['solved', true]);
});

test('a projector with no weights warm-starts from its last x', async () => {
  const operator = denseOperator(seeded(1), 20, 50);
  const penalties = [
    { operator, cost: { type: 'squares', center: seeded(2).vector(20) } },
    { cost: { type: 'l1', weight: 0.1 } },
  ];
  const projector = await createProjector(
    { point: new Float64Array(50), weights: 0, penalties },
    { backend: 'cpu', finisher: 'off' },
  );
  const cold = await projector.project();
  expect((await projector.project(undefined, { warmStart: true })).iterations).toBeLessThan(cold.iterations / 3);
});

test('a block DCT with an entry-wise cost is one dispatch, and updates leak no buffers', async () => {
  const device = await newDevice();
  const counts = countWork(device);
  const penalties = [0, 3].map((k) => ({
    operator: { type: 'dct', blockSize: 8, offset: [k, k] },
    cost: { type: 'l1', weight: 0.1 },
  }));
  const projector = await createProjector({ point: drawing(20), penalties }, { backend: 'webgpu', device });
  const work = async (sweeps) => {
    const before = counts.dispatches;
    projector.update({ penalties: [{ weight: sweeps / 100 }] });
    await projector.sweep(sweeps);
    return [counts.dispatches - before, counts.live];
  };
  const [[few, live], [many, later]] = [await work(1), await work(11)];
  // Each sweep also sets the momentum and extrapolates.
  expect([(many - few) / 10, later]).toEqual([2 + penalties.length, live]);
  projector.destroy();
});
