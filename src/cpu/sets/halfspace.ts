import type { ConvexSet } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuSet } from './set.js';

/** p = z − t·normal, where t = ⟨normal, z⟩ − offset; a halfspace keeps only t > 0. */
export function halfspace(set: ConvexSet<'halfspace'>, { kernels, adopt }: Workspace): CpuSet {
  const normal = adopt(set.normal);
  const least = set.equality ? -Infinity : 0;
  return {
    project(z, p) {
      p.set(z);
      kernels.addScaled(p, normal, -Math.max(least, kernels.dot(normal, z) - set.offset));
    },
    support(w) {
      const length = Math.max(least, kernels.dot(normal, w));
      kernels.addScaled(w.fill(0), normal, length);
      return length * set.offset;
    },
  };
}
