/** Looks closer at an x that the residual accepts, by the cheapest means that can settle the doubt about it. */
import { norm } from '../base/vectors.js';
import { hasExactRows } from '../problem/sets.js';
import { units } from '../problem/weights.js';
import { F64_ROUNDOFF } from '../solver/backend.js';
import type { Case } from './case.js';
import { doubtAbout, WORST_AMPLIFICATION, type Doubt } from './doubt.js';
import { ERROR_ALLOWANCE, type Finding } from './endings.js';
import type { Brief, Finished, Screening } from './finisher/brief.js';
import { Meter, type Purse } from './meter.js';
import { audit } from './optimality.js';
import { leastFinishingPrice, screeningPrice, sweepPrice } from './prices.js';
import { errorScale, type Assessment } from './residual.js';

/** The x that is put forward. */
export interface Candidate extends Pick<Assessment, 'residual' | 'scale' | 'noise' | 'leverage'> {
  /** The price of the sweeps so far. */
  spent: number;
  hasLevelledOff: boolean;
  /** What more sweeps would take to bring the residual to `aim`, counted from the first claim. Absent where there are none. */
  priceOfSweeping?(aim: number): number;
}

export interface Opinion {
  finding: Exclude<Finding, 'conflict'>;
  /** A bound on ‖x − x*‖. */
  error?: number;
  /** The finisher's answer shows that error; it is no mere bound. */
  isMeasured?: boolean;
  /** Doubted only because more sweeps are the cheaper test. */
  isDeferred?: boolean;
}

/** A test below this price, or this share of the sweeps', is never put off for more sweeps. */
const TRIFLE = { price: 3e6, share: 0.08 };
/** An x that a test has called into question is worth this many times the test's budget. */
const CHALLENGE_FACTOR = 60;
/** A residual that has levelled off raises the budget this much. */
const LEVEL_FACTOR = 4;

const DEFERRED: Opinion = { finding: 'doubted', isDeferred: true };

const loadFinisher = (): Promise<typeof import('./finisher/index.js')> => import('./finisher/index.js');

export class Examiner {
  factorisations = 0;
  /** The interior-point method. It gives nothing if it cannot run at all. */
  readonly finisher: Meter<Finished | undefined>;
  private readonly doubt: Doubt;
  private readonly brief: Brief;
  private wasRefuted = false;
  /** A screening that could not tell. Another would do no better. */
  private inconclusive?: Screening;

  constructor(private readonly solve: Case & Required<Pick<Case, 'read'>>) {
    const { model, gammas, clock, settings } = solve;
    this.doubt = doubtAbout(model, gammas);
    const pause = (): Promise<void> | undefined => {
      solve.announce?.('factorising');
      return clock.pause();
    };
    this.brief = { model, gammas, pause, onFactorisation: () => void this.factorisations++ };
    this.finisher = new Meter(settings.finisher === 'off' ? Infinity : leastFinishingPrice(model), (purse) =>
      this.finish(purse),
    );
  }

  private async finish(purse: Purse): Promise<Finished | undefined> {
    const { model, gammas, settings, read } = this.solve;
    const [start, scaleOf] = [await read(), errorScale(model, gammas)];
    return (await loadFinisher()).finish(this.brief, purse, start, {
      errorAllowed: (displacement) => settings.tolerance * scaleOf(displacement),
      passes: async (iterate) =>
        (await audit(model, iterate, { gammas, weighted: true })).residual <= settings.tolerance / 2,
    });
  }

  /** The finisher's answer, unless it has none yet or failed. */
  get reference(): Finished | undefined {
    const result = this.finisher.ended?.result;
    return result && result.error < norm(result.x.map((value, j) => value - this.solve.model.point[j]))
      ? result
      : undefined;
  }

  /** What an x that is in question is worth. */
  challengeBudget(spent: number): number {
    return CHALLENGE_FACTOR * (this.doubt.budget + TRIFLE.share * spent);
  }

  /** The residual below which no forbidden error can hide. f64 can do no better than its own rounding. */
  private safeResidual({ noise, leverage }: Candidate): number {
    const { settings, epsilon, batch } = this.solve;
    const own = this.finisher.ended?.result || this.wasRefuted ? WORST_AMPLIFICATION : this.doubt.amplification;
    const safe = (ERROR_ALLOWANCE * settings.tolerance) / Math.min(own, batch?.amplification ?? Infinity);
    return epsilon === F64_ROUNDOFF ? Math.max(safe, 4 * noise * Math.min(leverage, ERROR_ALLOWANCE)) : safe;
  }

  /** What holds without a test of this price, if the residual is safe already or will be for less. */
  private withoutTest(candidate: Candidate, price: number, budget: number): Opinion | undefined {
    const { settings, batch } = this.solve;
    const trifle = batch ? 0 : Math.min(TRIFLE.price, this.doubt.budget) + TRIFLE.share * candidate.spent;
    if (settings.finisher === 'always' || this.wasRefuted || candidate.hasLevelledOff || price <= trifle)
      return undefined;
    const safe = this.safeResidual(candidate);
    if (candidate.residual <= safe) return { finding: 'unchallenged' };
    return (candidate.priceOfSweeping?.(safe) ?? Infinity) < Math.min(price, budget) ? DEFERRED : undefined;
  }

  /** `isFinal`: no more sweeps will follow, so a refutation by a mere bound needs the finisher's word. */
  async examine(candidate: Candidate, isFinal = false): Promise<Opinion> {
    const { model, settings } = this.solve;
    const { doubt, finisher } = this;
    const unproven: Opinion = { finding: candidate.hasLevelledOff ? 'doubted' : 'unchallenged', isDeferred: true };
    if (settings.finisher === 'off') return unproven;
    const allowed = ERROR_ALLOWANCE * settings.tolerance * candidate.scale;
    const measured = await this.compare(allowed);
    if (measured) return measured;

    const isForced = settings.finisher === 'always';
    const usual = (doubt.budget + TRIFLE.share * candidate.spent) * (candidate.hasLevelledOff ? LEVEL_FACTOR : 1);
    const budget = isForced ? Infinity : usual;
    // The screening does not see the costs, so with them it can only refute.
    const screeningProves = model.penalties.length === 0 && !model.free;
    let screening: Screening = this.inconclusive ?? { verdict: 'plausible' };
    if ((screeningProves || doubt.inRows) && screening.verdict !== 'unsure') {
      const isOutOfReach = this.inconclusive || screeningPrice(model) > budget;
      const price = isOutOfReach ? Infinity : screeningPrice(model, (await this.solve.read()).duals);
      const spared = this.withoutTest(candidate, price, budget);
      if (spared) return spared;
      const iterate = price > budget ? undefined : await this.solve.read();
      screening = iterate
        ? await (await import('./finisher/screen.js')).screen(this.brief, iterate, budget, allowed)
        : { verdict: 'too-costly' };
      if (screening.verdict === 'too-costly' || screening.verdict === 'unsure') this.inconclusive = screening;
    }
    if (screening.verdict === 'confirmed') return { finding: 'proven', error: screening.error };

    const error = screening.verdict === 'refuted' ? screening.error : undefined;
    this.wasRefuted ||= error !== undefined;
    // Curved sets often leave a screening unsure by their number alone, and the finisher is slowest on those.
    const isUnsure = screening.verdict === 'unsure';
    const isChallenged =
      error === undefined
        ? isUnsure && model.constraints.every(({ set }) => hasExactRows(set))
        : isFinal || error > ERROR_ALLOWANCE * allowed;
    const isDoubtful = model.free !== undefined || doubt.amplification > ERROR_ALLOWANCE;
    if (isChallenged || isUnsure || (screening.verdict === 'plausible' && (isDoubtful || isForced))) {
      const worth = Math.max(isChallenged ? CHALLENGE_FACTOR * budget : budget, 2 * finisher.used);
      const spared = this.withoutTest(candidate, finisher.ended ? Infinity : finisher.wanted - finisher.used, worth);
      if (spared) return spared;
      const safe = this.safeResidual(candidate);
      const sweeping =
        isForced || candidate.hasLevelledOff ? Infinity : (candidate.priceOfSweeping?.(safe) ?? Infinity);
      // A finisher that overruns its price yields once the sweeps would have removed the doubt for as much.
      const limit = Math.max(sweeping, TRIFLE.price + TRIFLE.share * candidate.spent);
      await finisher.grant(Math.min(worth, limit));
      const found = await this.compare(allowed);
      if (found) return found;
      if (limit < worth && !finisher.ended && error === undefined)
        return candidate.residual <= safe ? { finding: 'unchallenged' } : DEFERRED;
    }
    if (error !== undefined) return { finding: 'doubted', error };
    return finisher.ended?.result && candidate.residual > this.safeResidual(candidate)
      ? { finding: 'doubted' }
      : unproven;
  }

  /** Against the finisher's answer, where that is accurate enough to tell. */
  private async compare(allowed: number): Promise<Opinion | undefined> {
    const { reference, solve } = this;
    if (!reference) return undefined;
    const { x } = await solve.read();
    let apart = this.apart(x, reference.x);
    if (apart > allowed && reference.nearestTo) apart = this.apart(x, await reference.nearestTo(x));
    if (apart + reference.error <= allowed)
      return { finding: 'proven', error: apart + reference.error, isMeasured: true };
    this.wasRefuted ||= apart > 2 * reference.error;
    return apart > 2 * reference.error ? { finding: 'doubted', error: apart, isMeasured: true } : undefined;
  }

  /** Entries of weight 0 have no length of their own, so they must be as near in the user's units as in the columns'. */
  private apart(x: Float64Array, answer: Float64Array): number {
    const { model } = this.solve;
    const [error, move] = [x, model.point].map((other) => answer.map((value, j) => value - other[j]));
    if (!model.free || !model.roots) return norm(error);
    return Math.max(
      norm(error),
      (norm(units.toUser(model, error)) / norm(units.toUser(model, move)) || 0) * norm(move),
    );
  }
}

/** A bound on error / residual that holds for every point, where all the rows together are independent. */
export async function sharedAmplification(brief: Omit<Brief, 'onFactorisation'>, points: number): Promise<number> {
  const { amplification, budget } = doubtAbout(brief.model, brief.gammas);
  const worth = Math.min(budget, sweepPrice(brief.model)) * points * ERROR_ALLOWANCE;
  if (amplification <= ERROR_ALLOWANCE) return amplification;
  return (await loadFinisher()).amplificationOf({ ...brief, onFactorisation() {} }, worth);
}
