/** Where the entries of weight 0 start. It changes the time that a solve takes, and which of several best x it finds. */
import { maxAbs } from '../base/vectors.js';
import { hasOwnColumns } from './columns.js';
import type { Model } from './model.js';
import { magnitudeOfX } from './scaling.js';

/** A start this many times farther out than the data would put x is taken for a no-data value. */
const FARTHEST = 1e4;

/** With no weights at all, the size in the model's units beyond which a start is dropped. */
export const farthestStart = (model: Model): number => FARTHEST * magnitudeOfX(model, []) || Infinity;

/** `point` is in the model's units. */
export function startFrom(model: Model, point: Float64Array): Float64Array {
  const { free, isAllFree, roots, posed } = model;
  if (!free) return point;
  if (isAllFree) {
    const farthest = farthestStart(model);
    return maxAbs(point) > farthest ? point.map((value) => (Math.abs(value) > farthest ? 0 : value)) : point;
  }
  // Behind a matrix each entry may have units of its own. Elsewhere a gap takes the value before it.
  if (posed.operators.some(hasOwnColumns)) return point.map((value, j) => (free[j] ? 0 : value));
  let known = free.indexOf(0);
  return point.map((value, j) =>
    free[j] ? point[known] * (roots ? roots[j] / roots[known] : 1) : ((known = j), value),
  );
}
