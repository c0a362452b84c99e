import type { Bounds, Step } from '../step.js';
import type { Vector } from '../workspace.js';
import type { Strips } from './strips.js';

/** The most rows that see the same x, when they are taken in turn. */
export const ROWS_IN_TURN = 4;

export interface RowList {
  /** In its first `count` places. */
  rows: Int32Array;
  count: number;
  /** Each few rows move x before the next ones read it. */
  inTurn: boolean;
}

/** A linear map on f64 vectors from one workspace. Inputs and outputs must not overlap. */
export interface CpuOperator {
  /** Whether `apply` and `adjoint` may write over their input after all. */
  worksInPlace?: boolean;
  /** out ← A x */
  apply(x: Vector, out: Vector): void;
  /** out += A x */
  addProduct?(x: Vector, out: Vector): void;
  /** out ← Aᵀ y */
  adjoint?(y: Vector, out: Vector): void;
  /** out += Aᵀ y */
  addAdjoint(y: Vector, out: Vector): void;
  /** `apply` and a step's `shift` in one pass, for a single step size. */
  applyShifted?(x: Vector, step: Step): void;
  /** Both products in one pass over the listed rows of a matrix: z += A u, then out += Aᵀ(keep · next − (z − clamp(z)) / γ). */
  gather?(u: Vector, step: Step, listed: RowList, bounds: Bounds, keep: number, out: Vector): void;
  /** A block DCT's tables, for loops that do more than transform. */
  strips?: Strips;
}
