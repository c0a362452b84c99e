import type { AdapterReport } from './backend.js';

/** `unchecked` is only for a single sweep, which measures nothing. */
export type Status =
  'unchecked' | 'solved' | 'infeasible' | 'max-iterations' | 'time-limit' | 'precision-limit' | 'aborted';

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
  /** ‖x − point‖ */
  distance: number;
  residual: number;
  evidence: Evidence;
  /** ½ Σ weights · (x − point)² + the penalties' costs. */
  objective: number;
  constraints: ConstraintReport[];
  penalties: PenaltyReport[];
  /** Set-up plus solve. */
  seconds: number;
  setupSeconds: number;
  /** `guaranteed` is what the paper proves for `cyclic` on these sets; `observed` is fitted to this run. */
  rate: { guaranteed: GuaranteedRate; observed: ObservedRate };
  infeasibility?: Infeasibility;
  history?: Progress[];
}

/** The report's fields stand both on the result and, alone for logging, under `report`. */
export interface Result extends Iterate, Report {
  shape: number[];
  report: Report;
}

export const UNCHECKED = 'Made in one sweep; no residual was measured.';

const short = (value: number): string => value.toExponential(1);

/** `hasFree`: some weights are 0. */
export function explain(report: Omit<Report, 'message'>, hasFree: boolean): string {
  const told = explainStatus(report);
  if (!hasFree || report.status === 'infeasible' || report.status === 'aborted') return told;
  if (report.status === 'solved') return `${told} With weights of 0, other x may be as good.`;
  return `${told} With weights of 0 there may be no best x; a small positive weight gives one.`;
}

function explainStatus(report: Omit<Report, 'message'>): string {
  const reached = `residual ${short(report.residual)} (tolerance ${short(report.tolerance)})`;
  const { basis, errorEstimate } = report.evidence;
  if (basis === 'residual' && errorEstimate !== undefined && report.status !== 'infeasible') {
    const isPlain = report.backend === 'cpu' && report.method === 'accelerated';
    return (
      `Not solved (${report.status}) at ${reached}: the rows or columns are nearly dependent, and a factorisation puts the ` +
      `error near ${short(errorEstimate)}. ${isPlain ? 'Allow more time, or set finisher to always' : 'Use the accelerated method on the auto or cpu backend'}.`
    );
  }
  if (
    report.residual <= report.tolerance &&
    ['max-iterations', 'time-limit', 'precision-limit'].includes(report.status) &&
    basis === 'residual' &&
    report.evidence.factorisations > 0
  ) {
    return `Not solved (${report.status}) at ${reached}: a factorisation failed to confirm x, so the residual may hide a large error. Remove rows or columns that are nearly dependent, or allow more time on the cpu backend.`;
  }
  switch (report.status) {
    case 'solved':
      if (errorEstimate === undefined)
        return `Solved to ${reached}, on the residual alone: no factorisation confirmed it.`;
      return `Solved to ${reached}. A factorisation confirms it, with an error of about ${short(errorEstimate)} or less.`;
    case 'unchecked':
      return UNCHECKED;
    case 'infeasible': {
      const { conflict, distanceBound } = report.infeasibility!;
      return (
        `No x satisfies ${conflict.join(' and ')}: it is proven that none lies within ${short(distanceBound)} of ` +
        `the point. Loosen ${conflict.length > 1 ? 'one of these constraints' : 'this constraint'}.`
      );
    }
    case 'max-iterations':
      return `Stopped at the sweep limit with ${reached}. Allow more sweeps, or loosen the tolerance.`;
    case 'time-limit':
      return `Stopped at the time limit with ${reached}. Allow more time, or loosen the tolerance.`;
    case 'aborted':
      return `Aborted with ${reached}. x is the last iterate; its duals can warm-start another solve.`;
    case 'precision-limit':
      return report.precision === 'single'
        ? `f32 rounding stops this problem at ${reached}. Use ${report.backend === 'cpu' ? 'double precision' : 'the auto or cpu backend'}, or loosen the tolerance.`
        : `f64 rounding stops this problem at ${reached}. Loosen the tolerance, or move the data nearer the origin.`;
  }
}
