/** What the image formats share. */
import type { DenseArray, Depth } from './decoded.js';

export interface Raster {
  height: number;
  width: number;
  channels: number;
}

export const imageShape = ({ height, width, channels }: Raster): number[] =>
  channels === 3 ? [height, width, 3] : [height, width];

export function rasterOf(shape: readonly number[]): Raster {
  const [height, width, channels = 1] = shape;
  if (shape.length === 2 || (shape.length === 3 && (channels === 1 || channels === 3)))
    return { height, width, channels };
  throw new Error(
    `an image needs shape [height, width] or [height, width, 3], not [${shape.join(', ')}]; write .npy instead`,
  );
}

export function toImage(raster: Raster, depth: Depth, sample: (pixel: number, channel: number) => number): DenseArray {
  const { height, width, channels } = raster;
  const data = new Float64Array(height * width * channels);
  for (let pixel = 0; pixel < height * width; pixel++) {
    for (let channel = 0; channel < channels; channel++) data[pixel * channels + channel] = sample(pixel, channel);
  }
  return { data, shape: imageShape(raster), depth };
}

/** A palette of greys is a grey image. `colour` gives a channel of an entry, from 0 to 1. */
export function fromPalette(
  size: Omit<Raster, 'channels'>,
  entries: number,
  colour: (entry: number, channel: number) => number,
  entryAt: (pixel: number) => number,
): DenseArray {
  const isGrey = (entry: number): boolean =>
    colour(entry, 0) === colour(entry, 1) && colour(entry, 0) === colour(entry, 2);
  const channels = Array.from({ length: entries }).every((_, entry) => isGrey(entry)) ? 1 : 3;
  return toImage({ ...size, channels }, 8, (pixel, channel) => {
    if (entryAt(pixel) >= entries) throw new Error('a pixel lies outside its palette');
    return colour(entryAt(pixel), channel);
  });
}

/** Turns an image upright, given its EXIF or TIFF orientation (1 to 8). */
export function upright(image: DenseArray, orientation: number): DenseArray {
  if (!(orientation >= 2 && orientation <= 8)) return image;
  const { height, width, channels } = rasterOf(image.shape);
  const swapped = orientation >= 5;
  const [flipRows, flipCols] = [[3, 4, 6, 7].includes(orientation), [2, 3, 7, 8].includes(orientation)];
  const raster = swapped ? { height: width, width: height, channels } : { height, width, channels };
  return toImage(raster, image.depth ?? 'float', (pixel, channel) => {
    const down = Math.floor(pixel / raster.width);
    const across = pixel % raster.width;
    const row = swapped ? across : down;
    const col = swapped ? down : across;
    return image.data[
      ((flipRows ? height - 1 - row : row) * width + (flipCols ? width - 1 - col : col)) * channels + channel
    ];
  });
}

/** Clips to 0..1 and rounds to the integer type. */
export function quantise(data: ArrayLike<number>, depth: 8 | 16): Uint8Array | Uint16Array {
  const samples = depth === 8 ? new Uint8Array(data.length) : new Uint16Array(data.length);
  const top = 2 ** depth - 1;
  for (let i = 0; i < data.length; i++) samples[i] = Math.round(Math.min(Math.max(data[i], 0), 1) * top);
  return samples;
}
