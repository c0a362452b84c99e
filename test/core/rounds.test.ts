// The engine for weights of 0, together with buffers, chains and warm starts.
import { describe, expect, test } from 'vitest';
import { createProjector, project } from '../../src/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { bufferOf, contentsOf, newDevice, tap } from '../support/devices.mjs';
import { denseOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const device = await newDevice();
const random = seeded(12);
const [shape, size] = [[16, 20], 320];
const noisy = random.vector(size, 0.2).map((value, j) => value + Number(j % 20 > 9));
const known = noisy.map((_, j) => (j % 7 > 1 ? 1 + (j % 2) : 0));
const smoothness = { operator: { type: 'gradient' }, cost: { type: 'squares', weight: 0.5 } };
const withHoles = noisy.map((value, j) => (known[j] ? value : j % 2 ? NaN : 1e20));
const PROBLEMS = {
  mixed: { point: withHoles, shape, weights: known, penalties: [smoothness] },
  'all 0': {
    point: withHoles,
    shape,
    weights: 0,
    penalties: [smoothness, { cost: { type: 'squares', center: noisy, weight: known } }],
  },
};
const exact = await project(PROBLEMS.mixed, { backend: 'cpu', tolerance: 1e-10 });
const expectAnswer = (x) => expect(distance(x, exact.x)).toBeLessThan(2e-3 * norm(exact.x));

describe.each(Object.entries(PROBLEMS))('with weights that are %s', (_, problem) => {
  test('a GPUBuffer goes in and out, whatever it holds under a weight of 0, and no vector reaches the host', async () => {
    const own = await newDevice();
    const [point, output] = [bufferOf(own, withHoles), bufferOf(own, new Float32Array(size))];
    await using projector = await createProjector({ ...problem, point }, { device: own, output });
    let longest = 0;
    const watch = (encoder) => {
      const copy = encoder.copyBufferToBuffer.bind(encoder);
      encoder.copyBufferToBuffer = (from, start, to, at, bytes) => {
        if (to.usage & 1) longest = Math.max(longest, bytes / 4);
        return copy(from, start, to, at, bytes);
      };
    };
    tap(own, 'createCommandEncoder', watch);
    const cold = await projector.project();
    expect(longest).toBeGreaterThan(0);
    expect(longest).toBeLessThan(size / 4);
    expect([cold.status, cold.objective]).toEqual(['solved', expect.closeTo(exact.objective, 2)]);
    expectAnswer(await contentsOf(own, output));
    const warm = await projector.project(undefined, { warmStart: true });
    expect([warm.status, warm.iterations < cold.iterations]).toEqual(['solved', true]);
  });

  test.each(['cpu', 'webgpu'])('a chain on %s converges, and its duals are in the user’s units', async (backend) => {
    await using projector = await createProjector(problem, { backend, device });
    await projector.advance(9);
    const report = await projector.converge();
    expect([report.status, report.objective]).toEqual(['solved', expect.closeTo(exact.objective, 2)]);
    const { x, duals } = await projector.snapshot();
    expectAnswer(x);
    expect(distance(duals[0], exact.duals[0])).toBeLessThan(0.01 * norm(exact.duals[0]));
    await projector.load({ point: noisy, duals });
    expect(distance((await projector.snapshot()).duals[0], duals[0])).toBeLessThan(1e-5 * norm(duals[0]));
  });
});

test('a ball behind a large matrix keeps up with the tuning', async () => {
  const operator = denseOperator(random, 400, 700);
  const set = { type: 'ball', radius: 1, center: random.vector(400) };
  const problem = {
    point: 0,
    shape: [700],
    penalties: [{ cost: { type: 'squares', weight: 40 } }],
    constraints: [{ operator, set }],
  };
  const [free, held] = await Promise.all(
    [0, 1].map((weights) => project({ ...problem, weights }, { backend: 'cpu', finisher: 'off', maxIterations: 3000 })),
  );
  expect(free.status).toBe('solved');
  expect(distance(free.x, held.x)).toBeLessThan(2e-3 * norm(held.x));
});

test.each(Object.entries(PROBLEMS))(
  'with weights that are %s, a result is a warm start, also when the finisher gave it',
  async (_, problem) => {
    await using projector = await createProjector(problem, { backend: 'cpu' });
    const first = await projector.project(undefined, { finisher: 'always' });
    expect(first.evidence.finished).toBe(true);
    const again = [
      await projector.project(undefined, { warmStart: true }),
      await project(problem, { backend: 'cpu', warmStart: first }),
    ];
    for (const { status, iterations } of again) expect([status, iterations]).toEqual(['solved', 16]);
  },
);
