/** p = z − t·normal, where t = ⟨normal, z⟩ − offset; a halfspace keeps only t > 0. */
import type { ConvexSet } from '../../problem/model.js';
import { vectorsIn } from '../vectors.js';
import type { Workspace } from '../workspace.js';
import type { CpuSet } from './set.js';

export function halfspace(set: ConvexSet<'halfspace'>, workspace: Workspace): CpuSet {
  const { dot, combine, addScaled } = vectorsIn(workspace);
  const normal = workspace.adopt(set.normal);
  const least = set.equality ? -Infinity : 0;
  return {
    project: (z, p) => combine(p, z, 1, normal, -Math.max(least, dot(normal, z) - set.offset)),
    support(w) {
      const length = Math.max(least, dot(normal, w));
      addScaled(w.fill(0), normal, length);
      return length * set.offset;
    },
  };
}
