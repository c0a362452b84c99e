/** A linear map on f64 vectors from one workspace. Inputs and outputs must not overlap. */
export interface CpuOperator {
  /** out ← A x */
  apply(x: Float64Array, out: Float64Array): void;
  /** out += Aᵀ y */
  addAdjoint(y: Float64Array, out: Float64Array): void;
}
