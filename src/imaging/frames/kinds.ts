/** The kinds of image that a job takes, and those that it can give back. */
import { ProblemError, type ArrayInput } from '../../index.js';

/** What `ImageData` has; Node has no such class. */
export interface Pixels {
  data: Uint8ClampedArray;
  width: number;
  height: number;
  colorSpace?: PredefinedColorSpace;
}

/** f32 values, row-major. */
export interface ShapedBuffer {
  data: GPUBuffer;
  shape: readonly number[];
}

/** What a browser can draw. */
export type Drawable =
  VideoFrame | HTMLVideoElement | HTMLImageElement | HTMLCanvasElement | OffscreenCanvas | ImageBitmap;
export type CanvasContext = GPUCanvasContext | CanvasRenderingContext2D | OffscreenCanvasRenderingContext2D;

/** The kinds that a job can give back as they came. */
export type Surface = Pixels | GPUTexture | GPUBuffer;
export type Image = ArrayInput | Surface | ShapedBuffer | Drawable;
export type Output = Surface | CanvasContext;

const DRAWABLES = [
  'VideoFrame',
  'HTMLVideoElement',
  'HTMLImageElement',
  'HTMLCanvasElement',
  'OffscreenCanvas',
  'ImageBitmap',
];

export const isBuffer = (value: unknown): value is GPUBuffer => 'mapState' in Object(value);
export const isTexture = (value: unknown): value is GPUTexture => 'createView' in Object(value);
export const isPixels = (value: unknown): value is Pixels =>
  ['data', 'width', 'height'].every((key) => key in Object(value)) && !('shape' in Object(value));
export const isOnDevice = (image: unknown): boolean =>
  isTexture(image) || isBuffer(image) || isBuffer(Object(image).data);
export const isDrawable = (value: unknown): value is Drawable => DRAWABLES.includes(Object(value)[Symbol.toStringTag]);
export const isGpuCanvas = (value: unknown): value is GPUCanvasContext => 'getCurrentTexture' in Object(value);
export const isPen = (value: unknown): value is CanvasRenderingContext2D => 'putImageData' in Object(value);

export function readPixels(
  { data, width, height }: Pixels,
  field: string,
): { data: Uint8ClampedArray; shape: number[] } {
  if (data instanceof Uint8ClampedArray && width >= 1 && height >= 1 && data.length === 4 * width * height)
    return { data, shape: [height, width, 4] };
  throw new ProblemError(field, 'an ImageData needs a Uint8ClampedArray of 4 bytes for each pixel');
}

export function newPixels(width: number, height: number, colorSpace?: PredefinedColorSpace): Pixels {
  return typeof ImageData === 'undefined'
    ? { data: new Uint8ClampedArray(4 * width * height), width, height, ...(colorSpace && { colorSpace }) }
    : new ImageData(width, height, { colorSpace });
}

/** Its width and height. */
export function sizeOf(drawable: Drawable, field: string): number[] {
  const {
    displayWidth,
    displayHeight,
    videoWidth,
    videoHeight,
    naturalWidth,
    naturalHeight,
    width,
    height,
    readyState,
  } = Object(drawable);
  const size = [
    displayWidth ?? videoWidth ?? naturalWidth ?? width,
    displayHeight ?? videoHeight ?? naturalHeight ?? height,
  ];
  if (size.includes(0) || readyState < 2)
    throw new ProblemError(field, 'it has no picture now: it is closed, or has not loaded yet');
  return size;
}

/** A canvas that is resized loses its picture, so one of the right size is left alone. */
export function fitCanvas({ canvas }: CanvasContext, [height, width]: number[]): void {
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
}
