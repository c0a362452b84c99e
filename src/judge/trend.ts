/**
 * When the sweeps think that they are done. An answer is put forward when
 *
 *   1. the residual is within the tolerance,
 *   2. x has stopped travelling, and
 *   3. the arithmetic is fine enough to resolve that tolerance.
 *
 * examiner.ts then tests it with a factorisation. The sweeps give up when the residual stalls at the level of rounding.
 */
import type { Assessment } from './residual.js';

export interface Check extends Assessment {
  iterations: number;
  /** How far x moves, relative to δ, while the sweep count grows by a factor e. */
  drift: number;
  /** False when a projection's root-finder ran out of passes. */
  exact: boolean;
}

/** Dykstra's x can creep a long way at a small residual; this many tolerances of drift count as standing still. */
const DRIFT_ALLOWANCE = 50;
/** Residuals this many times the noise are about as low as rounding lets them go. */
const NOISE_MULTIPLE = 16;

/** `negligible`: the point is feasible as far as the backend can tell. */
export type Verdict = 'solved' | 'precision-limit' | 'negligible';

export class StoppingRule {
  private best = Infinity;
  private bestAt = 0;
  private readonly checks: Check[] = [];

  constructor(
    private readonly tolerance: number,
    private readonly epsilon: number,
    private readonly mostDrift = DRIFT_ALLOWANCE * tolerance,
  ) {}

  judge(check: Check): Verdict | undefined {
    this.checks.push(check);
    const { residual, noise, leverage, drift } = check;
    if (residual < 0.8 * this.best) [this.best, this.bestAt] = [residual, check.iterations];
    if (!check.exact && !this.stalled) return undefined;
    if (check.negligible && (residual <= NOISE_MULTIPLE * noise || this.stalled)) return 'negligible';

    const resolvable = noise <= this.tolerance && noise * leverage <= DRIFT_ALLOWANCE * this.tolerance;
    const target = resolvable ? this.tolerance : Math.max(this.tolerance, NOISE_MULTIPLE * noise);
    const standsStill = drift <= (resolvable ? this.mostDrift : DRIFT_ALLOWANCE * target) || residual <= Number.EPSILON;
    if (residual <= target && standsStill && check.exact) return resolvable ? 'solved' : 'precision-limit';
    return this.stalled && this.isAtRounding(check) ? 'precision-limit' : undefined;
  }

  /** Whether the residual has gone a long stretch without a clear improvement. */
  private get stalled(): boolean {
    return (this.checks.at(-1)?.iterations ?? 0) >= 1.5 * this.bestAt + 60;
  }

  /** Large duals cannot take small steps, and amplify the noise in the gap; `worstFloor` is the most that they can. */
  private isAtRounding({ feasibility, noise, leverage, drift, iterations }: Check): boolean {
    const atFloor = feasibility <= NOISE_MULTIPLE * (noise + this.epsilon * leverage);
    const worstFloor = NOISE_MULTIPLE * noise * (1 + leverage) * leverage;
    const longStalled = iterations >= 4 * this.bestAt + 1000;
    return (atFloor || longStalled) && Math.max(this.best, drift / DRIFT_ALLOWANCE) <= worstFloor;
  }

  /** The bound on the distance to a feasible point also passes δ early in some feasible runs, but then falls back. */
  get suspectsInfeasibility(): boolean {
    const [before, now] = [-2, -1]
      .map((k) => this.checks.at(k))
      .map((check) => (check ? check.lowerBound / check.distance : Infinity));
    return this.stalled || (now > 2 && now >= before);
  }

  /** A residual that has stopped falling, short of rounding, is the only sign of dependent rows where none can be factorised. */
  get hasLevelledOff(): boolean {
    const { residual, iterations, noise, leverage } = this.checks.at(-1)!;
    const earlier = this.checks.findLast((check) => 1.2 * check.iterations <= iterations);
    if (!earlier || residual <= Math.max(this.tolerance / 100, 4 * noise * leverage)) return false;
    return residual > earlier.residual * Math.sqrt(earlier.iterations / iterations);
  }

  /** The sweep at which the residual would reach the tolerance, at its pace since `share` of the sweeps so far. */
  expectedEnd(share = 1): number {
    const latest = this.checks.at(-1);
    if (!latest || latest.residual <= this.tolerance) return 0;
    const earlier = this.checks.findLast((check) => check !== latest && check.iterations <= share * latest.iterations);
    if (!earlier || latest.residual >= earlier.residual) return Infinity;
    const pace = Math.log(earlier.residual / latest.residual) / (latest.iterations - earlier.iterations);
    return latest.iterations + Math.log(latest.residual / this.tolerance) / pace;
  }
}
