/** For a job whose result is another picture than its input, and is made on the host. */
import { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import { viewsOf } from '../layout.js';
import { NO_MARGINS, tilesOf } from '../tiles.js';
import type { Delivery, Frame } from './frame.js';
import type { Gpu } from './gpu.js';
import { checkHostOutput } from './host.js';
import { isPixels, isTexture, newPixels, type Output } from './kinds.js';
import { openFrame, openGpu } from './open.js';
import type { Snapshot } from './snapshot.js';
import { createSurface } from './texels.js';

async function withFrame<T>(snapshot: Snapshot, use: (frame: Frame, gpu?: Gpu) => Promise<T>): Promise<T> {
  await snapshot.copied;
  const gpu = snapshot.device && (await openGpu(snapshot.device));
  let frame: Frame | undefined;
  try {
    frame = await openFrame(snapshot, gpu);
    frame.begin(snapshot);
    return await use(frame, gpu);
  } finally {
    await gpu?.destroy();
    frame?.destroy();
  }
}

/** The image's values. Of four channels, the last is dropped as alpha. */
export async function onHost(snapshot: Snapshot): Promise<Picture> {
  const { shape, axes, device, image } = snapshot;
  const { samples, scale } = device
    ? await withFrame(snapshot, (frame) => frame.fetch('input'))
    : { samples: Object(image).data, scale: isPixels(image) ? 1 / 255 : 1 };
  const data = samples instanceof Float64Array ? samples : new Float64Array(samples).map((value) => scale * value);
  return axes === 'YXA' ? { data: data.filter((_, i) => i % 4 < 3), shape: shape.with(2, 3) } : { data, shape };
}

/** A grey picture in the kind that the snapshot has. A texture is `r32float`, unless `output` is given. */
export async function likeSnapshot(
  { image, device }: Snapshot,
  { data, shape }: Picture,
  output?: Output,
): Promise<Delivery> {
  if (!device && !isPixels(image)) {
    if (output) checkHostOutput(output);
    return { data };
  }
  const format = isTexture(image) ? (isTexture(output) ? output.format : 'r32float') : undefined;
  const isColour = !device || /^(rgba|bgra)/.test(format ?? '');
  if (shape.length > 2 && (isColour || format)) throw new ProblemError('output', 'a volume is no ImageData or texture');
  const values = isColour ? new Float64Array(4 * data.length).map((_, i) => (i % 4 < 3 ? data[i >> 2] : 1)) : data;
  const made = isColour ? [...shape, 4] : shape;
  const blank = device ? createSurface(device, made, format) : newPixels(shape[1], shape[0]);
  if (isPixels(blank)) blank.data.fill(255);
  return withFrame({ kind: 'blank', shape: made, image: blank, device }, async (frame, gpu) => {
    if (output) frame.checkOutput(output);
    const [view] = viewsOf([values.length], 'X');
    const piece = gpu?.buffer('values', values.length) ?? values;
    gpu?.queue.write(piece as GPUBuffer, new Float32Array(values));
    const region = { view, tile: tilesOf(view, [], Infinity)[0], margins: NO_MARGINS };
    frame.blend(region, piece, { low: -Infinity, high: Infinity, holesOnly: false });
    return frame.deliver(output);
  }).finally(() => Object(blank).destroy?.());
}
