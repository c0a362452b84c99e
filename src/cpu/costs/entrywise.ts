/**
 * With r = z − center, `l1` is Σ weight·|r| and has the dual y = clamp(r/γ, ±weight);
 * `squares` is ½ Σ weight·r² and has y = weight·r / (1 + γ·weight). Then p = z − γ y.
 */
import { strideOf, type Cost, type Repeated } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuCost } from './cost.js';

function entryDual(isSquares: boolean, offset: number, weight: number, step: number): number {
  return isSquares ? (weight * offset) / (1 + step * weight) : Math.min(Math.max(offset / step, -weight), weight);
}

const loops = {
  /** `form` is 1 for squares, plus 2, 4 and 8 if the weight, the centre and the steps vary. With `commits` it also does `commit`. */
  shrinkEntries(
    part: number,
    parts: number,
    count: number,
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
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const step = steps[form & 8 ? i : 0];
      const dual = entryDual(form % 2 === 1, z[i] - center[form & 4 ? i : 0], scale * weight[form & 2 ? i : 0], step);
      p[i] = z[i] - step * dual;
      if (!commits) continue;
      z[i] = next[i] - dual;
      next[i] = dual;
      restart += step * z[i] * (dual - y[i]);
    }
    return restart;
  },

  sumEntryCosts(
    part: number,
    parts: number,
    count: number,
    form: number,
    weight: Repeated,
    center: Repeated,
    z: Vector,
  ): number {
    let sum = 0;
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const offset = Math.abs(z[i] - center[form & 4 ? i : 0]);
      sum += weight[form & 2 ? i : 0] * (form & 1 ? 0.5 * offset * offset : offset);
    }
    return sum;
  },
};

export function entrywise(cost: Cost<'l1' | 'squares'>, { adopt, split }: Workspace): CpuCost {
  const [weight, center, isSquares] = [adopt(cost.weight), adopt(cost.center), cost.kind === 'squares'];
  const [{ shrinkEntries, sumEntryCosts }, parts, { size }] = [split(loops), partsFor(3 * cost.size), cost];
  const form = (steps: Repeated): number =>
    Number(isSquares) + 2 * strideOf(weight) + 4 * strideOf(center) + 8 * strideOf(steps);
  return {
    data: { weight, center },
    project: (z, p, { steps, costScale }) =>
      shrinkEntries(parts, size, form(steps), weight, center, steps, costScale, z, p, false, z, z),
    projectAndCommit: ({ z, p, y, next, steps, costScale }) =>
      shrinkEntries(parts, size, form(steps), weight, center, steps, costScale, z, p, true, y, next),
    value: (z) => sumEntryCosts(parts, size, form(weight), weight, center, z),
  };
}
