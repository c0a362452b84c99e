/**
 * The entry-wise costs with a third array q. With r = z − center, each dual y is the cost's slope at p = z − γ y:
 *
 *     quantile    clamp(r/γ, −q, weight)
 *     expectile   w·r / (1 + γ·w), where w is q below the centre and the weight above it
 *     huber       clamp(weight·r / (1 + γ·weight), ±weight·q)
 *     poisson     the smaller root of γ y² − (r + γ·weight) y + weight·(r − q)
 *     linear      q
 */
import { PARAMETRIC, strideOf, type Cost, type ParametricKind, type Repeated } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuCost } from './cost.js';

/** `scale` multiplies the cost. */
function dualOf(kind: ParametricKind, r: number, given: number, q: number, step: number, scale: number): number {
  const weight = scale * (kind === 'expectile' && r < 0 ? q : given);
  switch (kind) {
    case 'quantile':
      return Math.min(Math.max(r / step, -scale * q), weight);
    case 'expectile':
      return (weight * r) / (1 + step * weight);
    case 'huber':
      return Math.min(Math.max((weight * r) / (1 + step * weight), -weight * q), weight * q);
    case 'poisson': {
      const sum = r + step * weight;
      const root = Math.sqrt((r - step * weight) ** 2 + 4 * step * weight * q);
      return weight === 0 ? 0 : sum > 0 ? (2 * weight * (r - q)) / (sum + root) : (sum - root) / (2 * step);
    }
    case 'linear':
      return scale * q;
  }
}

function valueOf(kind: ParametricKind, r: number, weight: number, q: number): number {
  const size = Math.abs(r);
  switch (kind) {
    case 'quantile':
      return (r < 0 ? q : weight) * size;
    case 'expectile':
      return 0.5 * (r < 0 ? q : weight) * r * r;
    case 'huber':
      return weight * Math.min(size, q) * (size - 0.5 * Math.min(size, q));
    case 'poisson':
      return weight && weight * (Math.max(r, 0) - q + (q && q * Math.log(q / Math.max(r, 0))));
    case 'linear':
      return q * r;
  }
}

const loops = {
  /** `form` is 16 times the kind's number, plus 1, 2, 4 and 8 if the parameter, the weight, the centre and the steps vary. */
  shrinkParametric(
    part: number,
    parts: number,
    count: number,
    form: number,
    weight: Repeated,
    center: Repeated,
    parameter: Repeated,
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
      const [step, offset] = [steps[form & 8 ? i : 0], z[i] - center[form & 4 ? i : 0]];
      const dual = dualOf(
        PARAMETRIC[form >> 4],
        offset,
        weight[form & 2 ? i : 0],
        parameter[form & 1 ? i : 0],
        step,
        scale,
      );
      p[i] = z[i] - step * dual;
      if (!commits) continue;
      z[i] = next[i] - dual;
      next[i] = dual;
      restart += step * z[i] * (dual - y[i]);
    }
    return restart;
  },

  /** A whole step for a linear cost on x itself, whose dual is its slope. */
  linearStep(
    part: number,
    parts: number,
    count: number,
    slope: Repeated,
    stride: number,
    scale: number,
    u: Vector,
    base: Vector,
    p: Vector,
    y: Vector,
    next: Vector,
    beta: number,
  ): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const dual = scale * slope[i * stride];
      u[i] += y[i] + beta * (y[i] - next[i]) - dual;
      p[i] = u[i] + base[i];
      next[i] = dual;
    }
  },

  sumParametric(
    part: number,
    parts: number,
    count: number,
    form: number,
    weight: Repeated,
    center: Repeated,
    parameter: Repeated,
    z: Vector,
  ): number {
    let sum = 0;
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++)
      sum += valueOf(
        PARAMETRIC[form >> 4],
        z[i] - center[form & 4 ? i : 0],
        weight[form & 2 ? i : 0],
        parameter[form & 1 ? i : 0],
      );
    return sum;
  },
};

export function parametric(cost: Cost<ParametricKind>, { adopt, split }: Workspace): CpuCost {
  const [weight, center, parameter] = [cost.weight, cost.center, cost.parameter].map(adopt);
  const [{ shrinkParametric, linearStep, sumParametric }, parts, { size }] = [
    split(loops),
    partsFor(3 * cost.size),
    cost,
  ];
  const form = (steps: Repeated): number =>
    16 * PARAMETRIC.indexOf(cost.kind) +
    strideOf(parameter) +
    2 * strideOf(weight) +
    4 * strideOf(center) +
    8 * strideOf(steps);
  return {
    data: { weight, center, parameter },
    project: (z, p, { steps, costScale }) =>
      shrinkParametric(parts, size, form(steps), weight, center, parameter, steps, costScale, z, p, false, z, z),
    projectAndCommit: ({ z, p, y, next, steps, costScale }) =>
      shrinkParametric(parts, size, form(steps), weight, center, parameter, steps, costScale, z, p, true, y, next),
    ...(cost.kind === 'linear' && {
      stepOnX: (u, { base, p, y, next, beta, costScale }) =>
        linearStep(parts, size, parameter, strideOf(parameter), costScale, u, base, p, y, next, beta),
    }),
    value: (z) => sumParametric(parts, size, form(weight), weight, center, parameter, z),
  };
}
