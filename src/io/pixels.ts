/** What the image formats share. */
import { type DenseArray, type Depth, type Origin } from './decoded.js';
import { toSamples, type Samples, type Warn } from './samples.js';

export interface Raster {
  height: number;
  width: number;
  channels: number;
}

export const imageShape = ({ height, width, channels }: Raster): number[] =>
  channels > 1 ? [height, width, channels] : [height, width];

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
  const [height, width, channels = 1] = image.shape;
  const swapped = orientation >= 5;
  const [flipRows, flipCols] = [[3, 4, 6, 7].includes(orientation), [2, 3, 7, 8].includes(orientation)];
  const raster = swapped ? { height: width, width: height, channels } : { height, width, channels };
  const turned = toImage(raster, image.depth ?? 'float', (pixel, channel) => {
    const down = Math.floor(pixel / raster.width);
    const across = pixel % raster.width;
    const row = swapped ? across : down;
    const col = swapped ? down : across;
    return image.data[
      ((flipRows ? height - 1 - row : row) * width + (flipCols ? width - 1 - col : col)) * channels + channel
    ];
  });
  const { alpha, density } = image.origin ?? {};
  const origin = {
    ...image.origin,
    ...(alpha && { alpha: upright({ data: alpha, shape: [height, width] }, orientation).data as Float64Array }),
    ...(density && swapped && { density: [density[1], density[0]] as [number, number] }),
  };
  return { ...turned, origin };
}

export const INCHES_A_METRE = 1 / 0.0254;

/** The sample type to write: that of the file it came from, unless the caller has asked for another depth. */
export function sampleOf({ origin, depth }: Omit<DenseArray, 'data'>, usual: Depth): NonNullable<Origin['sample']> {
  const type = depth === 8 ? 'u1' : depth === 16 ? 'u2' : undefined;
  const kept = origin?.sample;
  if (kept && (type ? kept.type === type : !/u[12]/.test(kept.type) || kept.unit === 1)) return kept;
  const bits = depth ?? usual;
  return bits === 'float' ? { type: 'f4', unit: 1 } : { type: bits === 8 ? 'u1' : 'u2', unit: 2 ** bits - 1 };
}

const EXTRAS = {
  alpha: 'alpha channel',
  profile: 'colour profile',
  density: 'pixel size',
  exif: 'EXIF (date, camera and copyright)',
  captions: 'XMP, IPTC or comments',
  chunks: 'PNG text or gamma',
  credits: 'artist, copyright, date or camera',
  animation: 'animation',
  nifti: 'NIfTI geometry',
  tiff: 'lookup table and ImageJ or OME axes',
};

type Extra = keyof typeof EXTRAS;

/** `held` lists what the format keeps. */
export function warnOfLosses({ origin = {} }: DenseArray, held: (Extra | undefined)[], warn: Warn): void {
  const present = {
    ...origin,
    tiff: origin.tiff?.description ?? origin.tiff?.lookupTable,
    credits: origin.tiff?.credits,
  };
  const lost = (Object.keys(EXTRAS) as Extra[]).filter((key) => present[key] && !held.includes(key));
  const names = [...lost.map((key) => EXTRAS[key]), ...(origin.unread ?? [])];
  if (names.length > 0) warn(`cannot hold the input's ${names.join(', or its ')}`);
}

/** Samples with each pixel's alpha after its `channels` values, where there is an alpha channel of their size. */
export function withAlpha(
  samples: Samples,
  channels: number,
  alpha: Float64Array | undefined,
  { type, unit }: NonNullable<Origin['sample']>,
): Samples {
  if (alpha?.length !== samples.length / channels) return samples;
  const opacity = toSamples(alpha, type, unit, () => {});
  const joined = new (samples.constructor as new (length: number) => Samples)(samples.length + alpha.length);
  for (let pixel = 0, to = 0; pixel < alpha.length; pixel++) {
    for (let channel = 0; channel < channels; channel++) joined[to++] = samples[pixel * channels + channel];
    joined[to++] = opacity[pixel];
  }
  return joined;
}
