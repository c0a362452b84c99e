/** A beam that flickers adds one amount to every line integral of a view. The air on both sides of the object shows it. */
import { dot, maxAbs, total } from '../../base/vectors.js';
import type { Picture } from '../arrays.js';
import { BACKGROUND, edgesOf, rowOf } from './sinogram.js';

/** A detector sees air if it follows the outermost within this many times the noise of their difference, and this share of its swing. */
const AS_AIR = { noise: 1.3, swing: 0.02 };
/** Fewer detectors than this may agree by chance. */
const LEAST_AIR = 3;

function lessMean(values: Float64Array): Float64Array {
  const mean = total(values) / values.length;
  return values.map((value) => value - mean);
}

/** What the air of one side read in each view, about its mean. Undefined where there is none. */
function airOf(sinogram: Picture, side: number, noise: number): Float64Array | undefined {
  const [detectors, views] = sinogram.shape;
  const rowAt = (depth: number): Float64Array => lessMean(rowOf(sinogram, side ? detectors - 1 - depth : depth));
  const [outermost, sum] = [rowAt(0), new Float64Array(views)];
  const allowed = 2 * views * (AS_AIR.noise * noise) ** 2 + AS_AIR.swing ** 2 * dot(outermost, outermost);
  let depth = 0;
  for (; depth < detectors / 2; depth++) {
    const row = rowAt(depth);
    const apart = row.map((value, view) => value - outermost[view]);
    if (dot(apart, apart) > allowed) break;
    row.forEach((value, view) => (sum[view] += value));
  }
  return depth >= LEAST_AIR ? sum.map((value) => value / depth) : undefined;
}

/**
 * For each view. Only the share that both sides agree on counts, so noise, or an object that grazes one edge, changes
 * next to nothing. Undefined where they agree no better than by chance. `isAbsolute`: the open beam is known, so air is near 0.
 */
export function findFlicker(sinogram: Picture, noise: number, isAbsolute: boolean): Float64Array | undefined {
  // An object that is wider than the detectors can also change both edges alike.
  const faint = isAbsolute ? BACKGROUND * maxAbs(sinogram.data) : -Infinity;
  if (edgesOf(sinogram, noise).some(({ isCovered, level }) => isCovered && level > faint)) return undefined;
  const [left, right] = [0, 1].map((side) => airOf(sinogram, side, noise));
  if (!left || !right) return undefined;
  const both = left.map((value, view) => (value + right[view]) / 2);
  const chance = Math.sqrt((dot(left, left) * dot(right, right)) / left.length);
  const share = Math.min(dot(left, right) / dot(both, both), 1);
  return dot(left, right) > 3 * chance ? both.map((value) => share * value) : undefined;
}
