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
  return {
    project(z, p) {
      kernels.groupNorms(z, norms, groupSize);
      threshold = findThreshold(norms, norms.length, radius, threshold);
      kernels.shrinkGroups(z, p, norms, groupSize, threshold);
    },
    support(w) {
      kernels.groupNorms(w, norms, groupSize);
      return radius * maxAbs(norms);
    },
  };
}
