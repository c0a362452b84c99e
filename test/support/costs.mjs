// What a large job asks of a device. A software adapter would take minutes over it, so its sweeps are counted and not run.
import * as imaging from '../../dist/imaging.js';
import { applyOperator } from '../../dist/node.js';
import { pixelsOf, textureOf } from './clips.mjs';
import { countWork, newDevice, posingAsHardware, tap } from './devices.mjs';
import { drawing, withNoise } from './problems.mjs';
import { seeded } from './random.mjs';
import { countTraffic } from './traffic.mjs';

const SUMS_BYTES = 32;

/** Each job's input and options. */
export function jobsOn(truth) {
  const random = seeded(1);
  const angles = Array.from({ length: 180 }, (_, k) => k);
  const [side] = truth.shape;
  const blur = { type: 'convolution', kernel: imaging.gaussianKernel(2) };
  return {
    removeNoise: () => [withNoise(truth, 0.1), {}],
    removeBlur: () => [withNoise(applyOperator(blur, truth), 0.01), { width: 2 }],
    fillHoles: () => [{ ...truth, data: truth.data.map((value) => (random.uniform() < 0.6 ? NaN : value)) }, {}],
    reconstruct: () => [withNoise(applyOperator({ type: 'radon', angles }, truth), side / 512), { size: side }],
  };
}

/** `dry()` stops all kernels but the probe from running, and `cost()` gives what was asked since the last call. */
async function watchedDevice() {
  const device = posingAsHardware(await newDevice());
  const [work, traffic, made] = [countWork(device), countTraffic(device), { synchronous: 0 }];
  for (const kind of ['Compute', 'Render']) tap(device, `create${kind}Pipeline`, () => made.synchronous++);
  let before = {};
  return {
    device,
    dry: () => (traffic.runs = (code) => code.includes('CELL_PIXELS')),
    cost() {
      const now = { ...work, bytes: traffic.bytes, dispatches: traffic.dispatches };
      const since = Object.entries(now).map(([key, value]) => [key, value - (before[key] ?? 0)]);
      before = now;
      return { ...Object.fromEntries(since), ...made, peakBytes: work.peakBytes };
    },
  };
}

/** Of the second of two 1080p frames in colour. A live one finds its readbacks held up, and `hasWaited` if it then does not end. */
export async function costOfFrames(options) {
  const { device, dry, cost } = await watchedDevice();
  const frame = (height, width, seed) => textureOf(device, pixelsOf(withNoise(drawing(height, width, 3), 0.05, seed)));
  const common = { ...options, device, noise: 0.05 };
  // The self-check runs once a device, and is no part of a job.
  await imaging.removeNoise(frame(32, 80, 1), common);
  dry();
  let held = Promise.resolve();
  tap(device, 'createBuffer', (buffer) => {
    const map = buffer.mapAsync.bind(buffer);
    buffer.mapAsync = (...args) => Promise.all([map(...args), held]).then(() => {});
  });
  const [first, second] = [1, 2].map((seed) => frame(1080, 1920, seed));
  const restorer = imaging.createRestorer('removeNoise', { ...common, output: first });
  await restorer.restore(first);
  cost();
  let [release, timer] = [];
  if (options.live) held = new Promise((resolve) => (release = resolve));
  const late = new Promise((resolve) => (timer = setTimeout(resolve, 20_000, true)));
  const hasWaited = await Promise.race([restorer.restore(second).then(() => !options.live), late]);
  const result = { ...cost(), hasWaited };
  clearTimeout(timer);
  release?.();
  restorer.destroy();
  return result;
}

/**
 * Kernels that do not run tell nothing of when to stop. So the job takes as many sweeps as it really does on the CPU, unless
 * `maxIterations` is given, and a fill ends at its second look at the sums, which is where these holes settle.
 */
export async function costOfJob(name, shape, more) {
  const { device, dry, cost } = await watchedDevice();
  const run = (truth, options) => {
    const [input, own] = jobsOn(truth)[name]();
    return { ...imaging }[name](input, { ...own, ...options });
  };
  const onDevice = { device, backend: 'webgpu' };
  await run(drawing(48, 48, shape[2]), { ...onDevice, maxIterations: 1 });
  dry();
  let looks = 0;
  tap(device, 'createBuffer', (buffer, { size }) => {
    if (size === SUMS_BYTES)
      tap(buffer, 'getMappedRange', (range) => new Float32Array(range).fill(Number(looks++ % 3 === 0), 2, 4));
  });
  cost();
  const maxIterations = more?.maxIterations ?? (await run(drawing(...shape), { backend: 'cpu' })).report.iterations;
  await run(drawing(...shape), { ...onDevice, maxIterations, ...more });
  const result = cost();
  device.destroy();
  return result;
}

/** Of a cone beam, at the device's default limits. */
export async function costOfScan(projections, options) {
  const { device, dry, cost } = await watchedDevice();
  const onDevice = { ...options, device, backend: 'webgpu' };
  await imaging.reconstruct(
    { data: new Float32Array(12 * 4 * 8), shape: [12, 4, 8] },
    { ...onDevice, size: 8, maxIterations: 1 },
  );
  dry();
  cost();
  await imaging.reconstruct(projections, { ...onDevice, onSlices() {} });
  const result = cost();
  device.destroy();
  return result;
}
