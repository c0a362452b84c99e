// What other programs rely on: their own operators and sets, their own buffers, and many points at once.
import { describe, expect, test } from 'vitest';
import { encodeProblem, decodeProblem } from '../../src/io/index.js';
import { createProjector, project, projectMany } from '../../src/node.js';
import { distance, errorOf } from '../support/algebra.mjs';
import { countWork, newDevice, tap } from '../support/devices.mjs';
import { denoisingProblem, denseOperator, illConditionedProblem, randomOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const device = await newDevice();
const BACKENDS = ['cpu', 'webgpu'];
const random = seeded(5);

describe('custom operators and sets', () => {
  const point = random.vector(20).map((value) => 300 * value);
  const functions = {
    forward: (x, out) => out.forEach((_, i) => (out[i] = 2 * (x[i + 1] - x[i]))),
    adjoint: (y) => Float64Array.from({ length: 20 }, (_, j) => 2 * ((y[j - 1] ?? 0) - (y[j] ?? 0))),
  };
  const wgsl = `fn forward(i: u32) -> f32 { return data[0] * (input[i + 1u] - input[i]); }
    fn adjoint(j: u32) -> f32 {
      var y = 0.0;
      if (j > 0u) { y += input[j - 1u]; }
      if (j < 19u) { y -= input[j]; }
      return data[0] * y;
    }`;
  const operator = { type: 'custom', shape: [19], data: [2], wgsl, ...functions };
  const set = {
    type: 'custom',
    project: (z) => z.map((value) => Math.max(value, 10)),
    wgsl: 'fn project(i: u32) -> f32 { return max(input[i], 10.0); }',
  };
  const withParts = (own, ownSet = set) => ({ point, constraints: [{ operator: own, set: ownSet }] });
  const builtIn = withParts({ type: 'difference' }, { type: 'box', lower: 5 });

  test.each([
    ['cpu', 'cpu', operator, set],
    ['webgpu', 'webgpu', operator, set],
    ['auto', 'cpu', { ...operator, wgsl: undefined }, set],
    ['auto', 'webgpu', { type: 'custom', shape: [19], data: [2], wgsl }, { type: 'custom', wgsl: set.wgsl }],
  ])('under %s they run on %s, and agree with the built-in ones', async (backend, used, own, ownSet) => {
    const [result, exact] = [
      await project(withParts(own, ownSet), { backend, device }),
      await project(builtIn, { tolerance: 1e-10 }),
    ];
    expect([result.status, result.backend]).toEqual(['solved', used]);
    expect(errorOf(result.x, exact.x, point)).toBeLessThan(3e-3);
  });

  test.each([
    [
      { ...operator, adjoint: (y, out) => out.set(y) },
      'cpu',
      /constraints\[0\].operator: adjoint is not the transpose/,
    ],
    [{ ...operator, wgsl: wgsl.replace('j > 0u', 'j > 1u') }, 'webgpu', /operator.wgsl: adjoint is not the transpose/],
    [{ ...operator, wgsl: wgsl.replace('var y =', 'var y') }, 'webgpu', /wgsl: does not compile \(line 3\)/],
    [{ ...operator, wgsl: wgsl.replace('adjoint', 'back') }, 'webgpu', /must define fn adjoint/],
    [{ ...operator, data: [3] }, 'webgpu', /other values than the JavaScript/],
    [{ ...operator, wgsl: undefined }, 'webgpu', /wgsl: is needed/],
    [{ ...operator, shape: [20] }, 'cpu', /forward: gave NaN for entry 19/],
    [{ ...operator, adjoint: undefined }, 'cpu', /adjoint: must be a function/],
  ])('fault %# is caught at set-up', (own, backend, message) =>
    expect(createProjector(withParts(own), { backend, device })).rejects.toThrow(message),
  );

  test('a custom set can be proven to conflict, and a false projection is refused', async () => {
    expect((await project({ point, constraints: [{ set }, { set: { type: 'ball', radius: 1 } }] })).status).toBe(
      'infeasible',
    );
    await expect(
      project(withParts(operator, { type: 'custom', project: (z) => z.map((value) => value / 2) })),
    ).rejects.toThrow(/not a projection/);
  });

  test('files never carry code', async () => {
    expect(() => encodeProblem(withParts(operator))).toThrow(/never carry code/);
    await expect(decodeProblem(Buffer.from(JSON.stringify(withParts(operator))), 'p.json')).rejects.toThrow(
      /never carry code/,
    );
  });
});

describe('GPUBuffers', () => {
  const [MAP_READ, COPY_SRC, COPY_DST, STORAGE] = [1, 4, 8, 128];
  async function download(owner, buffer) {
    const [staging, encoder] = [
      owner.createBuffer({ size: buffer.size, usage: MAP_READ | COPY_DST }),
      owner.createCommandEncoder(),
    ];
    encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size);
    owner.queue.submit([encoder.finish()]);
    await staging.mapAsync(MAP_READ);
    return new Float32Array(staging.getMappedRange().slice());
  }

  test.each([
    ['copied', COPY_SRC | COPY_DST, undefined],
    ['bound, with weights', STORAGE, Float64Array.from({ length: 1024 }, (_, i) => 1 + (i % 3))],
  ])('frames that are %s stay on the device', async (_, usage, weights) => {
    const own = await newDevice();
    const problem = { ...denoisingProblem(32), weights };
    const [frame, output] = [COPY_DST, COPY_SRC].map((needed) =>
      own.createBuffer({ size: 4096, usage: usage | needed }),
    );
    let largest = 0;
    tap(own, 'createBuffer', (buffer) => tap(buffer, 'mapAsync', () => (largest = Math.max(largest, buffer.size))));
    tap(
      own.queue,
      'writeBuffer',
      (__, buffer, ___, ____, _____, size) => buffer !== frame && (largest = Math.max(largest, size)),
    );
    const projector = await createProjector(
      { ...problem, point: frame, shape: [32, 32] },
      { device: own, output, tolerance: 1e-3 },
    );
    for (const [k, gain] of [1, 1.01, 0.98].entries()) {
      const data = Float32Array.from(problem.point.data, (value) => gain * value);
      own.queue.writeBuffer(frame, 0, data);
      largest = 0;
      const result = await projector.project(frame, { warmStart: true });
      if (k > 0) expect(largest).toBeLessThan(256);
      const exact = await project(
        { ...problem, point: { data, shape: [32, 32] } },
        { backend: 'cpu', tolerance: 1e-6 },
      );
      expect([result.status, result.x.length]).toEqual(['solved', 0]);
      expect(errorOf(await download(own, output), exact.x, data)).toBeLessThan(0.02);
      expect(result.distance / exact.distance).toBeCloseTo(1, 1);
    }
    projector.destroy();
  });

  test('a point of any size may come back to the host, and bad buffers are named', async () => {
    const point = device.createBuffer({ size: 8, usage: STORAGE | COPY_DST });
    const problem = { point, constraints: [{ set: { type: 'box', lower: 0 } }] };
    for (const scale of [1, 1e-12, 1e12]) {
      device.queue.writeBuffer(point, 0, Float32Array.of(-3 * scale, 4 * scale));
      expect(distance((await project(problem, { device })).x, [0, 4 * scale]) / scale).toBeLessThan(1e-6);
    }
    await expect(project({ ...problem, shape: [3] }, { device })).rejects.toThrow(/point: the buffer has 8 bytes/);
    await expect(project(problem, { device, backend: 'cpu' })).rejects.toThrow(/point: a GPUBuffer needs/);
    device.queue.writeBuffer(point, 0, Float32Array.of(NaN, 1));
    await expect(project(problem, { device })).rejects.toThrow(/not finite/);
  });
});

describe.each(BACKENDS)('many points on %s', (backend) => {
  async function expectAsLoop(problem, points, allowed = 5e-3) {
    const many = await projectMany(problem, points, { backend, device });
    expect([many.backend, many.statuses]).toEqual([backend, points.map(() => 'solved')]);
    for (const [k, point] of points.entries()) {
      const alone = await project({ ...problem, point }, { backend: 'cpu', tolerance: 1e-8 });
      expect(distance(many.x.subarray(k * point.length, (k + 1) * point.length), alone.x)).toBeLessThanOrEqual(
        allowed * alone.distance,
      );
      expect(Math.abs(many.distances[k] - alone.distance)).toBeLessThanOrEqual(allowed * alone.distance);
    }
  }

  test('each gets its own answer, whatever its size', () => {
    const constraints = [
      {
        operator: denseOperator(random, 7, 13),
        set: { type: 'box', lower: -1, upper: random.vector(7).map(Math.abs) },
      },
      { set: { type: 'halfspace', normal: random.vector(13), offset: 0.1 } },
      { set: { type: 'ball', radius: 30, p: 1 } },
    ];
    const points = Array.from({ length: 11 }, (_, k) => random.vector(13).map((value) => value * k));
    return expectAsLoop({ weights: random.vector(13).map((value) => 1 + value ** 2), constraints }, points);
  });

  test.each([1, 2, 3, 4, 5, 6, 7, 8])('random operator %i', (seed) => {
    const own = seeded(seed);
    const problem = {
      shape: [5, 6],
      constraints: [],
      penalties: [{ operator: randomOperator(own, [5, 6]), cost: { type: 'l1', weight: 0.1 } }],
    };
    return expectAsLoop(problem, [own.vector(30), own.vector(30), own.vector(30)]);
  });
});

test('many points: a conflict, a limit and nearly dependent rows show in the statuses and answers', async () => {
  const conflict = { constraints: [{ set: { type: 'box', lower: 2 } }, { set: { type: 'ball', radius: 1 } }] };
  const points = [
    [0, 0],
    [1, 5],
  ];
  expect((await projectMany(conflict, points)).statuses).toEqual(['infeasible', 'infeasible']);
  expect((await projectMany(conflict, points, { maxIterations: 2 })).statuses).toEqual([
    'max-iterations',
    'max-iterations',
  ]);
  await expect(projectMany(conflict, [[0, 0], [1]])).rejects.toThrow(/points\[1\]: has 1 values/);
  for (const seed of [1, 2, 3, 4]) {
    const { problem, answer } = illConditionedProblem(seed, 1e-6, 0);
    const { x, status } = await projectMany(problem, [problem.point, problem.point]);
    expect([status, errorOf(x.subarray(answer.length), answer, problem.point) < 1e-2]).toEqual(['solved', true]);
  }
});

test('many points take no more dispatches than a few', async () => {
  const problem = { constraints: [{ operator: denseOperator(random, 20, 40), set: { type: 'box', upper: 0 } }] };
  const dispatches = [];
  for (const count of [10, 1000]) {
    const own = await newDevice();
    const counts = countWork(own);
    await projectMany(
      problem,
      { data: random.vector(40 * count), shape: [count, 40] },
      { backend: 'webgpu', device: own, maxIterations: 10, tolerance: 0 },
    );
    dispatches.push(counts.dispatches);
  }
  expect(dispatches[1]).toBe(dispatches[0]);
});
