import type { Proximal } from '../step.js';
import type { Vector } from '../workspace.js';

/** A closed convex set C, on f64 vectors from one workspace. */
export interface CpuSet extends Proximal {
  project(z: Vector, p: Vector): void;
  /** Moves w to the nearest direction in which C is bounded, and returns max ⟨w, z⟩ over z in C. */
  support(w: Vector): number;
}
