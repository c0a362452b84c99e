import type { Kernels } from '../kernels.js';

/** A linear map on f64 vectors from one workspace. Inputs and outputs must not overlap. */
export interface CpuOperator {
  /** out ← A x */
  apply(x: Float64Array, out: Float64Array): void;
  /** out += Aᵀ y */
  addAdjoint(y: Float64Array, out: Float64Array): void;
  /** `apply` and the `shift` kernel in one pass, where that is faster. */
  applyShifted?(x: Float64Array, ...shift: Parameters<Kernels['shift']>): void;
}
