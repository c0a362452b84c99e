/** Samples a scene's small blocks, and takes the DCT of those that have noise to show. */
import { product } from '../../base/vectors.js';
import { inSpace, stepOf, type Extremes, type Scene } from '../layout.js';
import { blockSideOf } from '../prior.js';
import { keepLit, keepNoisy } from './evidence.js';

/** Blocks are sampled up to about this many pixels. */
const MOST_PIXELS = 250_000;
/** Below this many, a choice among the blocks is not worth its noise. */
export const FEWEST_BLOCKS = 12;
/** Values with no more levels than this, of which the highest is this rare, are counts. Their zeros and repeats are their noise. */
const COUNTS = { levels: 64, atTop: 0.01 };

export interface Blocks {
  /** Of one block. */
  shape: number[];
  rank: number;
  count: number;
  /** Each block's DCT, one after another. */
  spectra: Float64Array;
}

/** The index of each point of a grid. */
function gridOf(counts: number[], strides: number[]): Int32Array {
  return counts.reduce((outer, count, axis) => {
    const places = new Int32Array(outer.length * count);
    for (let k = 0; k < places.length; k++) places[k] = outer[Math.floor(k / count)] + (k % count) * strides[axis];
    return places;
  }, Int32Array.of(0));
}

/** Blocks start at odd steps, so that they fall on every phase of a JPEG's grid. */
export function sampleBlocks(scene: Scene, range: Extremes): Blocks {
  const { low, high } = range;
  const { rank, samples, scale, strides } = scene;
  const lengths = scene.shape.slice(0, rank);
  const sides = lengths.map((length) => Math.min(length, blockSideOf(rank)));
  const form = { shape: [...sides, ...scene.shape.slice(rank)], rank };
  const longAxes = sides.filter((side, axis) => side < lengths[axis]).length || 1;
  const step = Math.max(3, Math.ceil(((product(lengths) * product(sides)) / MOST_PIXELS) ** (1 / longAxes))) | 1;
  const counts = sides.map((side, axis) => Math.floor((lengths[axis] - side) / step) + 1);
  const corners = gridOf(
    inSpace(counts, 1),
    strides.map((stride) => stride * step),
  );
  const places = gridOf([...inSpace(sides, 1), scene.sides[3]], strides);
  const volume = places.length;

  const values = new Float64Array(corners.length * volume);
  let atTop = 0;
  corners.forEach((corner, block) => {
    for (let k = 0, at = block * volume; k < volume; k++)
      atTop += Number((values[at + k] = scale * samples[scene.offset + corner + places[k]]) === high);
  });
  const least = stepOf(scene);
  const levels = high / least;
  const areCounts = low === 0 && levels > 1 && levels <= COUNTS.levels && atTop < COUNTS.atTop * values.length;
  const count = areCounts ? keepLit(values, form) : keepNoisy(values, form, range, least);
  return { ...form, count, spectra: values.subarray(0, count * volume) };
}
