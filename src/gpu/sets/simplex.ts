import code from '../../../shaders/sets/simplex.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import { searchedSet, THRESHOLD, THRESHOLD_PASSES } from './search.js';
import type { GpuSet, SetContext } from './set.js';

export function simplex(set: ConvexSet<'simplex'>, { builder, factor }: SetContext): GpuSet {
  const fragments = [THRESHOLD, { code, bindings: { simplex: { total: set.total * factor } } }];
  return searchedSet({ ...set, fragments, passes: THRESHOLD_PASSES }, builder);
}
