import longShader from '../../../shaders/sets/group-ball-long.wgsl?raw';
import code from '../../../shaders/sets/group-ball.wgsl?raw';
import squaresShader from '../../../shaders/sets/group-squares.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import { toF32 } from '../buffers.js';
import { assignTo } from '../operators/operator.js';
import { axisSum } from '../operators/sum.js';
import { searchedSet, THRESHOLD, THRESHOLD_PASSES } from './search.js';
import type { GpuSet, SetContext } from './set.js';

/** Longer groups are summed in stages, as some drivers cut long loops short. */
const SHORT_GROUP = 32;

export function groupBall(set: ConvexSet<'groupBall'>, { builder, factor }: SetContext): GpuSet {
  const { groupSize, size } = set;
  const [ball, items] = [{ groupSize, radius: toF32(set.radius * factor) }, size / groupSize];
  const search = { ...set, items, passes: THRESHOLD_PASSES };
  if (groupSize <= SHORT_GROUP)
    return searchedSet({ ...search, fragments: [THRESHOLD, { code, bindings: { ball } }], outputs: items }, builder);

  const [squares, squaredNorms] = [builder.buffers.vector(size), builder.buffers.vector(items)];
  const addUp = axisSum({ outer: items, length: groupSize, inner: 1 }, builder)(squares, assignTo(squaredNorms));
  const { shares, bind } = searchedSet(
    { ...search, fragments: [THRESHOLD, { code: longShader, bindings: { squaredNorms, ball } }] },
    builder,
  );
  return {
    shares,
    bind(step) {
      const [square, project] = [
        builder.each([...step, { code: squaresShader, bindings: { squares } }], size),
        bind(step),
      ];
      return (extraPasses) => [...square, ...addUp, ...project(extraPasses)];
    },
  };
}
