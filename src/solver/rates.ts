/** Convergence rates: those of Wang and Pong's Theorems 5.1 and 5.3, and the one a run shows. */
import type { Model } from '../problem/model.js';
import { isPolyhedral } from '../problem/sets.js';
import type { GuaranteedRate, ObservedRate, Progress } from './report.js';

/** Positive weights are only a change of units, so the theorems hold with them. */
export function guaranteedRate({ constraints, penalties, free }: Model): GuaranteedRate {
  const sets = constraints.map(({ set }) => set);
  const uncovered = [
    penalties.length > 0 && 'penalties',
    constraints.some(({ soft }) => soft) && 'soft constraints',
    free && 'weights of 0',
    sets.some(({ kind }) => kind === 'nuclearBall') && 'nuclearBall',
    sets.some(({ kind }) => kind === 'custom') && 'custom sets',
  ].filter(Boolean);
  if (uncovered.length > 0) {
    const assumptions = [`The paper does not treat ${uncovered.join(' or ')}.`];
    return {
      class: 'none',
      theorem: 'none',
      alpha: NaN,
      klExponent: NaN,
      dualExponent: null,
      distanceExponent: null,
      assumptions,
    };
  }
  const curved = sets.filter((set) => !isPolyhedral(set));
  const alpha = curved.reduce((least, set) => Math.min(least, set.kind === 'norm' ? set.p - 1 : 1), 1);
  const assumptions =
    curved.length === 0
      ? ['The constraints have a common point.']
      : [
          'Some x has every Aᵢx in the relative interior of Cᵢ (Assumption 4.1 ii).',
          'point − x* lies in the relative interior of the normal cone at x* (Assumption 4.1 iii).',
        ];
  if (curved.some((set) => set.kind === 'groupBall')) {
    assumptions.push('groupBall is C^{1,1}-cone reducible; the paper does not treat this set.');
  }
  return {
    class: alpha === 1 ? 'linear' : 'sublinear',
    theorem: curved.length === 0 ? '5.1' : '5.3',
    alpha,
    klExponent: 1 / (1 + alpha),
    dualExponent: alpha === 1 ? null : alpha / (1 - alpha),
    distanceExponent: alpha === 1 ? null : alpha ** 2 / (2 * (1 - alpha)),
    assumptions,
  };
}

function fitLine(xs: number[], ys: number[]): { slope: number; explained: number } {
  const centre = (values: number[]): number[] => {
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    return values.map((value) => value - mean);
  };
  const [dx, dy] = [centre(xs), centre(ys)];
  const covariance = dx.reduce((sum, value, i) => sum + value * dy[i], 0);
  const slope = covariance / dx.reduce((sum, value) => sum + value * value, 0);
  return { slope, explained: slope * covariance };
}

/** Fits log residual against t and against log t over the last three quarters of the run, and keeps the better. */
export function observedRate(history: readonly Progress[]): ObservedRate {
  const end = history.at(-1)?.iterations ?? 0;
  const tail = history.filter(
    ({ iterations, residual }) => iterations >= end / 4 && residual > 0 && residual < Infinity,
  );
  if (tail.length < 4) return { class: 'unknown' };
  const sweeps = tail.map(({ iterations }) => iterations);
  const logResiduals = tail.map(({ residual }) => Math.log(residual));
  const geometric = fitLine(sweeps, logResiduals);
  const power = fitLine(sweeps.map(Math.log), logResiduals);
  if (!(geometric.slope < 0)) return { class: 'unknown' };
  if (geometric.explained >= power.explained) return { class: 'linear', factor: Math.exp(geometric.slope) };
  // Dual steps are as long as the residual, so the way left to go is its tail sum.
  return { class: 'sublinear', exponent: -power.slope, distanceExponent: Math.max(0, -power.slope - 1) };
}
