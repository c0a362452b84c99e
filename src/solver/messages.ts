/** Puts an ending in words: what happened and, unless solved, what to do next. */
import type { Optimality, Report } from './report.js';

export const UNCHECKED = 'Made in one sweep; no residual was measured.';

type Facts = Omit<Report, 'message'>;

const short = (value: number): string => value.toExponential(1);

const FAULTS: Record<Exclude<keyof Optimality, 'residual'>, string> = {
  feasibility: 'a constraint is missed',
  stationarity: 'the forces on x are out of balance',
  complementarity: 'the objective is not proven least',
};

function adviceFor({ backend, method, status, evidence }: Facts): string {
  if (backend !== 'cpu' || method !== 'accelerated') return 'Use the accelerated method on the auto or cpu backend';
  if (status === 'precision-limit')
    return 'More sweeps will not help; remove rows that repeat others, or loosen the tolerance';
  return evidence.factorisations > 0 ? 'Allow more time' : 'Allow more time, or set finisher to always';
}

/** What spoke against an x whose residual was small. */
function objectionTo(report: Facts): string | undefined {
  const { evidence, optimality, residual, tolerance } = report;
  const advice = adviceFor(report);
  if (evidence.basis === 'factorisation') return undefined;
  if (evidence.errorEstimate !== undefined)
    return `the rows or columns are nearly dependent, and a factorisation puts the error near ${short(evidence.errorEstimate)}. ${advice}`;
  if (residual > tolerance) return undefined;
  if (optimality) {
    const [, fault] = Object.entries(FAULTS).find(([key]) => !(Object(optimality)[key] < optimality.residual))!;
    return `in the problem's own units ${fault}, by ${short(optimality.residual)} of its terms. ${advice}`;
  }
  if (evidence.factorisations === 0)
    return report.status === 'precision-limit' ? undefined : 'x has not yet settled. Allow more time';
  return 'no factorisation has confirmed x, so the residual may hide a large error. Allow more time on the cpu backend; or set finisher to off, if no rows or columns can be nearly dependent';
}

function explainLimit(report: Facts, reached: string): string {
  const objection = objectionTo(report);
  if (objection) return `Not solved (${report.status}) at ${reached}: ${objection}.`;
  if (report.status === 'max-iterations')
    return `Stopped at the sweep limit with ${reached}. Allow more sweeps, or loosen the tolerance.`;
  if (report.status === 'time-limit')
    return `Stopped at the time limit with ${reached}. Allow more time, or loosen the tolerance.`;
  return report.precision === 'single'
    ? `f32 rounding stops this problem at ${reached}. Use ${report.backend === 'cpu' ? 'double precision' : 'the auto or cpu backend'}, or loosen the tolerance.`
    : `f64 rounding stops this problem at ${reached}. Loosen the tolerance, or move the data nearer the origin.`;
}

/** `hasFree`: some weights are 0. `mayConflict`: the duals grow as they do where constraints conflict. */
export function explain(report: Facts, hasFree: boolean, mayConflict = false): string {
  const reached = `residual ${short(report.residual)} (tolerance ${short(report.tolerance)})`;
  const { errorEstimate } = report.evidence;
  switch (report.status) {
    case 'solved': {
      const told =
        errorEstimate === undefined
          ? `Solved to ${reached}, on the residual alone: no factorisation confirmed it.`
          : `Solved to ${reached}. A factorisation confirms it, with an error of about ${short(errorEstimate)} or less.`;
      if (report.leastViolation) return `The constraints conflict, so x is one that breaks them least. ${told}`;
      return hasFree ? `${told} With weights of 0, other x may be as good.` : told;
    }
    case 'unchecked':
      return UNCHECKED;
    case 'infeasible': {
      const { conflict, distanceBound } = report.infeasibility!;
      return (
        `No x satisfies ${conflict.join(' and ')}: it is proven that none lies within ${short(distanceBound)} of ` +
        `the point. Loosen ${conflict.length > 1 ? 'one of these constraints' : 'this constraint'}, or let it be broken at a cost with "soft". ` +
        (report.leastViolation
          ? 'Sets on x itself stay hard under leastViolation.'
          : 'For the x that breaks them least, use leastViolation (--least-violation).')
      );
    }
    case 'unbounded': {
      const { ray } = report.unboundedness!;
      const entry = ray.findIndex((value) => Math.abs(value) === 1);
      return (
        `There is no best x: it is proven that the cost falls without end along unboundedness.ray, on which entry ${entry} ` +
        `${ray[entry] > 0 ? 'rises' : 'falls'} fastest. Add a bound, or give x a weight.`
      );
    }
    case 'aborted':
      return `Aborted with ${reached}. x is the last iterate; its duals can warm-start another solve.`;
    default:
      if (mayConflict && report.residual > report.tolerance && !report.leastViolation)
        return `${explainLimit(report, reached)} The constraints may conflict; leastViolation (--least-violation) then gives the x that breaks them least.`;
      return (
        explainLimit(report, reached) +
        (hasFree ? ' If x keeps growing there is no best x, and a small positive weight in place of 0 gives one.' : '')
      );
  }
}
