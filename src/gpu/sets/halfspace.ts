import code from '../../../shaders/sets/halfspace.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import { scaledF32, toF32 } from '../buffers.js';
import { searchedSet } from './search.js';
import type { GpuSet, SetContext } from './set.js';

export function halfspace(set: ConvexSet<'halfspace'>, { builder, factor }: SetContext): GpuSet {
  const bindings = {
    normal: builder.buffers.upload(scaledF32(set.normal, 1)),
    plane: { offset: toF32(set.offset * factor), least: set.equality ? toF32(-Infinity) : 0 },
  };
  return searchedSet({ ...set, fragments: [{ code, bindings }], passes: 1 }, builder);
}
