import type { ArrayInput } from '../index.js';
import { filterAxes } from './filters.js';
import { readPicture, spatialShape, type Picture } from './picture.js';

/** The median of |N(0, 1)|. */
const GAUSSIAN_MEDIAN = 0.6745;
const MOST_SAMPLES = 200_000;

/** High-order differences cancel smooth content and keep white noise; the median then ignores edges. */
export function noiseAlong(picture: Picture, axes: number[]): number {
  const longAxes = axes.filter((axis) => picture.shape[axis] >= 3);
  if (longAxes.length === 0) return 0;
  const taps = longAxes.length > 1 ? [1, -2, 1] : [1, -4, 6, -4, 1];
  const unitTaps = Float64Array.from(taps, (tap) => tap / Math.hypot(...taps));
  const { data } = filterAxes(picture, unitTaps, longAxes);
  const step = Math.ceil(data.length / MOST_SAMPLES) | 1;
  const sizes: number[] = [];
  for (let i = 0; i < data.length; i += step) {
    // Clipped pixels have lost their noise.
    if (picture.data[i] !== 0 && picture.data[i] !== 1) sizes.push(Math.abs(data[i]));
  }
  return (Float64Array.from(sizes).sort()[sizes.length >> 1] ?? 0) / GAUSSIAN_MEDIAN;
}

/** The standard deviation of white noise in an image. */
export function estimateNoise(image: ArrayInput): number {
  const picture = readPicture(image, 'image', true);
  return noiseAlong(picture, [...spatialShape(picture.shape).keys()]);
}
