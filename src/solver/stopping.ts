import type { Assessment } from './residual.js';

export interface Check extends Assessment {
  iterations: number;
  /** How far x moves, relative to δ, while the sweep count grows by a factor e. */
  drift: number;
  exact: boolean;
}

/** On ill-conditioned problems a small residual hides a large error, which shows as x still travelling. */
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
    private readonly isWarm: boolean,
  ) {}

  /** Whether the residual has gone a long stretch without a clear improvement. */
  private get stalled(): boolean {
    return (this.checks.at(-1)?.iterations ?? 0) >= 1.5 * this.bestAt + 60;
  }

  /** The bound on the distance to a feasible point also passes δ early in some feasible runs, but then falls back. */
  get suspectsInfeasibility(): boolean {
    const [before, now] = [-2, -1]
      .map((k) => this.checks.at(k))
      .map((check) => (check ? check.lowerBound / check.distance : Infinity));
    return this.stalled || (now > 2 && now >= before);
  }

  judge(check: Check): Verdict | undefined {
    this.checks.push(check);
    const { residual, noise, leverage, drift } = check;
    if (residual < 0.8 * this.best) [this.best, this.bestAt] = [residual, check.iterations];
    if (!check.exact && !this.stalled) return undefined;
    if (check.negligible && (residual <= NOISE_MULTIPLE * noise || this.stalled)) return 'negligible';

    const resolvable = noise <= this.tolerance && noise * leverage <= DRIFT_ALLOWANCE * this.tolerance;
    const target = resolvable ? this.tolerance : Math.max(this.tolerance, NOISE_MULTIPLE * noise);
    const settled = (drift <= DRIFT_ALLOWANCE * target && !this.onPlateau(check)) || residual <= Number.EPSILON;
    if (residual <= target && settled && check.exact) return resolvable ? 'solved' : 'precision-limit';

    if (!this.stalled) return undefined;
    // Large duals cannot take small steps, and amplify the noise in the gap; the second floor is a worst case.
    const atFloor = check.feasibility <= NOISE_MULTIPLE * (noise + this.epsilon * leverage);
    const worstFloor = NOISE_MULTIPLE * noise * (1 + leverage) * leverage;
    const longStalled = check.iterations >= 4 * this.bestAt + 1000;
    const stuck = (atFloor || longStalled) && Math.max(this.best, drift / DRIFT_ALLOWANCE) <= worstFloor;
    return stuck ? 'precision-limit' : undefined;
  }

  /**
   * A residual that has stopped falling, short of rounding, is held up by a direction in which the constraints are
   * nearly parallel: x may still be far off, and not yet moving. A warm start begins on the last solve's level.
   */
  private onPlateau({ residual, iterations, noise, leverage }: Check): boolean {
    const earlier = this.checks.findLast((check) => 1.2 * check.iterations <= iterations);
    const harmless = Math.max(this.tolerance / 100, 4 * noise * leverage);
    if (!earlier || this.isWarm || residual <= harmless) return false;
    return residual > earlier.residual * Math.sqrt(earlier.iterations / iterations);
  }

  /** The sweep at which the residual would reach the tolerance at its present pace. */
  expectedEnd(): number {
    const [previous, latest] = [this.checks.at(-2), this.checks.at(-1)];
    if (!latest || latest.residual <= this.tolerance) return 0;
    if (!previous || latest.residual >= previous.residual) return Infinity;
    const pace = Math.log(previous.residual / latest.residual) / (latest.iterations - previous.iterations);
    return latest.iterations + Math.log(latest.residual / this.tolerance) / pace;
  }
}
