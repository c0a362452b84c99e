/** Brings a part of a layer where a kernel can reach it. A texture may be far larger than any buffer that can be bound. */
import { product } from '../../base/vectors.js';
import type { View } from '../layout.js';
import type { Fetched } from './frame.js';
import type { Gpu } from './gpu.js';
import { isBuffer } from './kinds.js';
import { BUFFER, bytesPerRowOf, formatOf, samplesOf } from './texels.js';

export interface Window {
  buffer: GPUBuffer;
  /** Its first row and pixel, and the bytes from one row to the next. */
  place: number[];
  /** Queues the copy back into the layer. */
  close(): void;
}

/** Covers the view's box from the first place to the last. A buffer is its own window. */
export function openWindow(
  gpu: Gpu,
  name: string,
  layer: GPUBuffer | GPUTexture,
  { offset, sides, strides }: View,
  corners: number[][],
): Window {
  if (isBuffer(layer)) return { buffer: layer, place: [0, 0, 0], close() {} };
  const format = formatOf(layer);
  const [[top, left], [bottom, right]] = corners.map((place) => {
    const index = place.reduce(
      (sum, at, axis) => sum + Math.min(Math.max(at, 0), sides[axis] - 1) * strides[axis],
      offset,
    );
    const pixel = Math.floor(index / format.channels);
    return [Math.floor(pixel / layer.width), pixel % layer.width];
  });
  const size = [right - left + 1, bottom - top + 1];
  const bytesPerRow = bytesPerRowOf(size[0], format);
  const buffer = gpu.buffer(`tile ${name}`, roundedUp((bytesPerRow * size[1]) / 4));
  const [texels, rows] = [
    { texture: layer, origin: [left, top] },
    { buffer, bytesPerRow },
  ];
  gpu.queue.push([(encoder) => encoder.copyTextureToBuffer(texels, rows, size)]);
  return {
    buffer,
    place: [top, left, bytesPerRow],
    close: () => gpu.queue.push([(encoder) => encoder.copyBufferToTexture(rows, texels, size)]),
  };
}

/** By up to a sixteenth, so that the tiles of a picture mostly share one buffer. */
function roundedUp(length: number): number {
  const step = 2 ** Math.max(Math.floor(Math.log2(length)) - 4, 0);
  return step * Math.ceil(length / step);
}

/** The copies are queued before it returns, so the layer may then change. */
export async function fetchLayer(gpu: Gpu, layer: GPUBuffer | GPUTexture, shape: number[]): Promise<Fetched> {
  const [{ device, faults, queue }, format] = [gpu, formatOf(layer)];
  const [height, width] = isBuffer(layer) ? [1, product(shape)] : shape;
  const line = width * format.channels * format.bytes;
  const bytesPerRow = isBuffer(layer) ? line : bytesPerRowOf(width, format);
  const most = Math.floor(device.limits.maxBufferSize / bytesPerRow);
  const bands = Array.from({ length: Math.ceil(height / most) }, (_, k) => {
    const [top, rows] = [k * most, Math.min(most, height - k * most)];
    const buffer = faults.capture(() =>
      device.createBuffer({ size: rows * bytesPerRow, usage: BUFFER.read | BUFFER.to }),
    );
    queue.push([
      (encoder) =>
        isBuffer(layer)
          ? encoder.copyBufferToBuffer(layer, 0, buffer, 0, line)
          : encoder.copyTextureToBuffer({ texture: layer, origin: [0, top] }, { buffer, bytesPerRow }, [width, rows]),
    ]);
    return { top, rows, buffer };
  });
  try {
    await queue.submitted();
    const data = new Uint8ClampedArray(height * line);
    for (const { top, rows, buffer } of bands) {
      await faults.wait(faults.capture(() => buffer.mapAsync(BUFFER.read)));
      const mapped = faults.capture(() => new Uint8ClampedArray(buffer.getMappedRange()));
      for (let row = 0; row < rows; row++)
        data.set(mapped.subarray(row * bytesPerRow, row * bytesPerRow + line), (top + row) * line);
    }
    return samplesOf(data, format);
  } finally {
    for (const { buffer } of bands) buffer.destroy();
  }
}
