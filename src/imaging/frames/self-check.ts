/** Guards against a bad driver: when a device first holds a frame, a small one must come through it as on the host. */
import { noiseVector } from '../../base/vectors.js';
import { describeDevice } from '../../gpu/device.js';
import { failedSelfCheck } from '../../gpu/faults.js';
import { viewsOf } from '../layout.js';
import { NO_MARGINS, tilesOf } from '../tiles.js';
import { DeviceFrame } from './device.js';
import type { Frame, Piece } from './frame.js';
import { Gpu } from './gpu.js';
import { HostFrame } from './host.js';
import { createSurface } from './texels.js';

const SHAPE = [9, 21, 4];
/** A step of a byte may round either way. */
const MOST_ERROR = 1.01 / 255;

const checks = new WeakMap<GPUDevice, Promise<void>>();

/** Cuts a piece with holes in it, and fills the frame's holes from another. Returns the piece, and then the result. */
async function passThrough(
  frame: Frame,
  [cut, fill]: Piece[],
  read: () => Promise<ArrayLike<number>>,
): Promise<number[]> {
  const [view] = viewsOf(SHAPE, 'YXA');
  const region = { view, tile: tilesOf(view, [], Infinity)[0], margins: NO_MARGINS };
  frame.crop(region, { from: 'input', outside: 'scene', keep: [0.1, Infinity] }, cut);
  frame.blend(region, fill, { low: 0, high: 1, holesOnly: true });
  const [piece, { samples, scale }] = await Promise.all([read(), frame.fetch('result')]);
  return [
    ...Array.from(piece, (value) => (Number.isNaN(value) ? -1 : value)),
    ...Array.from(samples, (value) => scale * value),
  ];
}

async function compare(device: GPUDevice): Promise<void> {
  const [height, width] = SHAPE;
  const data = Uint8ClampedArray.from(noiseVector(4 * height * width), (value) => 128 + 100 * value);
  const holes = { mask: Uint8Array.from(data, (_, i) => Number(i % 7 === 0)), views: viewsOf(SHAPE, 'YXA') };
  const [fill, cut] = [Float32Array.from(noiseVector(3 * height * width, 2)), new Float32Array(3 * height * width)];
  const host = new HostFrame();
  host.begin({ kind: '', shape: SHAPE, image: { data, width, height } }, holes);
  const expected = await passThrough(host, [cut, fill], async () => cut);

  const gpu = new Gpu(device);
  const made: { destroy(): void }[] = [];
  try {
    const image = gpu.faults.capture(() => {
      const texture = createSurface(device, SHAPE, 'rgba8unorm') as GPUTexture;
      device.queue.writeTexture({ texture }, data, { bytesPerRow: 4 * width }, [width, height]);
      return texture;
    });
    const snapshot = { kind: '', shape: SHAPE, image, device };
    const [frame, pieces] = [
      new DeviceFrame(gpu, snapshot),
      ['cut', 'fill'].map((name) => gpu.buffer(name, fill.length)),
    ];
    made.push(image, frame);
    gpu.queue.write(pieces[1], fill);
    frame.begin(snapshot, holes);
    const found = await passThrough(frame, pieces, async () => (await gpu.queue.read([pieces[0]]))[0]);
    const error = found.reduce((most, value, i) => Math.max(most, Math.abs(value - expected[i])), 0);
    if (!(error <= MOST_ERROR)) throw failedSelfCheck(describeDevice(device).name, ['frames'], error);
  } finally {
    await gpu.destroy();
    for (const each of made) each.destroy();
  }
}

/** The software adapters are covered by the test suite. */
export async function checkFrames(device: GPUDevice): Promise<void> {
  if (describeDevice(device).software) return;
  if (!checks.has(device)) checks.set(device, compare(device));
  await checks.get(device)!.catch((error: unknown) => {
    if (Object(error).code !== 'self-check') checks.delete(device);
    throw error;
  });
}
