import type { Bounds, Step } from '../step.js';
import type { Vector } from '../workspace.js';
import type { Strips } from './strips.js';

/** A linear map on f64 vectors from one workspace. Inputs and outputs must not overlap. */
export interface CpuOperator {
  /** out ← A x */
  apply(x: Vector, out: Vector): void;
  /** out += Aᵀ y */
  addAdjoint(y: Vector, out: Vector): void;
  /** `apply` and a step's `shift` in one pass, for a single step size. */
  applyShifted?(x: Vector, step: Step): void;
  /** Both products in one pass over a matrix: z += A u, then out += Aᵀ(keep · next − (z − clamp(z)) / γ). */
  gather?(u: Vector, step: Step, bounds: Bounds, keep: number, out: Vector): void;
  /** A block DCT's tables, for loops that do more than transform. */
  strips?: Strips;
}
