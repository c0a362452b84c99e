import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Ldl } from '../../src/judge/finisher/algebra/ldl.js';
import { analyse } from '../../src/judge/finisher/algebra/symbolic.js';
import { createProjector, project, verify } from '../../src/node.js';
import { distance, dot, errorOf, minus, norm, scaled, sum } from '../support/algebra.mjs';
import { isOnLlvmpipe } from '../support/devices.mjs';
import { boxBallCone, denseOperator, illConditionedProblem, plantedProblem } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const LIMITS = ['max-iterations', 'precision-limit'];
const noPause = () => undefined;
const unlimited = { work: Infinity, entries: Infinity };

function patternOf(size, pairs) {
  const unique = [
    ...new Map(
      pairs.filter(([a, b]) => a !== b).map((pair) => [Math.min(...pair) * size + Math.max(...pair), pair]),
    ).values(),
  ];
  return { size, rows: Int32Array.from(unique, ([a]) => a), cols: Int32Array.from(unique, ([, b]) => b) };
}

function grid(side) {
  const nodes = Array.from({ length: side * side }, (_, i) => i);
  return patternOf(
    side * side,
    nodes.flatMap((i) => [
      [i, i % side < side - 1 ? i + 1 : i],
      [i, i + side < side * side ? i + side : i],
    ]),
  );
}

describe('the sparse factorisation', () => {
  test.each([false, true])('solves quasi-definite systems with dense rows (double-double: %s)', async (doubled) => {
    const property = fc.asyncProperty(
      fc.nat(),
      fc.integer({ min: 1, max: 150 }),
      fc.constantFrom(0.3, 2, 12),
      async (seed, half, degree) => {
        const random = seeded(seed);
        const pairs = Array.from({ length: Math.ceil(degree * half) }, () => [
          random.integer(0, half - 1),
          half + random.integer(0, half - 1),
        ]);
        if (seed % 2) for (let k = 0; k < half; k++) pairs.push([k, half]);
        const pattern = patternOf(2 * half, pairs);
        const signs = Int8Array.from({ length: 2 * half }, (_, k) => (k < half ? 1 : -1));
        const ldl = await Ldl.open(pattern, await analyse(pattern, unlimited, noPause), signs);
        const x = random.vector(2 * half);
        ldl.doubled = doubled;
        ldl.offDiagonal.set(random.vector(pattern.rows.length));
        ldl.diagonal.set(signs);
        ldl.rhs.set(x.map((value, k) => signs[k] * value));
        ldl.offDiagonal.forEach((value, k) => {
          ldl.rhs[pattern.rows[k]] += value * x[pattern.cols[k]];
          ldl.rhs[pattern.cols[k]] += value * x[pattern.rows[k]];
        });
        await ldl.factorise(noPause);
        ldl.solve(Infinity);
        expect(distance(ldl.solution, x) / norm(x)).toBeLessThan(doubled ? 1e-14 : 1e-10);
        ldl.close();
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  test('orders a grid with far less fill than its band, and refuses one past the allowance', async () => {
    const { firstValues } = await analyse(grid(100), unlimited, noPause);
    expect(firstValues.at(-1)).toBeLessThan(0.3 * 100 ** 3);
    expect(await analyse(grid(100), { work: Infinity, entries: 1e5 }, noPause)).toBeUndefined();
    expect(await analyse(grid(100), { work: 1e5, entries: Infinity }, noPause)).toBeUndefined();
  });
});

test('forced, it finds planted answers over every set and operator, with duals that verify', async () => {
  const property = fc.asyncProperty(fc.nat(), fc.integer({ min: 1, max: 6 }), async (seed, count) => {
    const { problem, answer } = plantedProblem(seed, count);
    const result = await project(problem, { backend: 'cpu', finisher: 'always', tolerance: 1e-7 });
    expect([result.status, result.evidence.basis]).toEqual(['solved', 'factorisation']);
    expect(errorOf(result.x, answer, problem.point)).toBeLessThan(3e-6);
    expect((await verify(problem, result)).ok).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 60, endOnFailure: true });
});

describe('behind singular values down to 1e-7', () => {
  const cases = [fc.nat(), fc.integer({ min: 2, max: 7 }), fc.constantFrom(0, 1, 2, 4)];

  test.each([1e-4, 1e-8])('the default method finds the answer to %d', async (tolerance) => {
    const property = fc.asyncProperty(...cases, async (seed, digits, others) => {
      const { problem, answer } = illConditionedProblem(seed, 10 ** -digits, others);
      const result = await project(problem, { backend: 'cpu', tolerance, maxIterations: 20_000 });
      expect(result.status).toBe('solved');
      expect(errorOf(result.x, answer, problem.point)).toBeLessThan(100 * tolerance);
      expect((await verify(problem, result)).ok).toBe(true);
    });
    await fc.assert(property, { seed: 1, numRuns: 80, endOnFailure: true });
  });

  test.each([
    [{ backend: 'cpu', method: 'cyclic', maxIterations: 3000 }, 60],
    [{ backend: 'webgpu', maxIterations: 400 }, isOnLlvmpipe ? 10 : 2],
  ])('%o never ends wrongly, and keeps its own x', async (options, numRuns) => {
    const property = fc.asyncProperty(...cases, async (seed, digits, others) => {
      const { problem, answer } = illConditionedProblem(seed, 10 ** -digits, others);
      const { status, x, backend, evidence } = await project(problem, options);
      expect(['solved', ...LIMITS]).toContain(status);
      expect(status === 'solved' ? errorOf(x, answer, problem.point) : 0).toBeLessThan(1e-2);
      expect([backend, evidence.finished]).toEqual([options.backend, false]);
    });
    await fc.assert(property, { seed: 1, numRuns, endOnFailure: true });
  });
});

describe('two equations at an angle of 1e-6', () => {
  const operator = {
    type: 'dense',
    matrix: [
      [1, 0, 0],
      [1, 1e-6, 0],
    ],
  };
  const problem = { point: [3, 2, 1], constraints: [{ operator, set: { type: 'point', value: 0 } }] };

  test('are finished, and the report says so', async () => {
    const { x, evidence, message } = await project(problem, { backend: 'cpu' });
    expect(distance(x, [0, 0, 1])).toBeLessThan(1e-6);
    expect(evidence).toMatchObject({ basis: 'factorisation', finished: true });
    expect(message).toMatch(/factorisation confirms/);
  });

  test('end at a limit on WebGPU, with the error and the way out', async () => {
    const { status, evidence, message } = await project(problem, { backend: 'webgpu' });
    expect(status).toBe('precision-limit');
    expect(evidence.errorEstimate).toBeCloseTo(2 / 3, 2);
    expect(message).toMatch(/nearly dependent.*cpu backend/);
  });

  test('with the finisher off, are not said to be confirmed', async () => {
    const { evidence, message } = await project(problem, { backend: 'cpu', finisher: 'off' });
    expect(evidence).toEqual({ basis: 'residual', factorisations: 0, finished: false });
    expect(message).toMatch(/residual alone/);
  });

  test('warm-start from the finished duals', async () => {
    const projector = await createProjector(problem, { backend: 'cpu' });
    await projector.project();
    const { x, status } = await projector.project([3, 2, 5], { warmStart: true });
    expect([status, distance(x, [0, 0, 5]) < 1e-3]).toEqual(['solved', true]);
  });
});

const rising = (point) => ({
  point,
  constraints: [{ operator: { type: 'gradient' }, set: { type: 'box', lower: 0 } }],
});
const noisyRamp = (length) =>
  seeded(3)
    .vector(length)
    .map((value, i) => value + i / length);

test('isotonic regression matches pooling adjacent violators', async () => {
  const point = noisyRamp(20_000);
  const pools = [];
  for (const value of point) {
    pools.push([value, 1]);
    while (pools.length > 1 && pools.at(-2)[0] * pools.at(-1)[1] > pools.at(-1)[0] * pools.at(-2)[1]) {
      pools.pop().forEach((part, k) => (pools.at(-1)[k] += part));
    }
  }
  const { x, status } = await project(rising(point), { backend: 'cpu', tolerance: 1e-8 });
  expect(status).toBe('solved');
  expect(
    errorOf(
      x,
      pools.flatMap(([total, count]) => Array(count).fill(total / count)),
      point,
    ),
  ).toBeLessThan(1e-7);
});

test('the convex fit of a concave wave is its least-squares line', async () => {
  const length = 5001;
  const point = Float64Array.from({ length }, (_, i) => Math.sin((Math.PI * i) / (length - 1)) + 0.1 * (-1) ** i);
  const operators = [
    { type: 'convolution', kernel: [1, -2, 1] },
    { type: 'select', mask: [0, ...Array(length - 2).fill(1), 0] },
  ];
  point[0] = point[length - 1] = -0.2;
  const { x, status } = await project(
    { point, constraints: [{ operator: { type: 'compose', operators }, set: { type: 'box', lower: 0 } }] },
    { backend: 'cpu' },
  );
  expect(status).toBe('solved');
  expect(errorOf(x, Array(length).fill(sum(point) / length), point)).toBeLessThan(1e-4);
});

describe('far from small sets', () => {
  const scores = Float64Array.from(
    { length: 25 },
    (_, k) => 1e5 * ((k % 6 === 0 ? 3 : 0) + Math.sin(k) + (k % 5 === 3 ? 9 : 0)),
  );
  const columnSums = Array.from({ length: 5 }, (_, col) => [...scores.map((_, k) => Number(k % 5 === col))]);
  const problem = {
    point: scores,
    constraints: [
      { operator: { type: 'dense', matrix: columnSums }, set: { type: 'point', value: 1 } },
      { set: { type: 'simplex', blockSize: 5 } },
    ],
  };

  test.each([{ backend: 'cpu' }, { backend: 'cpu', finisher: 'off' }, { backend: 'webgpu' }])(
    '%o is solved only with the right sums',
    async (options) => {
      const result = await project(problem, options);
      expect(result.status).toBe(options.backend === 'cpu' ? 'solved' : 'precision-limit');
      if (result.status === 'solved') for (const row of columnSums) expect(dot(row, result.x)).toBeCloseTo(1, 2);
    },
  );

  test('verify fails a violation as large as the set', async () => {
    const result = await project(problem, { backend: 'cpu' });
    const x = result.x.slice();
    [x[0], x[1]] = [x[1], x[0]];
    expect([(await verify(problem, result)).ok, (await verify(problem, { ...result, x })).ok]).toEqual([true, false]);
  });
});

test('nearly dependent constraints with no common point are proven infeasible', async () => {
  const { problem } = illConditionedProblem(5, 1e-4, 0);
  const normal = seeded(1).vector(30);
  const clash = [1, -1].map((sign) => ({ set: { type: 'halfspace', normal: scaled(normal, sign), offset: -0.1 } }));
  expect(
    (await project({ ...problem, constraints: [...problem.constraints, ...clash] }, { backend: 'cpu' })).status,
  ).toBe('infeasible');
});

describe('interruptions', () => {
  test('reach the finisher, which reports its progress', async () => {
    const controller = new AbortController();
    const onProgress = ({ stage }) => stage === 'factorising' && controller.abort();
    const result = await project(rising(noisyRamp(300_000)), {
      backend: 'cpu',
      finisher: 'always',
      signal: controller.signal,
      onProgress,
    });
    expect([result.status, result.evidence.finished]).toEqual(['aborted', false]);
  });

  test.each(['cpu', 'webgpu'])('reach set-up on %s, which a later projection takes up again', async (backend) => {
    const problem = boxBallCone(20, 50);
    const projector = await createProjector(problem, { backend, timeLimit: 0 });
    const cut = await projector.project();
    expect([cut.status, cut.constraints[0].gamma, norm(minus(cut.x, problem.point))]).toEqual(['time-limit', NaN, 0]);
    expect(cut.constraints[0].violation).toBeGreaterThan(0);
    expect((await projector.project(undefined, { timeLimit: 100 })).status).toBe('solved');
    projector.destroy();
  });
});

test('a large, well-conditioned problem starts no factorisation', async () => {
  const problem = {
    point: seeded(1).vector(900, 3),
    constraints: [{ operator: denseOperator(seeded(2), 300, 900), set: { type: 'cone' } }],
  };
  expect((await project(problem, { backend: 'cpu' })).evidence).toMatchObject({ basis: 'residual', factorisations: 0 });
});
