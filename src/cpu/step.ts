/** The entry-wise halves of a block step: z = A x + γ ŷ before the projection, and y⁺ = (z − p)/γ after it. */
import type { Repeated } from '../problem/model.js';
import { cut, type Vector } from './workspace.js';

/** How hard a cost pulls: its proximal map is that of γ · costScale · cost. Hard sets ignore it. */
export interface Stiffness {
  /** γ, for each row or for all. */
  steps: Repeated;
  costScale: number;
}

/** A cost's arrays, as its loops read them. */
export interface CostData {
  weight: Repeated;
  center: Repeated;
  parameter?: Repeated;
}

export interface Bounds {
  lower: Repeated;
  upper: Repeated;
}

/** A set or a cost, as a block step sees it. The optional steps return as `commit` does. */
export interface Proximal {
  /** p ← the projection of z, or its proximal point. Root-finders start from the previous call's root. */
  project(z: Vector, p: Vector, stiffness: Stiffness): void;
  /** `project` and `commit` in one pass. */
  projectAndCommit?(step: Step): number;
  /** A whole step in one pass, when the operator is the identity. */
  stepOnX?(u: Vector, step: Step): number;
  data?: CostData;
  /** A box's. */
  bounds?: Bounds;
  /** A soft constraint's weight. */
  soft?: number;
  /** The centre of a whole 2-ball or second-order cone: z − p points away from it, apart from a cone's last entry. */
  center?: Repeated;
}

/** The vectors of one block step. */
export interface Step extends Stiffness {
  /** Scratch: A u, then z, then the fall ŷ − y⁺. */
  z: Vector;
  /** A · point */
  base: Vector;
  /** The last projection. */
  p: Vector;
  y: Vector;
  /** The duals of the sweep before, then ŷ, then y⁺. It is y itself in a step that works in place. */
  next: Vector;
  beta: number;
}

export const stepLoops = {
  /** Extrapolates the duals into `next`, and sets z to the product + base + γ next. */
  shift(
    part: number,
    parts: number,
    count: number,
    product: Vector,
    z: Vector,
    base: Vector,
    y: Vector,
    next: Vector,
    steps: Repeated,
    stride: number,
    beta: number,
  ): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      next[i] = y[i] + beta * (y[i] - next[i]);
      z[i] = product[i] + (base[i] + steps[i * stride] * next[i]);
    }
  },

  /** next ← (z − p)/γ, and z ← the fall in next. Returns this block's share of the restart test. */
  commit(
    part: number,
    parts: number,
    count: number,
    z: Vector,
    p: Vector,
    y: Vector,
    next: Vector,
    steps: Repeated,
    stride: number,
  ): number {
    let restart = 0;
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const step = steps[i * stride];
      const dual = (z[i] - p[i]) / step;
      z[i] = next[i] - dual;
      next[i] = dual;
      restart += step * z[i] * (dual - y[i]);
    }
    return restart;
  },

  /** With r = z + base − p, each part's three sums are Σ r²/w, Σ y r and Σ w y². */
  residualSums(
    part: number,
    parts: number,
    count: number,
    z: Vector,
    base: Vector,
    p: Vector,
    y: Vector,
    weights: Repeated,
    stride: number,
    sums: Vector,
  ): void {
    let [shift, gap, dual] = [0, 0, 0];
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const r = z[i] + base[i] - p[i];
      shift += (r * r) / weights[i * stride];
      gap += y[i] * r;
      dual += weights[i * stride] * y[i] * y[i];
    }
    sums.set([shift, gap, dual], 3 * part);
  },
};
