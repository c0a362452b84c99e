import code from '../../../shaders/sets/box.wgsl?raw';

import { strideOf, type ConvexSet } from '../../problem/model.js';
import { scaledF32 } from '../buffers.js';
import { entrywiseSet } from './entrywise.js';
import type { GpuSet, SetContext } from './set.js';

export function box({ size, lower, upper }: ConvexSet<'box'>, { builder, factor }: SetContext): GpuSet {
  const { buffers } = builder;
  const upperStart = lower.every((value, i) => value === upper[i]) && lower.length === upper.length ? 0 : lower.length;
  const bounds = buffers.vector(upperStart + upper.length);
  if (upperStart > 0) buffers.write(bounds, scaledF32(lower, factor));
  buffers.write(bounds, scaledF32(upper, factor), 4 * upperStart);
  const bindings = { bounds, box: { lowerStride: strideOf(lower), upperStride: strideOf(upper), upperStart } };
  return entrywiseSet([{ code, bindings }], size, builder);
}
