import type { AdapterReport } from './backend.js';

/** `unchecked` is only for a single sweep, which measures nothing. */
export type Status =
  'unchecked' | 'solved' | 'infeasible' | 'unbounded' | 'max-iterations' | 'time-limit' | 'precision-limit' | 'aborted';

export interface Progress {
  iterations: number;
  residual: number;
  distance: number;
  /** d, which the method minimises; it tends to minus the least objective. */
  dualObjective: number;
  seconds: number;
  /** Set while the sweeps wait for other work; the figures above are then those of the last check. */
  stage?: 'factorising' | 'proving infeasibility';
}

export interface Iterate {
  x: Float64Array;
  /** One vector per constraint and then per penalty, with weights · (x − point) = −Σ Aᵢᵀ duals[i]. */
  duals: Float64Array[];
}

export interface ConstraintReport {
  name: string;
  /** The distance from A x to the set, in the units of A x. */
  violation: number;
  /** A bound on λmax(AᵀA), after row scaling under `accelerated`. */
  gamma: number;
}

export interface PenaltyReport {
  name: string;
  /** Its cost at x. */
  value: number;
  gamma: number;
}

export interface Infeasibility {
  /** No feasible point is closer to the point than this; proven in f64. */
  distanceBound: number;
  /** Names of constraints that cannot hold together. */
  conflict: string[];
}

export interface Unboundedness {
  /** x + t · ray meets the constraints for every t ≥ 0; proven in f64. Its largest entry is ±1. */
  ray: number[];
  /** Far along the ray, the objective changes by this much for each unit of t. It is below 0. */
  slope: number;
}

/** What the status rests on. */
export interface Evidence {
  /** `factorisation`: one has confirmed or found x. `residual`: none has, and dependent constraints could hide an error. */
  basis: 'factorisation' | 'residual';
  /** ‖x − x*‖ / ‖x − point‖, as a factorisation estimates it. */
  errorEstimate?: number;
  factorisations: number;
  /** Whether x comes from the interior-point method rather than from the sweeps. */
  finished: boolean;
}

/** How far x and the duals are from the optimality conditions of the problem as it was posed. None of these has a unit. */
export interface Optimality {
  /** The largest of the next three. */
  residual: number;
  /** How far each Aᵢx is from its set. */
  feasibility: number;
  /** How far the duals are from balancing weights · (x − point). */
  stationarity: number;
  /** The duality gap. */
  complementarity: number;
}

export interface GuaranteedRate {
  /** `none`: the paper proves nothing for this problem, and the exponents are NaN or null. */
  class: 'linear' | 'sublinear' | 'none';
  theorem: '5.1' | '5.3' | 'none';
  alpha: number;
  klExponent: number;
  /** d − d* = O(t^−dualExponent); null when the rate is linear. */
  dualExponent: number | null;
  /** ‖x − x*‖ and dist(y, argmin d) are O(t^−distanceExponent); null when the rate is linear. */
  distanceExponent: number | null;
  /** What the theorem assumes. None of it is checked. */
  assumptions: string[];
}

/** `factor`: the residual shrinks by this much a sweep. `exponent`: it falls like t^−exponent. */
export type ObservedRate =
  | { class: 'linear'; factor: number }
  | { class: 'sublinear'; exponent: number; distanceExponent: number }
  | { class: 'unknown' };

export interface Report {
  status: Status;
  /** What happened and, unless solved, what to do next. */
  message: string;
  /** Sweeps. */
  iterations: number;
  backend: 'cpu' | 'webgpu';
  /** Why this backend produced the answer. */
  backendReason: string;
  adapter: AdapterReport;
  /** Of the arithmetic that found x. */
  precision: 'double' | 'single';
  method: 'accelerated' | 'cyclic';
  tolerance: number;
  /** ‖x − point‖, without the entries of weight 0 unless all are. */
  distance: number;
  residual: number;
  evidence: Evidence;
  /** ½ Σ weights · (x − point)² + the costs of the penalties and soft constraints. */
  objective: number;
  constraints: ConstraintReport[];
  penalties: PenaltyReport[];
  /** Set-up plus solve. */
  seconds: number;
  setupSeconds: number;
  /** `guaranteed` is what the paper proves for `cyclic` on these sets; `observed` is fitted to this run. */
  rate: { guaranteed: GuaranteedRate; observed: ObservedRate };
  /** From the test in f64 that has the last word on `solved`. Absent where x stayed in the backend, or was never put to it. */
  optimality?: Optimality;
  infeasibility?: Infeasibility;
  unboundedness?: Unboundedness;
  /** Set under the option `leastViolation` where the constraints conflict: x then minimises the violation alone. */
  leastViolation?: boolean;
  history?: Progress[];
}

/** The report's fields stand both on the result and, alone for logging, under `report`. */
export interface Result extends Iterate, Report {
  shape: number[];
  report: Report;
}
