import type { ConvexSet } from '../../problem/model.js';
import { maxAbs } from '../../problem/vectors.js';
import type { Workspace } from '../kernels.js';
import type { CpuSet } from './set.js';
import { thresholdFinder } from './threshold.js';

/** Each group g becomes g·max(0, 1 − θ/‖g‖), with θ such that the norms sum to the radius. */
export function groupBall({ size, groupSize, radius }: ConvexSet<'groupBall'>, workspace: Workspace): CpuSet {
  const { kernels } = workspace;
  const findThreshold = thresholdFinder(workspace, 0, 0);
  const norms = workspace.vector(size / groupSize);
  let threshold = 0;
  const thresholdFor = (z: Float64Array): number => {
    kernels.groupNorms(z, norms, groupSize);
    return (threshold = findThreshold(norms, norms.length, radius, threshold));
  };
  const fused: CpuSet['projectAndCommit'] = (z, p, y, next, steps) =>
    kernels.commitGroups(z, p, y, next, steps, norms, thresholdFor(z));
  return {
    project: (z, p) => kernels.shrinkGroups(z, p, norms, groupSize, thresholdFor(z)),
    projectAndCommit: groupSize % 2 === 0 ? fused : undefined,
    support(w) {
      kernels.groupNorms(w, norms, groupSize);
      return radius * maxAbs(norms);
    },
  };
}
