// What the library asks of a device, and what it does when the device fails.
import { describe, expect, test } from 'vitest';
import { BackendError, createProjector, project } from '../../src/node.js';
import { countWork, newDevice, posingAsHardware, tap } from '../support/devices.mjs';
import { FAULTS } from '../support/faults.mjs';
import { boxBallCone, denoisingProblem } from '../support/problems.mjs';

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

  test('200 solves leak no buffers', async () => {
    const device = await newDevice();
    const counts = countWork(device);
    const problem = { point: [2, 0], constraints: [{ set: { type: 'box', upper: 1 } }] };
    for (let solve = 0; solve < 200; solve++) await project(problem, webgpu(device, { maxIterations: 1 }));
    expect(counts.created).toBeGreaterThan(1000);
    expect(counts.live).toBe(0);
  });

  test('solves share a device without disturbing each other', async () => {
    const problems = [small, denoisingProblem(16), boxBallCone(10, 30, 2)];
    const together = await Promise.all(problems.map((problem) => project(problem, webgpu())));
    for (const [k, problem] of problems.entries()) expect(together[k].x).toEqual((await project(problem, webgpu())).x);
  });
});

describe.each(Object.keys(FAULTS))('%s', (code) => {
  test('rejects with a typed error, and frees its buffers', async () => {
    const device = await newDevice();
    const counts = countWork(device);
    FAULTS[code](device);
    const error = await project(small, webgpu(device)).catch((failure) => failure);
    expect(error).toBeInstanceOf(BackendError);
    expect([error.code, counts.live]).toEqual([code, 0]);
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
});
