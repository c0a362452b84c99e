/** Operators are linear, so an expression's constant moves into the data of its set or cost. Undefined where there is no place for it. */
import { dot, product, tiled } from '../base/vectors.js';
import { gather } from '../problem/arrays.js';
import type { ArrayInput, CostInput, SetInput } from '../problem/types.js';
import { inFull, readFilling, subtracted, type Affine, type Repeating } from './affine.js';
import type { Constraint } from './constraint.js';
import type { Cost } from './costs.js';

export function setOf({ name, of: { shape, constant }, set }: Constraint): SetInput | undefined {
  if (constant === 0) return set;
  const less = (values: ArrayInput, open?: number): Repeating =>
    subtracted(readFilling(values, shape, name, open), constant);
  /** A centre may be given for one block alone. */
  const centered = (center: ArrayInput = 0): Repeating => {
    const { data } = gather(center, name);
    return less(
      data.length > 1 && product(shape) % data.length === 0
        ? tiled(Float64Array.from(data), product(shape) / data.length)
        : center,
    );
  };
  switch (set.type) {
    case 'box':
      return { ...set, lower: less(set.lower ?? -Infinity, -Infinity), upper: less(set.upper ?? Infinity, Infinity) };
    case 'point':
      return { ...set, value: less(set.value) };
    case 'ball':
      return { ...set, center: centered(set.center) };
    case 'cone':
      return { ...set, apex: centered(set.apex) };
    case 'halfspace':
    case 'hyperplane':
      return { ...set, offset: set.offset - weighedSum(readFilling(set.normal, shape, name), { shape, constant }) };
    default:
      return undefined;
  }
}

export const weighedSum = (weight: Repeating, { shape, constant }: Pick<Affine, 'shape' | 'constant'>): number =>
  constant === 0 ? 0 : dot(inFull(weight, shape).data, inFull(constant, shape).data);

/** A linear cost leaves its constant out; see `weighedSum`. */
export function costOf({ of: { constant }, cost, weight }: Cost): CostInput | undefined {
  if (cost.type === 'linear') return { ...cost, slope: weight };
  if (cost.type === 'nuclear') return constant === 0 ? { ...cost, weight: weight as number } : undefined;
  if (constant === 0) return { ...cost, weight };
  if (cost.type === 'poisson') return { ...cost, weight, background: constant };
  return { ...cost, weight, center: subtracted(0, constant) };
}
