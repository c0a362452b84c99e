/** p = min(max(z, lower), upper) */
import { strideOf, type ConvexSet, type Repeated } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuSet } from './set.js';

const loops = {
  clamp(
    part: number,
    parts: number,
    count: number,
    lower: Repeated,
    lowerStride: number,
    upper: Repeated,
    upperStride: number,
    z: Vector,
    p: Vector,
  ): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      p[i] = Math.min(Math.max(z[i], lower[i * lowerStride]), upper[i * upperStride]);
    }
  },

  boxStep(
    part: number,
    parts: number,
    count: number,
    lower: Repeated,
    lowerStride: number,
    upper: Repeated,
    upperStride: number,
    u: Vector,
    base: Vector,
    p: Vector,
    y: Vector,
    next: Vector,
    beta: number,
  ): number {
    let restart = 0;
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const ahead = y[i] + beta * (y[i] - next[i]);
      const z = u[i] + (base[i] + ahead);
      p[i] = Math.min(Math.max(z, lower[i * lowerStride]), upper[i * upperStride]);
      next[i] = z - p[i];
      u[i] += ahead - next[i];
      restart += (ahead - next[i]) * (next[i] - y[i]);
    }
    return restart;
  },
};

export function box(set: ConvexSet<'box'>, { adopt, split }: Workspace): CpuSet {
  const { size } = set;
  const [lower, upper, run, parts] = [adopt(set.lower), adopt(set.upper), split(loops), partsFor(2 * size)];
  return {
    bounds: { lower, upper },
    project: (z, p) => run.clamp(parts, size, lower, strideOf(lower), upper, strideOf(upper), z, p),
    stepOnX: (u, { base, p, y, next, beta }) =>
      run.boxStep(parts, size, lower, strideOf(lower), upper, strideOf(upper), u, base, p, y, next, beta),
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
