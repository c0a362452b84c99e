/** How textures and buffers on a device hold their samples. */
import { checkChoice, showShape } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import type { Scene } from '../layout.js';
import { isBuffer, isTexture, type Image, type ShapedBuffer } from './kinds.js';

export interface Format {
  channels: number;
  /** In a sample: 1 is a whole number up to 255, and the others are floats. */
  bytes: number;
  isBlueFirst?: boolean;
}

const FORMATS: Partial<Record<GPUTextureFormat, Format>> = {
  rgba8unorm: { channels: 4, bytes: 1 },
  'rgba8unorm-srgb': { channels: 4, bytes: 1 },
  bgra8unorm: { channels: 4, bytes: 1, isBlueFirst: true },
  'bgra8unorm-srgb': { channels: 4, bytes: 1, isBlueFirst: true },
  rgba16float: { channels: 4, bytes: 2 },
  rgba32float: { channels: 4, bytes: 4 },
  r8unorm: { channels: 1, bytes: 1 },
  r16float: { channels: 1, bytes: 2 },
  r32float: { channels: 1, bytes: 4 },
};

// Spelt out because Node has no such globals.
export const BUFFER = { read: 1, from: 4, to: 8, storage: 128 };
export const TEXTURE = { from: 1, to: 2, sampled: 4, drawn: 16 };
/** Rows that are copied between a texture and a buffer start this far apart, or a multiple of it. */
const ROW_BYTES = 256;

/** The most that a window on a texture takes for each pixel of a scene, padding included. */
export const WINDOW_BYTES = 20;

export const formatOf = (surface: GPUTexture | GPUBuffer): Format =>
  isTexture(surface) ? FORMATS[surface.format]! : { channels: 1, bytes: 4 };

export const bytesPerRowOf = (width: number, { channels, bytes }: Format): number =>
  ROW_BYTES * Math.ceil((width * channels * bytes) / ROW_BYTES);

export function shapeOf(image: Image, given: readonly number[] | undefined, field: string): number[] {
  if (isTexture(image)) {
    checkChoice(image.format, Object.keys(FORMATS), `${field}.format`);
    if (image.dimension !== '2d' || image.depthOrArrayLayers > 1 || image.sampleCount > 1)
      throw new ProblemError(field, 'a texture must be 2-D, with one layer and one sample');
    return [image.height, image.width, ...(formatOf(image).channels > 1 ? [4] : [])];
  }
  const shape = isBuffer(image) ? given : (image as ShapedBuffer).shape;
  if (Array.isArray(shape) && shape.length > 0 && shape.every((length) => Number.isInteger(length) && length > 0))
    return [...shape];
  throw new ProblemError('shape', 'a GPUBuffer needs one: a list of axis lengths');
}

export function checkUsage(surface: GPUBuffer | GPUTexture, shape: number[], way: 'from' | 'to', field: string): void {
  const [kind, flag] = isTexture(surface) ? ['texture', TEXTURE[way]] : ['buffer', BUFFER[way]];
  if (!(surface.usage & flag))
    throw new ProblemError(field, `the ${kind} needs the usage ${way === 'from' ? 'COPY_SRC' : 'COPY_DST'}`);
  if (isTexture(surface)) return;
  if (surface.mapState !== 'unmapped') throw new ProblemError(field, 'the buffer must be unmapped');
  if (surface.size < 4 * product(shape))
    throw new ProblemError(
      field,
      `the buffer has ${surface.size} bytes, but f32 values of shape ${showShape(shape)} need ${4 * product(shape)}`,
    );
}

/** One that can be copied both ways, and bound. */
export function createSurface(
  device: GPUDevice,
  shape: number[],
  format?: GPUTextureFormat,
  usage = 0,
): GPUBuffer | GPUTexture {
  if (!format)
    return device.createBuffer({ size: 4 * product(shape), usage: BUFFER.storage | BUFFER.from | BUFFER.to });
  return device.createTexture({
    size: [shape[1], shape[0]],
    format,
    usage: TEXTURE.from | TEXTURE.to | TEXTURE.sampled | usage,
  });
}

/** Both are of one kind and shape. */
export function copySurface(
  encoder: GPUCommandEncoder,
  from: GPUBuffer | GPUTexture,
  to: typeof from,
  shape: number[],
): void {
  if (isBuffer(from)) encoder.copyBufferToBuffer(from, 0, to as GPUBuffer, 0, 4 * product(shape));
  else encoder.copyTextureToTexture({ texture: from }, { texture: to as GPUTexture }, [shape[1], shape[0]]);
}

function fromHalf(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction ? NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
}

/** From rows of bytes with no gaps between them, which it may change. */
export function samplesOf(data: Uint8ClampedArray, { bytes, isBlueFirst }: Format): Pick<Scene, 'samples' | 'scale'> {
  for (let i = 0; isBlueFirst && i < data.length; i += 4) {
    const blue = data[i];
    data[i] = data[i + 2];
    data[i + 2] = blue;
  }
  if (bytes === 1) return { samples: data, scale: 1 / 255 };
  if (bytes === 4) return { samples: new Float32Array(data.buffer), scale: 1 };
  const [halves, table] = [new Uint16Array(data.buffer), new Float32Array(2 ** 16).map((_, bits) => fromHalf(bits))];
  return { samples: new Float32Array(halves.length).map((_, i) => table[halves[i]]), scale: 1 };
}
