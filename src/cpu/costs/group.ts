/** Σ weight·‖r‖ over the groups of r = z − center. The dual is y = r/γ, cut back to the length `weight`; p = z − γ y. */
import { strideOf, type Cost, type Repeated } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuCost } from './cost.js';

function groupLength(z: Vector, center: Repeated, start: number, end: number): number {
  let sum = 0;
  for (let i = start; i < end; i++) sum += (z[i] - center[i * strideOf(center)]) ** 2;
  return Math.sqrt(sum);
}

const loops = {
  /** `form` is 2, 4 and 8 if the weight, the centre and the steps vary. With `commits` it also does `commit`. */
  shrinkEachGroup(
    part: number,
    parts: number,
    groups: number,
    groupSize: number,
    form: number,
    weight: Repeated,
    center: Repeated,
    steps: Repeated,
    scale: number,
    z: Vector,
    p: Vector,
    commits: boolean,
    y: Vector,
    next: Vector,
  ): number {
    let restart = 0;
    for (let group = cut(groups, part, parts); group < cut(groups, part + 1, parts); group++) {
      const [start, end] = [group * groupSize, (group + 1) * groupSize];
      const step = steps[form & 8 ? start : 0];
      const limit = scale * weight[form & 2 ? group : 0];
      const factor = limit / Math.max(groupLength(z, center, start, end), step * limit, Number.MIN_VALUE);
      for (let i = start; i < end; i++) {
        const dual = factor * (z[i] - center[form & 4 ? i : 0]);
        p[i] = z[i] - step * dual;
        if (!commits) continue;
        z[i] = next[i] - dual;
        next[i] = dual;
        restart += step * z[i] * (dual - y[i]);
      }
    }
    return restart;
  },
};

export function group(cost: Cost<'group'>, { adopt, split }: Workspace): CpuCost {
  const [weight, center, { shrinkEachGroup }] = [adopt(cost.weight), adopt(cost.center), split(loops)];
  const [size, groups, parts] = [cost.blockSize, cost.size / cost.blockSize, partsFor(4 * cost.size)];
  const form = (steps: Repeated): number => 2 * strideOf(weight) + 4 * strideOf(center) + 8 * strideOf(steps);
  return {
    data: { weight, center },
    project: (z, p, { steps, costScale }) =>
      shrinkEachGroup(parts, groups, size, form(steps), weight, center, steps, costScale, z, p, false, z, z),
    projectAndCommit: ({ z, p, y, next, steps, costScale }) =>
      shrinkEachGroup(parts, groups, size, form(steps), weight, center, steps, costScale, z, p, true, y, next),
    value(z) {
      let sum = 0;
      for (let k = 0; k < groups; k++)
        sum += weight[k * strideOf(weight)] * groupLength(z, center, k * size, (k + 1) * size);
      return sum;
    },
  };
}
