import { strideOf, type ConvexSet } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuSet } from './set.js';

/** p = min(max(z, lower), upper) */
export function box(set: ConvexSet<'box'>, { kernels, adopt }: Workspace): CpuSet {
  const [lower, upper] = [adopt(set.lower), adopt(set.upper)];
  return {
    project: (z, p) => kernels.clamp(z, p, lower, upper),
    support(w) {
      let total = 0;
      for (let i = 0; i < w.length; i++) {
        const bound = w[i] > 0 ? upper[i * strideOf(upper)] : lower[i * strideOf(lower)];
        // Model files write "no bound" as 1e20 or more; dropping a bound only weakens a proof.
        if (Math.abs(bound) < 1e20 || (Number.isFinite(bound) && w[i] * bound < 0)) total += w[i] * bound;
        else w[i] = 0;
      }
      return total;
    },
  };
}
