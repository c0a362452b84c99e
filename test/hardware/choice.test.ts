// `auto` on devices that pose as fast and as slow, by a clock that charges for what they are given.
import { afterEach, expect, test, vi } from 'vitest';
import { removeNoise } from '../../src/imaging/index.js';
import { chooseBackend, project } from '../../src/node.js';
import { countWork, newDevice, posingAsHardware, tap } from '../support/devices.mjs';
import { boxBallCone, drawing, withNoise } from '../support/problems.mjs';

const boxed = (rows, cols) => ({
  ...boxBallCone(rows, cols),
  constraints: boxBallCone(rows, cols).constraints.slice(0, 1),
});
const [long, short] = [boxed(1030, 2000), boxed(400, 1000)];
const LOOSE = { tolerance: 0.3, finisher: 'off', threads: 1 };

/** The clock stands still but for `priceOf(shader)` ms a dispatch, and `tick` ms each time that it is read. */
async function pricedDevice(priceOf, tick = 0) {
  const [device, codes] = [posingAsHardware(await newDevice()), new WeakMap()];
  let now = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => (now += tick));
  tap(device, 'createShaderModule', (module, { code }) => codes.set(module, code));
  tap(device, 'createComputePipelineAsync', (made, { compute }) =>
    made.then((pipeline) => codes.set(pipeline, codes.get(compute.module))),
  );
  tap(device, 'createCommandEncoder', (encoder) =>
    tap(encoder, 'beginComputePass', (pass) =>
      tap(pass, 'setPipeline', (_, pipeline) => (now += priceOf(codes.get(pipeline) ?? ''))),
    ),
  );
  return device;
}
const isOnePass = (code) => code.includes('overLanes');

afterEach(() => vi.restoreAllMocks());

test('a slow device loses to the CPU, which answers to the last bit as `cpu` does, and is not timed again', async () => {
  const device = await pricedDevice(() => 100, 0.01);
  const result = await project(long, { device, ...LOOSE });
  expect([result.backend, result.backendReason]).toEqual([
    'cpu',
    expect.stringMatching(/^a sweep took \d+ ms on WebGPU.* and [\d.]+ ms on the CPU$/),
  ]);
  expect(result.x).toEqual((await project(long, { backend: 'cpu', ...LOOSE })).x);
  const counts = countWork(device);
  for (const problem of [long, boxed(700, 1000)])
    expect(await chooseBackend(problem, { device, ...LOOSE })).toEqual({
      backend: 'cpu',
      reason: `on an earlier problem of this kind, ${result.backendReason}`,
    });
  expect(counts.created).toBe(0);
});

test('a fast device wins without a run on the CPU, and keeps the kernels that are faster on it', async () => {
  let onePasses = 0;
  const device = await pricedDevice((code) => (isOnePass(code) ? (onePasses++, 30) : 1e-3));
  const { backend, reason } = await chooseBackend(long, { device, ...LOOSE });
  expect([backend, reason]).toEqual([
    'webgpu',
    expect.stringMatching(/with its plain kernels \(30 ms with the others\), and the CPU would take over/),
  ]);
  onePasses = 0;
  expect([await project(long, { device, ...LOOSE }), onePasses]).toMatchObject([
    { status: 'solved', backend: 'webgpu' },
    0,
  ]);
});

test('a small or short solve pays for no timing, and an abort ends it', async () => {
  const device = await pricedDevice(() => 100);
  const counts = countWork(device);
  expect((await project(short, { device, ...LOOSE })).backendReason).toMatch(/too small/);
  expect((await removeNoise(withNoise(drawing(32), 0.1), { device })).report.backendReason).toMatch(/too small/);
  expect((await chooseBackend(long, { device, maxIterations: 10 })).reason).toMatch(/is large/);
  expect(counts.created).toBe(0);
  expect([(await project(long, { device, signal: AbortSignal.abort() })).status, counts.live]).toEqual(['aborted', 0]);
});
