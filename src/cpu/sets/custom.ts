/** The caller's own projection. */
import { callChecked } from '../../problem/custom.js';
import type { ConvexSet } from '../../problem/model.js';
import { dot, norm } from '../../base/vectors.js';
import type { CpuSet } from './set.js';

/** From this many times the set's distance, a projection shows how far the set reaches, with digits to spare. */
const FAR = 1e8;

export function custom({ size, project, path }: ConvexSet<'custom'>): CpuSet {
  const [input, output] = [new Float64Array(size), new Float64Array(size)];
  const nearest = (z: Float64Array): Float64Array => {
    input.set(z);
    return callChecked(project, input, output, `${path}.project`);
  };
  return {
    project: (z, p) => p.set(nearest(z)),
    // z − p supports the set at p, for any z.
    support(w) {
      const length = norm(w);
      if (length === 0) return 0;
      const reach = (FAR * (1 + norm(nearest(new Float64Array(size))))) / length;
      const p = nearest(w.map((value) => value * reach));
      for (let i = 0; i < size; i++) w[i] -= p[i] / reach;
      return dot(w, p) + 4 * Number.EPSILON * length * norm(p);
    },
  };
}
