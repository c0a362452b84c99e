/** What a factorisation that tests an x may cost, and when more sweeps are the cheaper way to the same certainty. */
import { F64_ROUNDOFF } from '../../solver/backend.js';
import type { SolveContext } from '../context.js';
import type { Assessment } from '../residual.js';
import { ERROR_ALLOWANCE } from '../truth/endings.js';
import { doubtAbout, WORST_AMPLIFICATION, type Doubt } from './doubt.js';

/** A test below this price, or this share of the sweeps', is never put off for more sweeps. */
const NEGLIGIBLE = { price: 3e6, share: 0.08 };
/** An x that a test has called into question is worth this many times the test's budget. */
export const CHALLENGE_FACTOR = 60;
/** A residual that has levelled off raises the budget this much. */
const LEVEL_FACTOR = 4;

/** The state of the sweeps whose x is put forward. */
export interface Standing extends Pick<Assessment, 'residual' | 'scale' | 'noise' | 'leverage'> {
  /** The price of the sweeps so far. */
  spent: number;
  hasLevelledOff: boolean;
  /** What more sweeps would take to bring the residual to `aim`. Absent where there are none. */
  priceOfSweeping?(aim: number): number;
}

export class TestBudget {
  readonly doubt: Doubt;
  /** A test has refuted an x, or the finisher has failed: the problem is as bad as any. */
  isIllConditioned = false;

  constructor(private readonly context: SolveContext) {
    this.doubt = doubtAbout(context.model, context.gammas);
  }

  usual({ spent, hasLevelledOff }: Pick<Standing, 'spent' | 'hasLevelledOff'>): number {
    if (this.context.settings.finisher === 'always') return Infinity;
    return (this.doubt.budget + NEGLIGIBLE.share * spent) * (hasLevelledOff ? LEVEL_FACTOR : 1);
  }

  /** The residual below which no forbidden error can hide. f64 can do no better than its own rounding. */
  safeResidual({ noise, leverage }: Standing): number {
    const { settings, epsilon, batch } = this.context;
    const own = this.isIllConditioned ? WORST_AMPLIFICATION : this.doubt.amplification;
    const safe = (ERROR_ALLOWANCE * settings.tolerance) / Math.min(own, batch?.amplification ?? Infinity);
    return epsilon === F64_ROUNDOFF ? Math.max(safe, 4 * noise * Math.min(leverage, ERROR_ALLOWANCE)) : safe;
  }

  /** What a test may take before sweeping on would have been as cheap. */
  beforeSweepsWin(standing: Standing): number {
    const isForced = this.context.settings.finisher === 'always' || standing.hasLevelledOff;
    const sweeping = isForced ? Infinity : (standing.priceOfSweeping?.(this.safeResidual(standing)) ?? Infinity);
    return Math.max(sweeping, NEGLIGIBLE.price + NEGLIGIBLE.share * standing.spent);
  }

  /** Whether a test of this price is `needless`, as the residual is safe already, or can wait for `later`, as it will be for less. */
  excuse(standing: Standing, price: number, budget: number): 'needless' | 'later' | undefined {
    const { settings, batch } = this.context;
    const trifle = batch ? 0 : Math.min(NEGLIGIBLE.price, this.doubt.budget) + NEGLIGIBLE.share * standing.spent;
    if (settings.finisher === 'always' || standing.hasLevelledOff || price <= trifle) return undefined;
    const safe = this.safeResidual(standing);
    if (standing.residual <= safe) return 'needless';
    return (standing.priceOfSweeping?.(safe) ?? Infinity) < Math.min(price, budget) ? 'later' : undefined;
  }
}
