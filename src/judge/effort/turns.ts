/** Shares a solve's time among the sweeps, the tests, the finisher and the searches for a proof. Nothing here decides a status. */
import { hasCosts } from '../../problem/model.js';
import { F64_ROUNDOFF } from '../../solver/backend.js';
import type { SolveContext } from '../context.js';
import type { Reading, Trend } from '../trend.js';
import { isOnPictures } from './doubt.js';
import { sweepPrice } from './prices.js';

/** The residual's trend is trusted to predict up to this many times the sweeps taken so far. */
const FORESIGHT = 6;
/** On pictures the finisher seldom wins and overruns its price, so it gets this share of the sweeps' time at most. */
const PICTURE_SHARE = 0.5;
/** Its pace is taken since these shares of the run, and the quicker counts, as one stretch alone may be a lull. */
const STRETCHES = [0.5, 0.2];
/** A doubted x is tested again once the sweeps have grown by this factor. */
const RETEST_GROWTH = 1.4;
/** Sweeps at their rounding give up when this many, and this many times more than at the doubt, have not cut the error by a tenth. */
const GIVING_UP = { sweeps: 1000, growth: 4 };
/** A point's sweep in a batch takes about this share of its time alone. */
const BATCH_SHARE = 0.25;
/** A ray is sought once x has travelled this much of its distance in a stretch, from this many sweeps on, and then ever less often. */
const RAYS = { drift: 0.3, from: 200, growth: 8, leastSweeps: 2000 };

/** A test that an x failed. */
export interface Setback {
  iterations: number;
  /** How far it was from passing, in any unit that stays the same for one test. */
  miss?: number;
  /** The sweeps' residual at which it should pass, where that can be told. */
  enough?: number;
}

export class Turns {
  setback?: Setback;
  /** The last setback that showed progress. */
  private progress?: Setback;
  private firstClaimAt?: number;
  private nextConflictAt = 0;
  private nextRayAt = RAYS.from;
  private readonly sweepPrice: number;
  private readonly mostShare: number;

  constructor(
    private readonly context: SolveContext,
    private readonly trend: Trend,
  ) {
    this.sweepPrice = sweepPrice(context.model) * (context.batch ? BATCH_SHARE : 1);
    this.mostShare = isOnPictures(context.model) ? PICTURE_SHARE : FORESIGHT;
  }

  private get check(): Reading {
    return this.trend.latest;
  }

  /** The price of the sweeps so far. */
  get spent(): number {
    const predicted = this.check.iterations * this.sweepPrice;
    return this.context.isOnGpu ? Math.min(predicted, 1e9 * this.context.clock.seconds()) : predicted;
  }

  get isTestDue(): boolean {
    const { setback, check, context } = this;
    if (!setback || check.iterations >= Math.min(RETEST_GROWTH * setback.iterations, context.settings.maxIterations))
      return true;
    return check.residual < (setback.enough ?? 0);
  }

  /** What more sweeps would take to bring the residual to `aim`, counted from the first claim. */
  priceOfSweeping(aim: number): number {
    const { iterations, noise } = this.check;
    const since = iterations - (this.firstClaimAt ??= iterations);
    const ahead = aim > noise ? this.trend.sweepsTo(aim, 0.5) : Infinity;
    return iterations + ahead < this.context.settings.maxIterations ? (since + ahead) * this.sweepPrice : Infinity;
  }

  /** Returns whether more sweeps are hopeless. */
  takeSetback(setback: Setback): boolean {
    const { residual, noise, leverage, iterations } = this.check;
    this.setback = setback;
    if (!this.progress || (setback.miss ?? Infinity) < 0.9 * (this.progress.miss ?? Infinity)) this.progress = setback;
    const isLong = iterations >= Math.max(GIVING_UP.sweeps, GIVING_UP.growth * this.progress.iterations);
    return isLong && (this.context.epsilon !== F64_ROUNDOFF || residual <= noise * leverage);
  }

  /**
   * The finisher may use as much time as the sweeps have, and more where they are far from done. So neither costs the
   * other much. It has `used` this much, and an x that is in question is `worth` this much.
   */
  finisherShare(isStuck: boolean, used: number, worth: number): number {
    const { check, spent } = this;
    const { model, settings, clock, epsilon } = this.context;
    if (settings.finisher === 'always') return Infinity;
    const last = Math.max(FORESIGHT * spent, worth);
    // Stiff costs can hold the sweeps so near the point that only they are lost in rounding.
    const isDataTooCoarse = check.noise > settings.tolerance && !hasCosts(model) && !model.free;
    if (isStuck && epsilon === F64_ROUNDOFF) return isDataTooCoarse ? 0 : last;
    // Once begun, it has no sweeps to yield to at their limit.
    if (check.iterations >= settings.maxIterations && used > 0) return last;
    const aim = this.setback ? this.setback.enough : settings.tolerance;
    const trends = STRETCHES.map((share) => (aim === undefined ? Infinity : this.trend.sweepsTo(aim, share)));
    const ahead = Math.min(...trends, settings.maxIterations - check.iterations);
    const share = spent * Math.min(Math.max(ahead / check.iterations, 1), this.mostShare);
    return Math.min(share, used + 3e9 * clock.secondsLeft());
  }

  isConflictDue(isMoving: boolean): boolean {
    return this.trend.suspectsInfeasibility && (!isMoving || this.check.iterations >= this.nextConflictAt);
  }

  /** The sweeps that this search for a conflict may take. While the solve can go on, failed ones must stay a small part of it. */
  takeConflictTurn(isLastChance: boolean): number {
    const { iterations } = this.check;
    this.nextConflictAt = 2 * iterations + 20;
    return isLastChance ? 200 + iterations : iterations / 32;
  }

  get isRayDue(): boolean {
    return this.check.iterations >= this.nextRayAt && this.check.drift > RAYS.drift;
  }

  /** The sweeps that this search for a ray may take. */
  takeRayTurn(): number {
    this.nextRayAt = RAYS.growth * Math.max(this.check.iterations, RAYS.from);
    return Math.max(this.check.iterations, RAYS.leastSweeps);
  }
}
