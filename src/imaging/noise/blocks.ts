/** Samples a scene's small blocks, and takes the DCT of those that have noise to show. */
import { product } from '../../base/vectors.js';
import { applyOperator } from '../../index.js';
import { stridesOf } from '../boxes.js';
import { inSpace, stepOf, type Extremes, type Scene } from '../layout.js';
import { blockSideOf } from '../prior.js';

/** Blocks are sampled up to about this many pixels. */
const MOST_PIXELS = 250_000;
/** Below this many, a choice among the blocks is not worth its noise. */
export const FEWEST_BLOCKS = 12;
/** A block with more of its values at the picture's extremes has lost noise to clipping. */
const MOST_CLIPPED = 0.02;

/** With no more levels than this the values are counts, whose zeros and repeats are their noise. */
const FEW_LEVELS = 64;

export interface Blocks {
  /** Of one block. */
  shape: number[];
  rank: number;
  count: number;
  /** Each block's DCT, one after another. */
  spectra: Float64Array;
}

/** Bars, padding and drawn shapes repeat values, as noise does not: along whole lines, or in most neighbours. */
function isArtificial(values: Float64Array, first: number, volume: number, length: number, stride: number): boolean {
  let [repeats, flatLines] = [0, 0];
  for (let outer = first; outer < first + volume; outer += length * stride) {
    for (let start = outer; start < outer + stride; start++) {
      let same = 0;
      for (let i = start + stride; i < start + length * stride; i += stride)
        if (values[i] === values[i - stride]) same++;
      repeats += same;
      if (same === length - 1) flatLines++;
    }
  }
  return 2 * repeats > volume || flatLines * length * length >= volume;
}

/** The DCT of each line, in place. */
function transformLines(values: Float64Array, length: number, stride: number): void {
  const identity = {
    data: new Float64Array(length ** 2).map((_, i) => Number(i % (length + 1) === 0)),
    shape: [length, length],
  };
  const matrix = applyOperator({ type: 'dct', axes: [0] }, identity).data;
  // Even waves are symmetric about the middle and odd ones antisymmetric, so half a line's sums and differences serve.
  const half = Math.ceil(length / 2);
  const [sums, differences] = [new Float64Array(half), new Float64Array(half)];
  for (let outer = 0; outer < values.length; outer += length * stride) {
    for (let start = outer; start < outer + stride; start++) {
      for (let j = 0, i = start, mirror = start + (length - 1) * stride; j < half; j++, i += stride, mirror -= stride) {
        sums[j] = i < mirror ? values[i] + values[mirror] : values[i];
        differences[j] = values[i] - values[mirror];
      }
      for (let k = 0; k < length; k += 2) {
        const oddRow = Math.min(k + 1, length - 1);
        let even = 0;
        let odd = 0;
        for (let j = 0; j < half; j++) {
          even += matrix[k * length + j] * sums[j];
          odd += matrix[oddRow * length + j] * differences[j];
        }
        values[start + oddRow * stride] = odd;
        values[start + k * stride] = even;
      }
    }
  }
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
export function sampleBlocks(scene: Scene, { low, high }: Extremes): Blocks {
  const { rank, samples, scale, strides } = scene;
  const lengths = scene.shape.slice(0, rank);
  const sides = lengths.map((length) => Math.min(length, blockSideOf(rank)));
  const shape = [...sides, ...scene.shape.slice(rank)];
  const longAxes = sides.filter((side, axis) => side < lengths[axis]).length || 1;
  const step = Math.max(3, Math.ceil(((product(lengths) * product(sides)) / MOST_PIXELS) ** (1 / longAxes))) | 1;
  const counts = sides.map((side, axis) => Math.floor((lengths[axis] - side) / step) + 1);
  const corners = gridOf(
    inSpace(counts, 1),
    strides.map((stride) => stride * step),
  );
  const places = gridOf([...inSpace(sides, 1), scene.sides[3]], strides);
  const [volume, steps] = [places.length, stridesOf(shape)];

  const areCounts = low === 0 && high <= FEW_LEVELS * stepOf(scene);
  const [values, clipped] = [new Float64Array(corners.length * volume), new Int32Array(corners.length)];
  corners.forEach((corner, block) => {
    for (let k = 0, at = block * volume; k < volume; k++) {
      const value = (values[at + k] = scale * samples[scene.offset + corner + places[k]]);
      if ((value === low && !areCounts) || value === high) clipped[block]++;
    }
  });
  const all = [...corners.keys()];
  const natural = all.filter(
    (block) =>
      areCounts ||
      !sides.some((side, axis) => side > 3 && isArtificial(values, block * volume, volume, side, steps[axis])),
  );
  const candidates = natural.length >= Math.min(FEWEST_BLOCKS, all.length) ? natural : all;
  const least = Math.min(Math.ceil(Math.max(FEWEST_BLOCKS, candidates.length / 10)), candidates.length);
  const most = Math.max(
    MOST_CLIPPED * volume,
    Int32Array.from(candidates, (block) => clipped[block]).sort()[least - 1],
  );
  const chosen = candidates.filter((block) => clipped[block] <= most);
  chosen.forEach((block, k) => values.copyWithin(k * volume, block * volume, (block + 1) * volume));
  const spectra = values.subarray(0, chosen.length * volume);
  shape.forEach((side, axis) => transformLines(spectra, side, steps[axis]));
  return { shape, rank, count: chosen.length, spectra };
}
