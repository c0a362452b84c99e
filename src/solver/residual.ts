/** Turns the sums that a backend measures into the scale-free figures that stopping and `verify` use. */
import type { ModelConstraint } from '../problem/model.js';
import { setOffset, setWidth } from '../problem/scaling.js';
import { norm } from '../problem/vectors.js';
import type { Measures } from './backend.js';

export interface Assessment {
  distance: number;
  /** max(feasibility, complementarity) */
  residual: number;
  /** maxᵢ ‖rᵢ‖ / (√γᵢ δ) */
  feasibility: number;
  /** Σ|⟨yᵢ, rᵢ⟩| / δ² */
  complementarity: number;
  dualObjective: number;
  /** A lower bound on the distance to any feasible point, in the backend's arithmetic. */
  lowerBound: number;
  /** The rounding of the data, relative to δ. No smaller residual means anything. */
  noise: number;
  /** ‖√γ y‖ / δ: how far the constraints work against each other, which amplifies noise. */
  leverage: number;
  /** Whether δ is lost in the rounding of the data. */
  negligible: boolean;
}

const NEGLIGIBLE_ROUNDINGS = 1024;

/**
 * Rows of one block share a weight. Where the set is so narrow that its weak rows still bind, an error in
 * them takes a longer move of x than γ suggests, so the residual is measured against a smaller γ.
 */
function measuringGamma({ set, weakestRow }: ModelConstraint, gamma: number, distance: number): number {
  if (100 * weakestRow >= 1) return gamma;
  const againstWidth = ((100 * setWidth(set)) / distance) ** 2;
  return Math.min(gamma, Math.max(againstWidth, 100 * weakestRow * gamma));
}

export function createAssessor(
  constraints: readonly ModelConstraint[],
  gammas: readonly number[],
  point: Float64Array,
  epsilon: number,
): (measures: Measures) => Assessment {
  const offset = constraints.reduce((most, each, i) => Math.max(most, setOffset(each) / Math.sqrt(gammas[i])), 0);
  const dataSize = norm(point) + offset;
  return ({ distance, constraints: sums }) => {
    const rounding = epsilon * (dataSize + distance);
    const delta = Math.max(distance, rounding, 1e-150);
    let [shift, gap, signedGap, dualSquared] = [0, 0, 0, 0];
    sums.forEach((sum, i) => {
      shift = Math.max(shift, Math.sqrt(sum.shiftSquared / measuringGamma(constraints[i], gammas[i], delta)));
      gap += Math.abs(sum.gap);
      signedGap += sum.gap;
      dualSquared += gammas[i] * sum.dualSquared;
    });
    const [feasibility, complementarity] = [shift / delta, gap / delta ** 2];
    return {
      distance,
      residual: Math.max(feasibility, complementarity),
      feasibility,
      complementarity,
      // Equal to ½‖x‖² − ½‖v‖² + Σ⟨y, p⟩, without its cancellation.
      dualObjective: -0.5 * distance ** 2 - signedGap,
      lowerBound: distance + signedGap / delta,
      noise: rounding / delta,
      leverage: Math.max(1, Math.sqrt(dualSquared) / delta),
      negligible: Math.max(distance, shift) <= NEGLIGIBLE_ROUNDINGS * rounding,
    };
  };
}
