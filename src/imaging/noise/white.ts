/** Estimates white noise from the DCT of the flattest blocks (after Ponomarenko and others, 2007). */
import { product } from '../../base/vectors.js';
import type { ArrayInput } from '../../index.js';
import { readImage } from '../arrays.js';
import { stridesOf } from '../boxes.js';
import { extremesOf, viewsOf } from '../layout.js';
import { median, quantile } from '../statistics.js';
import { FEWEST_BLOCKS, sampleBlocks, type Blocks } from './blocks.js';

/** The median of |N(0, 1)|. */
const GAUSSIAN_MEDIAN = 0.6745;
/** The share of the blocks, flattest first, that speak for the noise. */
const FLAT_SHARE = 0.2;
/** Frequencies below this choose the blocks, and the others measure them, so the choice does not bias the measure. */
const DIVIDE = 0.55;

/** For each entry of a block: its mean frequency over the axes, from 0 to 1. */
function frequenciesOf({ shape, rank }: Blocks): number[] {
  const strides = stridesOf(shape);
  const axes = [...shape.keys()].filter((axis) => axis < rank && shape[axis] > 1);
  return Array.from({ length: product(shape) }, (_, at) =>
    axes.reduce(
      (sum, axis) => sum + (Math.floor(at / strides[axis]) % shape[axis]) / (shape[axis] - 1) / axes.length,
      0,
    ),
  );
}

export function whiteNoise(blocks: Blocks): number {
  const [{ spectra, count }, frequencies] = [blocks, frequenciesOf(blocks)];
  const [volume, bands] = [frequencies.length, [...frequencies.keys()]];
  const [low, high] = [
    bands.filter((at) => frequencies[at] > 0 && frequencies[at] < DIVIDE),
    bands.filter((at) => frequencies[at] >= DIVIDE),
  ];
  const roughness = new Float64Array(count);
  for (let block = 0; block < count; block++)
    for (const at of low) roughness[block] += spectra[block * volume + at] ** 2;
  const most = quantile(roughness, Math.max(FLAT_SHARE, FEWEST_BLOCKS / count));
  const flat = [...roughness.keys()].filter((block) => roughness[block] <= most);
  const sizes = new Float64Array(flat.length * high.length);
  flat.forEach((block, k) =>
    high.forEach((at, band) => (sizes[k * high.length + band] = Math.abs(spectra[block * volume + at]))),
  );
  const noise = median(sizes) / GAUSSIAN_MEDIAN;
  // A transform's own rounding is no noise.
  return noise > 64 * Number.EPSILON * Math.abs(spectra[flat[0] * volume]) ? noise : 0;
}

/** The standard deviation of white noise in a signal, picture or volume; with several channels, their mean. */
export function estimateNoise(image: ArrayInput): number {
  const { data, shape } = readImage(image, 'image');
  const scenes = viewsOf(shape, undefined).map((view) => ({ ...view, samples: data, scale: 1 }));
  return scenes.reduce((sum, scene) => sum + whiteNoise(sampleBlocks(scene, extremesOf(scene))), 0) / scenes.length;
}
