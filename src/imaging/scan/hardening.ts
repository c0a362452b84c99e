/**
 * A beam of mixed energies hardens, and scattered rays reach behind dense parts. Both make long line integrals p read
 * too low, so that a uniform rod looks hollow. All views of a whole object have one total, and that shows how much of p³
 * to add.
 */
import { dot } from '../../base/vectors.js';
import type { Picture } from '../arrays.js';
import { mean, median } from '../statistics.js';
import type { Geometry } from './lines.js';
import { rebinned } from './moments.js';
import { MODEL_ERROR, EDGE } from './sinogram.js';
import type { Slice } from './slice.js';

/** The cubes must explain this share of how the totals vary, over at least so many views. */
const EVIDENCE = { share: 0.5, views: 30 };

/** The multiple of p³ that evens out the totals, or 0 where they do not clearly ask for one. */
export function findHardening(sinogram: Picture, angles: number[], geometry: Geometry): number {
  const { views } = rebinned(sinogram, angles, geometry);
  if (views.length < EVIDENCE.views) return 0;
  const edge = Math.ceil(EDGE.share * views[0].length);
  const [totals, cubes] = [1, 3].map((power) => {
    // A beam that drifts shows in the air at the edges.
    const sums = views.map((view) => {
      const air = (median(view.subarray(0, edge)) + median(view.subarray(-edge))) / 2;
      return view.reduce((sum, value) => sum + (value - air) ** power, 0);
    });
    const level = mean(sums);
    return { level, changes: Float64Array.from(sums, (sum) => sum / level - 1) };
  });
  const [varied, shared, own] = [
    dot(totals.changes, totals.changes),
    dot(totals.changes, cubes.changes),
    dot(cubes.changes, cubes.changes),
  ];
  const isClear = shared < 0 && shared ** 2 > EVIDENCE.share * varied * own && varied > views.length * MODEL_ERROR ** 2;
  return isClear && totals.level > 0 && cubes.level > 0 ? (-shared * totals.level) / (own * cubes.level) : 0;
}

/** A reading's noise grows with the slope of the correction. */
export function linearised(slice: Slice, cubic: number): Slice {
  const { data, weights } = slice;
  return {
    ...slice,
    data: data.map((value) => value + cubic * value ** 3),
    weights: weights?.map((weight, i) => weight / (1 + 3 * cubic * data[i] ** 2) ** 2),
  };
}
