/** For a job whose result is another picture than its input, and is made on the host. */
import { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import { isOnDevice, isPixels, isTexture, type Delivery, type Image, type Surface } from './frame.js';
import { HostFrame, newPixels } from './host.js';
import { openFrame, type FrameOptions } from './open.js';

/** The image's values. Of four channels, the last is dropped as alpha. */
export async function onHost(image: Image, options: FrameOptions, field: string): Promise<Picture> {
  const frame = await openFrame(image, options, field);
  try {
    frame.take(image);
    const [{ samples, scale }, { shape, axes }] = [await frame.fetch('input'), frame];
    const data = samples instanceof Float64Array ? samples : new Float64Array(samples).map((value) => scale * value);
    return axes === 'YXA' ? { data: data.filter((_, i) => i % 4 < 3), shape: shape.with(2, 3) } : { data, shape };
  } finally {
    frame.destroy();
  }
}

/** A grey picture in the kind that `image` has. A texture is `r32float`, unless `output` is given. */
export async function likeImage(
  image: Image,
  { data, shape }: Picture,
  output: Surface | undefined,
  device?: GPUDevice,
): Promise<Delivery> {
  if (!isOnDevice(image) && !isPixels(image)) {
    if (output) new HostFrame(image, 'image').checkOutput(output);
    return { data };
  }
  const format = isTexture(image) ? (isTexture(output) ? output.format : 'r32float') : undefined;
  const isColour = isPixels(image) || /^(rgba|bgra)/.test(format ?? '');
  if (shape.length > 2 && (isColour || format)) throw new ProblemError('output', 'a volume is no ImageData or texture');
  const values = isColour ? new Float64Array(4 * data.length).map((_, i) => (i % 4 < 3 ? data[i >> 2] : 1)) : data;
  if (isPixels(image)) {
    if (output) new HostFrame(newPixels(shape[1], shape[0]), 'image').checkOutput(output);
    const pixels = isPixels(output) ? output : newPixels(shape[1], shape[0]);
    pixels.data.set(values.map((value) => 255 * value));
    return { data: new Float64Array(0), output: pixels };
  }
  const { DeviceFrame } = await import('./device.js');
  const frame = new DeviceFrame(device!, isColour ? [...shape, 4] : shape, format, 'output');
  try {
    if (output) frame.checkOutput(output);
    frame.put(values);
    return frame.deliver('result', output);
  } finally {
    frame.destroy();
  }
}
