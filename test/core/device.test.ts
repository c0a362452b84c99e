// What the library asks of a device, and what it does when the device fails.
import { describe, expect, test } from 'vitest';
import { BackendError, createProjector, project } from '../../src/node.js';
import { distance, errorOf, norm } from '../support/algebra.mjs';
import { countWork, newDevice, posingAsHardware, tap } from '../support/devices.mjs';
import { boxBallCone, denoisingProblem } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const small = boxBallCone(20, 50);
const large = boxBallCone(400, 1000);
const webgpu = (device, options) => ({ backend: 'webgpu', device, ...options });

/** The work of 160 more sweeps, checks included. */
async function workPerSweep(problem, matrixSize) {
  const device = await newDevice();
  const counts = countWork(device, matrixSize);
  const projector = await createProjector(problem, webgpu(device, { tolerance: 1e-6 }));
  const run = async (maxIterations) => {
    const before = { ...counts };
    expect((await projector.project(undefined, { maxIterations })).iterations).toBe(maxIterations);
    return Object.fromEntries(Object.keys(counts).map((key) => [key, counts[key] - before[key]]));
  };
  const [short, long] = [await run(26), await run(186)];
  projector.destroy();
  const perSweep = Object.fromEntries(Object.keys(counts).map((key) => [key, (long[key] - short[key]) / 160]));
  return { ...perSweep, created: long.created, peakBytes: counts.peakBytes };
}

describe('work', () => {
  test('a denoising sweep takes at most 12 dispatches, and the loop creates nothing', async () => {
    const work = await workPerSweep(denoisingProblem(64));
    expect(work.dispatches).toBeLessThanOrEqual(12);
    expect(work.readbacks).toBeLessThanOrEqual(0.1);
    expect(work.submissions).toBeLessThan(0.2);
    expect(work.created).toBe(0);
  });

  test('the next sweeps are submitted before a check is waited for', async () => {
    const device = await newDevice();
    const counts = countWork(device);
    const ahead = [];
    const onProgress = () => ahead.push(counts.readbacks - ahead.length - 1);
    await project(denoisingProblem(32), webgpu(device, { tolerance: 1e-6, maxIterations: 90, onProgress }));
    // The first check may already be the last, so it alone is waited for.
    expect(ahead).toEqual([0, 1, 1, 1, 1, 0]);
  });

  test('a dense sweep reads the matrix twice, from one copy', async () => {
    const { constraints, point } = boxBallCone(600, 600);
    const matrixSize = 4 * 600 * 600;
    const work = await workPerSweep(
      { point, constraints: [{ ...constraints[0], set: { type: 'point', value: 0 } }] },
      matrixSize,
    );
    expect(work.matrixBytes / matrixSize).toBeGreaterThanOrEqual(2);
    expect(work.matrixBytes / matrixSize).toBeLessThanOrEqual(2.1);
    expect(work.peakBytes / matrixSize).toBeLessThan(1.1);
  });

  test('a matrix over 128 MiB solves on a device with default limits', async () => {
    const [rows, cols] = [12_000, 4096];
    const random = seeded(7);
    // Three scaled copies of the identity (the last cut short) keep the sweeps few and the answer known.
    const data = new Float32Array(rows * cols);
    for (let row = 0; row < rows; row++) data[row * cols + (row % cols)] = 1 + Math.floor(row / cols);
    const point = random.vector(cols);
    const constraints = [
      { operator: { type: 'dense', matrix: { data, shape: [rows, cols] } }, set: { type: 'box', upper: 1 } },
    ];
    const result = await project({ point, constraints }, webgpu(await newDevice(), { tolerance: 1e-3 }));
    expect(result.status).toBe('solved');
    const answer = point.map((value, col) => Math.min(value, col + 2 * cols < rows ? 1 / 3 : 1 / 2));
    expect(errorOf(result.x, answer, point)).toBeLessThan(1e-3);
  });

  test('1,000 solves leak no buffers', async () => {
    const device = await newDevice();
    const counts = countWork(device);
    const problem = { point: [2, 0], constraints: [{ set: { type: 'box', upper: 1 } }] };
    for (let solve = 0; solve < 1000; solve++) await project(problem, webgpu(device, { maxIterations: 1 }));
    expect(counts.created).toBeGreaterThan(1000);
    expect(counts.live).toBe(0);
  });

  test('solves share a device without disturbing each other', async () => {
    const problems = [small, denoisingProblem(16), boxBallCone(10, 30, 2)];
    const together = await Promise.all(problems.map((problem) => project(problem, webgpu())));
    for (const [k, problem] of problems.entries()) expect(together[k].x).toEqual((await project(problem, webgpu())).x);
  });
});

const FAULTS = {
  'device-lost': (device) =>
    tap(
      device,
      'createCommandEncoder',
      onCall(5, () => device.destroy()),
    ),
  validation: (device) =>
    tap(
      device,
      'createCommandEncoder',
      onCall(5, (encoder) => encoder.popDebugGroup()),
    ),
  'out-of-memory': (device) => {
    // Drivers overcommit, so the error is planted in the scope that would catch it.
    const [push, pop] = [device.pushErrorScope.bind(device), device.popErrorScope.bind(device)];
    const open = [];
    device.pushErrorScope = (filter) => push(open[open.push(filter) - 1]);
    device.popErrorScope = () =>
      open.pop() === 'out-of-memory' ? pop().then(() => ({ message: 'no memory' })) : pop();
  },
};

function onCall(number, action) {
  let calls = 0;
  return (result) => ++calls === number && action(result);
}

describe.each(Object.keys(FAULTS))('%s', (code) => {
  test('rejects with a typed error, and frees its buffers', async () => {
    const device = await newDevice();
    const counts = countWork(device);
    FAULTS[code](device);
    const error = await project(small, webgpu(device)).catch((failure) => failure);
    expect(error).toBeInstanceOf(BackendError);
    expect([error.code, counts.live]).toEqual([code, 0]);
  });

  test('under auto, continues on the CPU and says so', async () => {
    const device = posingAsHardware(await newDevice());
    FAULTS[code](device);
    const result = await project(large, { device });
    expect(result).toMatchObject({ status: 'solved', backend: 'cpu', backendReason: expect.stringMatching(/WebGPU/) });
  });
});

test('a device that silently does nothing is not believed', async () => {
  const device = await newDevice();
  tap(device, 'createCommandEncoder', (encoder) =>
    tap(encoder, 'beginComputePass', (pass) => (pass.dispatchWorkgroups = () => {})),
  );
  expect((await project(denoisingProblem(8), webgpu(device))).status).not.toBe('solved');
});

test('a vector past the binding limit is refused by name', async () => {
  const problem = { point: 0, shape: [2 ** 25 + 4], constraints: [{ set: { type: 'box', lower: 1 } }] };
  await expect(project(problem, webgpu(await newDevice()))).rejects.toMatchObject({
    code: 'limit',
    message: expect.stringMatching(/128 MiB/),
  });
});

describe('auto', () => {
  test('keeps small problems, and software adapters, on the CPU', async () => {
    const hardware = posingAsHardware(await newDevice());
    expect(await project(small, { device: hardware })).toMatchObject({
      backend: 'cpu',
      backendReason: expect.stringMatching(/too small/),
    });
    const software = Object.defineProperty(await newDevice(), 'adapterInfo', {
      value: { device: 'llvmpipe', isFallbackAdapter: false },
    });
    expect(await project(large, { device: software })).toMatchObject({
      backend: 'cpu',
      backendReason: expect.stringMatching(/software/),
    });
  });

  test('gives large problems to hardware, and finishes in f64 from its duals', async () => {
    const device = posingAsHardware(await newDevice());
    const result = await project(large, { device, tolerance: 1e-10, history: true });
    expect(result).toMatchObject({
      status: 'solved',
      backend: 'cpu',
      backendReason: expect.stringMatching(/f32's limit/),
    });
    const handover = Number(/after (\d+) sweeps/.exec(result.backendReason)[1]);
    expect(result.history.find(({ iterations }) => iterations > handover).residual).toBeLessThan(1e-4);
    const cold = await project(large, { backend: 'cpu', tolerance: 1e-10 });
    expect(distance(result.x, cold.x)).toBeLessThan(1e-7 * norm(cold.x));
  });
});
