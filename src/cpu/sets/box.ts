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
        if (Number.isFinite(bound)) total += w[i] * bound;
        else w[i] = 0;
      }
      return total;
    },
  };
}
