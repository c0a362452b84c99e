import type { Step } from '../step.js';
import type { Vector } from '../workspace.js';

/** A closed convex set C, on f64 vectors from one workspace. The optional steps return as `commit` does. */
export interface CpuSet {
  /** p ← the point of C nearest z. Root-finders start from the previous call's root. */
  project(z: Vector, p: Vector): void;
  /** Moves w to the nearest direction in which C is bounded, and returns max ⟨w, z⟩ over z in C. */
  support(w: Vector): number;
  /** `project` and a step's `commit` in one pass. */
  projectAndCommit?(step: Step): number;
  /** A whole step in one pass, when the operator is the identity. */
  stepOnX?(u: Vector, step: Step): number;
}
