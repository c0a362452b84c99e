import code from '../../../shaders/sets/box.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import type { Contents } from '../buffers.js';
import { entrywiseSet } from './entrywise.js';
import type { GpuSet, SetContext } from './set.js';

export function box(set: ConvexSet<'box'>, { builder, factor, wide = [] }: SetContext): GpuSet {
  const contentsOf = (name: 'lower' | 'upper'): Contents => [wide.includes(name) ? set.size : set[name], 1 / factor];
  const isPoint = wide.length === 0 && set.lower.length > 1 && set.lower.every((value, i) => value === set.upper[i]);
  const [lower, upper = lower] = builder.buffers.pack(contentsOf('lower'), ...(isPoint ? [] : [contentsOf('upper')]));
  const places = {
    lowerStride: Number(lower.length > 1),
    upperStride: Number(upper.length > 1),
    upperStart: upper.start,
  };
  const fragment = { code, bindings: { bounds: lower.buffer, box: places } };
  return { ...entrywiseSet([fragment], set.size, builder), fields: { lower, upper } };
}
