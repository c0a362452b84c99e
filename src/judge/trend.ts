/** What the sweeps claim, from the run of their checks; truth/endings.ts says what each claim means. */
import type { Claim } from './truth/endings.js';
import type { Assessment } from './residual.js';

export interface Reading extends Assessment {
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

export class Trend {
  private best = Infinity;
  private bestAt = 0;
  private readonly checks: Reading[] = [];
  /** At each check: the lowest tolerance that any so far would have met. */
  private readonly levels: number[] = [];

  constructor(
    private readonly tolerance: number,
    private readonly epsilon: number,
    private readonly mostDrift = DRIFT_ALLOWANCE * tolerance,
  ) {}

  claimAfter(check: Reading): Claim {
    this.checks.push(check);
    const { residual, noise, leverage, drift } = check;
    this.levels.push(
      Math.min(this.levels.at(-1) ?? Infinity, Math.max(residual, (drift * this.tolerance) / this.mostDrift || 0)),
    );
    if (!Number.isFinite(residual + check.distance)) return 'stuck';
    if (residual < 0.8 * this.best) [this.best, this.bestAt] = [residual, check.iterations];
    if (!check.exact && !this.stalled) return 'moving';
    if (check.negligible && (residual <= NOISE_MULTIPLE * noise || this.stalled)) return 'converged';

    const resolvable = noise <= this.tolerance && noise * leverage <= DRIFT_ALLOWANCE * this.tolerance;
    const target = resolvable ? this.tolerance : Math.max(this.tolerance, NOISE_MULTIPLE * noise);
    const standsStill = drift <= (resolvable ? this.mostDrift : DRIFT_ALLOWANCE * target) || residual <= Number.EPSILON;
    if (residual <= target && standsStill && check.exact) return resolvable ? 'converged' : 'stuck';
    return this.stalled && this.isAtRounding(check) ? 'stuck' : 'moving';
  }

  get latest(): Reading {
    return this.checks[this.checks.length - 1];
  }

  /** Whether the residual has gone a long stretch without a clear improvement. */
  private get stalled(): boolean {
    return (this.checks.at(-1)?.iterations ?? 0) >= 1.5 * this.bestAt + 60;
  }

  /** Large duals cannot take small steps, and amplify the noise in the gap; `worstFloor` is the most that they can. */
  private isAtRounding({ feasibility, noise, leverage, drift, iterations }: Reading): boolean {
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

  /** The sweeps until the residual would reach `aim` and x stand as still, at their pace since `share` of the sweeps so far. */
  sweepsTo(aim: number, share = 1): number {
    const [{ checks, levels }, last] = [this, this.checks.length - 1];
    if (last < 0 || levels[last] <= aim) return 0;
    const earlier = checks.findLastIndex((check, k) => k < last && check.iterations <= share * checks[last].iterations);
    if (earlier < 0 || levels[last] >= levels[earlier]) return Infinity;
    const pace = Math.log(levels[earlier] / levels[last]) / (checks[last].iterations - checks[earlier].iterations);
    return Math.log(levels[last] / aim) / pace;
  }
}
