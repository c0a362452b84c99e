/** Each singular value σ becomes max(σ − θ, 0), with θ such that they sum to the radius. */
import type { ConvexSet } from '../../problem/model.js';
import { maxAbs } from '../../base/vectors.js';
import type { Workspace } from '../workspace.js';
import type { CpuSet } from './set.js';
import { SingularValues } from './singular.js';
import { thresholdFinder } from './threshold.js';

export function nuclearBall({ size, rows, radius }: ConvexSet<'nuclearBall'>, workspace: Workspace): CpuSet {
  const singular = new SingularValues(rows, size / rows, workspace);
  const findThreshold = thresholdFinder(workspace, 0, 0);
  return {
    project(z, p) {
      const values = singular.of(z);
      singular.shrink(z, values, p, findThreshold(values, values.length, radius, 0));
    },
    support: (w) => radius * maxAbs(singular.of(w)),
  };
}
