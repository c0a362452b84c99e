import { describe, expect, test } from 'vitest';
import { createProjector, project, verify } from '../../src/node.js';
import { distance, errorOf, minus, norm, scaled, times } from '../support/algebra.mjs';
import { matrixOf } from '../support/definitions.mjs';
import { boxBallCone, denoisingProblem, denseOperator, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const reference = async (problem) => (await project(problem, { backend: 'cpu', tolerance: 1e-9 })).x;
const dense = (matrix) => ({ type: 'dense', matrix });
const ball = (center, radius, name) => ({ name, set: { type: 'ball', center, radius } });
const LIMITS = ['max-iterations', 'precision-limit'];

describe.each(['cpu', 'webgpu'])('on %s', (backend) => {
  const problem = boxBallCone(20, 50);

  test('the report describes the x returned', async () => {
    const result = await project(problem, { backend, maxIterations: 3 });
    expect(result.report).toMatchObject({ status: 'max-iterations', iterations: 3, backend, method: 'accelerated' });
    expect(result.message).toMatch(/Allow more sweeps/);
    expect(result.distance).toBeCloseTo(distance(result.x, problem.point), 9);
    const z = times(matrixOf(problem.constraints[0].operator, [50]).matrix, result.x);
    expect(result.constraints[0].violation).toBeCloseTo(norm(z.map((value) => Math.max(Math.abs(value) - 0.5, 0))), 4);
    expect(structuredClone(result.report)).toEqual(result.report);
  });

  test('x standing still is not taken for convergence', async () => {
    const constraints = [
      { set: { type: 'box', lower: -1, upper: 1 } },
      { set: { type: 'hyperplane', normal: [1, 1], offset: 1 } },
    ];
    for (const method of ['accelerated', 'cyclic']) {
      const { x, status } = await project({ point: [-40, 1], constraints }, { backend, method });
      expect([status, distance(x, [0, 1]) < 0.01]).toEqual(['solved', true]);
    }
  });

  test('a feasible point comes back untouched', async () => {
    for (const constraints of [
      [],
      [ball(0, 2)],
      [{ operator: { type: 'select', mask: 0 }, set: { type: 'point', value: 5 } }],
    ]) {
      const result = await project({ point: [0.1, 0.7], constraints }, { backend });
      expect([result.status, result.distance, ...result.x]).toEqual(['solved', 0, 0.1, 0.7]);
    }
  });

  test('a point that is feasible but for rounding is solved', async () => {
    const nearly = { point: [1 + (backend === 'cpu' ? 2e-16 : 1e-7), 0], constraints: [ball(0, 1)] };
    const result = await project(nearly, { backend });
    expect([result.status, (await verify(nearly, result)).ok]).toEqual(['solved', true]);
  });

  test('a solve at a tight tolerance passes verification', async () => {
    const image = denoisingProblem(40);
    const result = await project(image, { backend, tolerance: 1e-6 });
    expect([result.status, (await verify(image, result)).ok]).toEqual(['solved', true]);
  });

  test('a residual that levels off below the tolerance is not taken for the answer', async () => {
    // Differences of zero: the answer is the mean, and the slow wave is all but invisible to the residual.
    const random = seeded(8);
    const steps = random.vector(1001);
    const rough = steps.slice(1).map((step, i) => step - steps[i] + 0.1 * Math.cos(i / 318.3));
    const constraints = [{ operator: { type: 'gradient' }, set: { type: 'point', value: 0 } }];
    const { x, status } = await project({ point: rough, constraints }, { backend, maxIterations: 600 });
    const error = errorOf(x, Array(1000).fill(rough.reduce((a, b) => a + b) / 1000), rough);
    expect(status === 'solved' ? error : 0).toBeLessThan(0.01);
  });

  test('limits and aborts return the x reached', async () => {
    const slow = denoisingProblem(32);
    const timed = await project(slow, { backend, timeLimit: 0 });
    expect([timed.status, timed.iterations]).toEqual(['time-limit', 0]);
    expect((await project(slow, { backend, signal: AbortSignal.abort() })).status).toBe('aborted');
    const controller = new AbortController();
    const aborted = await project(slow, { backend, signal: controller.signal, onProgress: () => controller.abort() });
    expect(aborted.status).toBe('aborted');
    expect(aborted.distance).toBeGreaterThan(0);
  });

  test('a projector is reused, warm-started and disposed', async () => {
    const image = denoisingProblem(32);
    const projector = await createProjector(image, { backend });
    const first = await projector.project();
    const moved = withNoise(image.point, 1e-4, 2);
    const [warm, cold] = await Promise.all([projector.project(moved, { warmStart: true }), projector.project(moved)]);
    expect([warm.status, cold.status]).toEqual(['solved', 'solved']);
    expect(errorOf(warm.x, cold.x, moved.data)).toBeLessThan(2e-3);
    expect(warm.iterations).toBeLessThanOrEqual(cold.iterations / 3);
    expect((await project(image, { backend, warmStart: first.duals })).iterations).toBeLessThan(first.iterations / 3);
    await expect(projector.project([1, 2])).rejects.toThrow(/point: has shape \[2\]/);
    await projector[Symbol.asyncDispose]();
    await expect(projector.project()).rejects.toThrow(/destroyed/);
  });

  test('a later point may be in quite other units', async () => {
    const projector = await createProjector(
      { point: [3, 4, 1], constraints: [{ set: { type: 'cone' } }] },
      { backend },
    );
    for (const unit of [1, 1e25, 1e-25]) {
      const { x, status } = await projector.project(scaled([3, 4, 1], unit), { warmStart: true });
      expect([status, distance(scaled(x, 1 / unit), [1.8, 2.4, 3]) < 1e-5]).toEqual(['solved', true]);
    }
    projector.destroy();
  });

  describe('units', () => {
    const random = seeded(5);
    const [operator, point] = [denseOperator(random, 12, 30), random.vector(30, 3)];
    const rows = matrixOf(operator, [30]).matrix;
    const posed = (unit, rowScale, offset = 0) => {
      const matrix = rows.map((row, i) => [...scaled(row, rowScale(i))]);
      const bound = (side) =>
        times(matrix, Array(30).fill(offset)).map((value, i) => value + side * unit * rowScale(i));
      const box = { operator: dense(matrix), set: { type: 'box', lower: bound(-0.5), upper: bound(0.5) } };
      return { point: point.map((value) => value * unit + offset), constraints: [box, ball(offset, 8 * unit)] };
    };

    test.each([
      ['x in 1e12', 1e12, () => 1],
      ['x and A in 1e-12', 1e-12, () => 1e-12],
      ['x and A in 1e12', 1e12, () => 1e12],
      ['rows from 1e-12 to 1e10', 1, (i) => 100 ** (i - 6)],
    ])('%s give the same answer', async (_, unit, rowScale) => {
      const { x, status } = await project(posed(unit, rowScale), { backend });
      expect(status).toBe('solved');
      expect(errorOf(scaled(x, 1 / unit), await reference(posed(1, () => 1)), point)).toBeLessThan(2e-3);
    });

    test.each([1e2, 1e4, 1e6, 1e9, 1e12])('an offset of %d gives the same answer or says it cannot', async (offset) => {
      const { x, status } = await project(
        posed(1, () => 1, offset),
        { backend },
      );
      const error = errorOf(minus(x, Array(30).fill(offset)), await reference(posed(1, () => 1)), point);
      expect(status).toBe(offset <= (backend === 'cpu' ? 1e9 : 1e2) ? 'solved' : 'precision-limit');
      if (status === 'solved') expect(error).toBeLessThan(2e-3);
    });

    test('unequal rows that cannot be scaled are never wrongly solved', async () => {
      const uneven = posed(1, (i) => (i % 2 ? 1 : 1e-6));
      expect((await project(uneven, { backend, method: 'cyclic', maxIterations: 300 })).status).toBe('max-iterations');
      const narrow = { operator: { type: 'diagonal', values: [1, 1e-6] }, set: { type: 'ball', radius: 1e-6 } };
      const result = await project({ point: [5, 5], constraints: [narrow] }, { backend, maxIterations: 500 });
      expect(result.status === 'solved' ? distance(result.x, [0, 1]) < 1e-3 : LIMITS.includes(result.status)).toBe(
        true,
      );
    });
  });

  test('a small residual on an ill-conditioned problem is not taken for the answer', async () => {
    // Second differences of zero: the answer is the least-squares line, here the mean of a symmetric bump.
    const point = Float64Array.from({ length: 401 }, (_, i) => 0.02 * Math.cos((i - 200) / 64) + (i % 2));
    const curvature = [
      { type: 'convolution', kernel: [1, -2, 1] },
      { type: 'select', mask: [0, ...Array(399).fill(1), 0] },
    ];
    const constraints = [{ operator: { type: 'compose', operators: curvature }, set: { type: 'point', value: 0 } }];
    const { x, status } = await project({ point, constraints }, { backend, maxIterations: 1500 });
    const error = errorOf(x, Array(401).fill(point.reduce((a, b) => a + b) / 401), point);
    expect(status === 'solved' ? error : 0).toBeLessThan(0.01);
    expect(['solved', ...LIMITS]).toContain(status);
  });

  test('zero rows and zero operators are harmless when they hold, and infeasible when not', async () => {
    const solve = (matrix, lower) =>
      project(
        { point: [3, 3], constraints: [{ operator: dense(matrix), set: { type: 'box', lower, upper: 1 } }] },
        { backend },
      );
    expect(
      distance(
        (
          await solve(
            [
              [0, 0],
              [1, 0],
            ],
            -1,
          )
        ).x,
        [1, 3],
      ),
    ).toBeLessThan(1e-3);
    expect(await solve([[0, 0]], -1)).toMatchObject({ status: 'solved', distance: 0 });
    expect((await solve([[0, 0]], 0.5)).status).toBe('infeasible');
    expect(
      (
        await solve(
          [
            [0, 0],
            [1, 0],
          ],
          0.5,
        )
      ).status,
    ).toBe('infeasible');
  });

  describe('feasibility', () => {
    const random = seeded(6);
    const plane = (type, normal, offset, name) => ({ name, set: { type, normal, offset } });
    const [tall, wide] = [denseOperator(random, 30, 10), denseOperator(random, 6, 10)];
    const blurred = withNoise(drawing(24), 0.02);

    test.each([
      [
        'apart balls',
        [3, 4],
        [ball([0, 0], 1, 'a'), ball([1, 3], 50, 'bystander'), ball([2.01, 0], 1, 'b')],
        ['a', 'b'],
      ],
      [
        'opposed halfspaces',
        [3, 4],
        [
          plane('halfspace', [1, 1], 0, 'a'),
          plane('halfspace', [0, 1], -5, 'c'),
          plane('halfspace', [-1, -1], -0.1, 'b'),
        ],
        ['a', 'b'],
      ],
      [
        'inconsistent equations',
        random.vector(10),
        [{ name: 'a', operator: tall, set: { type: 'point', value: random.vector(30) } }],
        ['a'],
      ],
      [
        'a cone and a ball behind a matrix',
        random.vector(10),
        [
          { name: 'a', operator: wide, set: { type: 'cone' } },
          { name: 'b', operator: wide, set: { type: 'ball', center: -1, radius: 1 } },
        ],
        ['a', 'b'],
      ],
      [
        'a psd matrix with a negative trace',
        [1, 2, 2, 1],
        [{ name: 'a', set: { type: 'psd' } }, plane('halfspace', [1, 0, 0, 1], -1, 'b')],
        ['a', 'b'],
      ],
      [
        'a simplex above its box',
        [1, 2, 3],
        [
          { name: 'a', set: { type: 'simplex' } },
          { name: 'b', set: { type: 'box', upper: 0.3 } },
        ],
        ['a', 'b'],
      ],
      [
        'too small a total variation',
        blurred,
        [
          {
            name: 'a',
            operator: { type: 'convolution', kernel: [[0.25, 0.5, 0.25]] },
            set: { type: 'ball', center: blurred, radius: 0.6 },
          },
          { name: 'b', operator: { type: 'gradient' }, set: { type: 'groupBall', groupSize: 2, radius: 20 } },
        ],
        ['a', 'b'],
      ],
    ])('%s end as infeasible', async (_, point, constraints, conflict) => {
      const result = await project({ point, constraints }, { backend, maxIterations: 5000 });
      expect(result.status).toBe('infeasible');
      expect(result.infeasibility.conflict).toEqual(conflict);
      expect(result.infeasibility.distanceBound).toBeGreaterThan(1e4 * result.distance);
      expect(result.message).toMatch(/No x satisfies a.*Loosen/);
    });

    test.each([
      ['touching balls', [ball([0, 0], 1), ball([2, 0], 1)]],
      ['a tangent line', [ball([0, 0], 1), plane('hyperplane', [1, 0], 1)]],
      ['lines that meet 1e3 away', [plane('hyperplane', [0, 1], 0), plane('hyperplane', [1e-3, 1], 1)]],
      ['lines that meet 1e8 away', [plane('hyperplane', [0, 1], 0), plane('hyperplane', [1e-8, 1], 1)]],
    ])('%s never do', async (_, constraints) => {
      const { status } = await project(
        { point: [0.5, 2], constraints },
        { backend, maxIterations: backend === 'cpu' ? 50_000 : 2000 },
      );
      expect(['solved', ...LIMITS]).toContain(status);
    });
  });

  test('a tolerance below rounding ends promptly, with a good x', async () => {
    const result = await project(problem, { backend, tolerance: backend === 'cpu' ? 1e-20 : 1e-10 });
    expect(result.status).toBe('precision-limit');
    expect(result.iterations).toBeLessThan(600);
    expect(errorOf(result.x, await reference(problem), problem.point)).toBeLessThan(1e-4);
  });

  test('verify passes an answer, and fails a wrong x, wrong duals or an early stop', async () => {
    const result = await project(problem, { backend });
    expect((await verify(problem, result)).ok).toBe(true);
    expect((await verify(problem, { x: result.x, duals: result.duals })).ok).toBe(true);
    expect((await verify(problem, { ...result, x: scaled(result.x, 0.99) })).ok).toBe(false);
    expect(
      (await verify(problem, { ...result, duals: result.duals.map((y) => scaled(y, 1.01)) })).stationarity,
    ).toBeGreaterThan(5e-3);
    expect((await verify(problem, await project(problem, { backend, maxIterations: 3 }))).ok).toBe(false);
  });
});

test('a timer can abort a CPU solve', async () => {
  const result = await project(denoisingProblem(128), {
    backend: 'cpu',
    method: 'cyclic',
    tolerance: 1e-12,
    signal: AbortSignal.timeout(100),
  });
  expect(result.status).toBe('aborted');
});
