import type { Proximal } from '../step.js';
import type { Vector } from '../workspace.js';

/** A convex cost, on f64 vectors from one workspace. */
export interface CpuCost extends Proximal {
  value(z: Vector): number;
}
