import code from '../../../shaders/sets/group-ball.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import { toF32 } from '../buffers.js';
import { searchedSet, THRESHOLD, THRESHOLD_PASSES } from './search.js';
import type { GpuSet, SetContext } from './set.js';

export function groupBall(set: ConvexSet<'groupBall'>, { builder, factor }: SetContext): GpuSet {
  const { groupSize } = set;
  const fragments = [THRESHOLD, { code, bindings: { ball: { groupSize, radius: toF32(set.radius * factor) } } }];
  const items = set.size / groupSize;
  return searchedSet({ ...set, fragments, items, outputs: items, passes: THRESHOLD_PASSES }, builder);
}
