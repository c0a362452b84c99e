import type { Kernels } from '../kernels.js';

/** A closed convex set C, on f64 vectors from one workspace. */
export interface CpuSet {
  /** p ← the point of C nearest z. Root-finders start from the previous call's root. */
  project(z: Float64Array, p: Float64Array): void;
  /** `project` and the `commit` kernel in one pass, where that is faster. */
  projectAndCommit?: Kernels['commit'];
  /** Moves w to the nearest direction in which C is bounded, and returns max ⟨w, z⟩ over z in C. */
  support(w: Float64Array): number;
}
