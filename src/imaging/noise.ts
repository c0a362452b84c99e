/** Estimates noise from the DCT of the flattest blocks (after Ponomarenko and others, 2007). */
import { applyOperator, type ArrayInput } from '../index.js';
import { norm, product } from '../base/vectors.js';
import { crop, stridesOf } from './boxes.js';
import { channelsOf, extremes, layOut, readImage, type Scene } from './layout.js';
import { bandCountOf, blockSideOf } from './prior.js';

/** The median of |N(0, 1)|. */
const GAUSSIAN_MEDIAN = 0.6745;
/** Blocks are sampled up to about this many values. */
const MOST_VALUES = 400_000;
/** Below this many, a choice among the blocks is not worth its noise. */
const FEWEST_BLOCKS = 12;
/** The share of the blocks, flattest first, that speak for the noise. */
const FLAT_SHARE = 0.2;
/** A block with more of its values at the picture's extremes has lost noise to clipping. */
const MOST_CLIPPED = 0.02;

/** A band keeps its noise whole when its median size is this share of its root mean square; a Gaussian's is 0.67. */
const WHOLE_BAND = 0.45;
/** A band that was dropped holds just the rounding to 8 bits, which is below this share of the range. */
const ROUNDING = 0.004;
const SPIKINESS = 0.15;

interface Blocks {
  shape: number[];
  /** The DCT of each block that has noise to show. */
  spectra: Float64Array[];
}

/** Bars, padding and drawn shapes repeat values, as noise does not: along whole lines, or in most neighbours. */
function isArtificial(values: Float64Array, shape: number[], rank: number): boolean {
  const strides = stridesOf(shape);
  for (let axis = 0; axis < rank; axis++) {
    const [stride, length] = [strides[axis], shape[axis]];
    let [repeats, flatLines] = [0, 0];
    for (let start = 0; start < values.length && length > 3; start++) {
      if (Math.floor(start / stride) % length !== 0) continue;
      let same = 0;
      for (let k = 1; k < length; k++) if (values[start + k * stride] === values[start + (k - 1) * stride]) same++;
      repeats += same;
      if (same === length - 1) flatLines++;
    }
    if (2 * repeats > values.length || flatLines * length * length >= values.length) return true;
  }
  return false;
}

/** Blocks start at odd steps, so that they fall on every phase of a JPEG's grid, or else `onGrid`. */
function sampleBlocks(scene: Scene, onGrid = false): Blocks {
  const { rank } = scene;
  const sides = scene.shape.slice(0, rank).map((length) => Math.min(length, blockSideOf(rank)));
  const shape = [...sides, ...scene.shape.slice(rank)];
  const longAxes = sides.filter((side, axis) => side < scene.shape[axis]).length || 1;
  const spacing = Math.ceil((scene.data.length / channelsOf(scene) / (MOST_VALUES / product(shape))) ** (1 / longAxes));
  const step = onGrid ? 8 * Math.ceil(spacing / 8) : Math.max(3, spacing) | 1;
  const counts = sides.map((side, axis) => Math.floor((scene.shape[axis] - side) / step) + 1);
  const [[low, high], strides] = [extremes(scene.data), stridesOf(counts)];
  const all = Array.from({ length: product(counts) }, (_, k) => {
    const start = counts.map((count, axis) => (Math.floor(k / strides[axis]) % count) * step);
    const { data } = crop(scene, { start, shape: sides });
    return {
      data,
      clipped: data.reduce((count, value) => count + Number(value === low || value === high), 0) / data.length,
    };
  });
  const natural = all.filter(({ data }) => !isArtificial(data, shape, rank));
  const candidates = (natural.length >= Math.min(FEWEST_BLOCKS, all.length) ? natural : all).sort(
    (a, b) => a.clipped - b.clipped,
  );
  const least = Math.max(FEWEST_BLOCKS, candidates.length / 10);
  const chosen = candidates.filter(({ clipped }, k) => clipped <= MOST_CLIPPED || k < least);
  const data = new Float64Array(chosen.length * product(shape));
  chosen.forEach((block, k) => data.set(block.data, k * block.data.length));
  const spectra = applyOperator(
    { type: 'dct', axes: shape.map((_, axis) => axis + 1) },
    { data, shape: [chosen.length, ...shape] },
  ).data;
  return { shape, spectra: chosen.map((_, k) => spectra.subarray(k * product(shape), (k + 1) * product(shape))) };
}

/** For each entry of a block: its mean frequency over the axes, from 0 to 1. */
function frequenciesOf(shape: number[], rank: number): number[] {
  const strides = stridesOf(shape);
  const axes = [...shape.keys()].filter((axis) => axis < rank && shape[axis] > 1);
  return Array.from({ length: product(shape) }, (_, at) =>
    axes.reduce(
      (sum, axis) => sum + (Math.floor(at / strides[axis]) % shape[axis]) / (shape[axis] - 1) / axes.length,
      0,
    ),
  );
}

function flattest<T>(blocks: T[], roughness: (block: T) => number): T[] {
  const sorted = blocks.map((block) => ({ block, key: roughness(block) })).sort((a, b) => a.key - b.key);
  return sorted.slice(0, Math.max(FEWEST_BLOCKS, Math.ceil(FLAT_SHARE * blocks.length))).map(({ block }) => block);
}

/** Low frequencies choose the blocks and high ones measure them, so the choice does not bias the measure. */
export function whiteNoise(scene: Scene): number {
  const { shape, spectra } = sampleBlocks(scene);
  const frequencies = frequenciesOf(shape, scene.rank);
  const flat = flattest(spectra, (block) =>
    block.reduce((sum, value, at) => (frequencies[at] > 0 && frequencies[at] < 0.55 ? sum + value * value : sum), 0),
  );
  const sizes = Float64Array.from(
    flat.flatMap((block) => [...block.filter((_, at) => frequencies[at] >= 0.55)]),
    Math.abs,
  ).sort();
  const noise = (sizes[sizes.length >> 1] ?? 0) / GAUSSIAN_MEDIAN;
  // A transform's own rounding is no noise.
  return noise > 64 * Number.EPSILON * Math.abs(flat[0][0]) ? noise : 0;
}

/** For each band but the means: its coefficients in the blocks that are flattest in the other bands. */
function flatCoefficients(spectra: Float64Array[], means: number): Float64Array[] {
  const blocks = spectra.map((block) => ({
    block,
    energy: block.reduce((sum, value, at) => (at < means ? sum : sum + value * value), 0),
  }));
  return Array.from(spectra[0], (_, band) =>
    Float64Array.from(
      band < means ? [] : flattest(blocks, ({ block, energy }) => energy - block[band] ** 2),
      ({ block }) => Math.abs(block[band]),
    ).sort(),
  );
}

const rms = (values: Float64Array): number => norm(values) / Math.sqrt(values.length || 1);

/**
 * The noise in each band of a compressed picture; undefined if it is too small to tell. Compression leaves white noise
 * whole in some bands, where it is the least level found, as texture only adds to it. In the others it leaves rare
 * spikes, which call for more than their root mean square.
 */
export function noiseByBand(scene: Scene): Float64Array | undefined {
  const [anywhere, onGrid] = [sampleBlocks(scene), sampleBlocks(scene, true)];
  if (product(onGrid.shape) !== bandCountOf(scene) || onGrid.spectra.length < 2 * FEWEST_BLOCKS) return undefined;
  const [means, [low, high]] = [channelsOf(scene), extremes(scene.data)];
  const levels = flatCoefficients(anywhere.spectra, means).map(rms);
  const luma = flatCoefficients(onGrid.spectra, means)
    .map((sizes, band) => ({ band, sizes }))
    .filter(({ band }) => band > 0 && band % means === 0);
  const whole = luma
    .filter(({ sizes }) => sizes[sizes.length >> 1] > Math.max(WHOLE_BAND * rms(sizes), ROUNDING * (high - low)))
    .map(({ band }) => levels[band]);
  const sorted = Float64Array.from(whole.length > 0 ? whole : levels).sort();
  const white = sorted[Math.floor((whole.length > 0 ? 0.25 : 0.95) * sorted.length)];
  return Float64Array.from(levels, (level) => white * Math.min(level / white || 0, 1) ** SPIKINESS);
}

/** The standard deviation of white noise in a signal, picture or volume; with several channels, their mean. */
export function estimateNoise(image: ArrayInput): number {
  const { scenes } = layOut(readImage(image, 'image'), undefined);
  return scenes.reduce((sum, scene) => sum + whiteNoise(scene), 0) / scenes.length;
}
