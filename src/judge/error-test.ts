/**
 * Bounds the error of an x with a factorisation. Nearly dependent rows can hide a large error behind conditions that
 * are all but met, and only this can see it. effort/test-budget.ts says when it is worth its price.
 */
import { norm } from '../base/vectors.js';
import { hasCosts } from '../problem/model.js';
import { hasExactRows } from '../problem/sets.js';
import { units } from '../problem/weights.js';
import { F64_ROUNDOFF } from '../solver/backend.js';
import type { Iterate } from '../solver/report.js';
import { bestCandidate, type Tested } from './candidates.js';
import type { SolveContext } from './context.js';
import { BudgetedWork, type Budget } from './effort/budget.js';
import { doubtAbout } from './effort/doubt.js';
import { leastFinishingPrice, screeningPrice, sweepPrice } from './effort/prices.js';
import { CHALLENGE_FACTOR, TestBudget, type Standing } from './effort/test-budget.js';
import type { Finished, FinisherTask, Screening } from './finisher/task.js';
import { errorScale } from './residual.js';
import { ERROR_ALLOWANCE, type Finding } from './truth/endings.js';

export interface ErrorVerdict {
  finding: Extract<Finding, 'proven' | 'unchallenged' | 'doubted'>;
  /** A bound on ‖x − x*‖. */
  error?: number;
  /** The finisher's answer shows that error; it is no mere bound. */
  isMeasured?: boolean;
  /** No test was made, and none speaks against x. */
  isUntested?: boolean;
}

const EXCUSED: Record<'needless' | 'later', ErrorVerdict> = {
  needless: { finding: 'unchallenged' },
  later: { finding: 'doubted', isUntested: true },
};

/** A residual that has levelled off is the only sign of dependent rows where nothing is factorised. */
export const untested = (hasLevelledOff: boolean): ErrorVerdict => ({
  finding: hasLevelledOff ? 'doubted' : 'unchallenged',
  isUntested: true,
});

const loadFinisher = (): Promise<typeof import('./finisher/index.js')> => import('./finisher/index.js');

export class ErrorTest {
  factorisations = 0;
  /** The interior-point method, and how its answer fared in the optimality test. It gives nothing if it cannot run at all. */
  readonly finisher: BudgetedWork<(Finished & { tested: Tested }) | undefined>;
  private readonly budget: TestBudget;
  private readonly task: FinisherTask;
  private wasRefuted = false;
  /** A screening that could not tell. Another would do no better. */
  private inconclusive?: Screening;

  constructor(private readonly context: SolveContext & Required<Pick<SolveContext, 'read'>>) {
    const { model, gammas, clock, settings } = context;
    this.budget = new TestBudget(context);
    const pause = (): Promise<void> | undefined => {
      context.announce?.('factorising');
      return clock.pause();
    };
    this.task = { model, gammas, pause, onFactorisation: () => void this.factorisations++ };
    const price = settings.finisher === 'off' ? Infinity : leastFinishingPrice(model);
    this.finisher = new BudgetedWork(price, (budget) => this.finish(budget));
  }

  private async finish(budget: Budget): Promise<(Finished & { tested: Tested }) | undefined> {
    const { model, gammas, settings, read } = this.context;
    const [{ tolerance }, start, scaleOf, { finish, tidied }] = [
      settings,
      await read(),
      errorScale(model, gammas),
      await loadFinisher(),
    ];
    const test = (iterate: Iterate): Promise<Tested> =>
      bestCandidate({ model, gammas, tolerance, goal: tolerance / 2, epsilon: F64_ROUNDOFF }, iterate);
    const found = await finish(this.task, budget, start, {
      errorAllowed: (displacement) => tolerance * scaleOf(displacement),
      passes: async (iterate) => (await test(iterate)).optimality.residual <= tolerance / 2,
    });
    if (!found) return undefined;
    this.budget.isIllConditioned = true;
    const tidy = await test(tidied(this.task, found));
    return { ...found, tested: tidy.optimality.residual <= tolerance ? tidy : await test(found) };
  }

  /** The finisher's answer, unless it has none yet, or none that is near the optimality conditions. */
  get reference(): (Finished & { tested: Tested }) | undefined {
    const [result, { point }] = [this.finisher.ended?.result, this.context.model];
    const isSound =
      result && result.tested.optimality.residual <= Math.sqrt(this.context.settings.tolerance + F64_ROUNDOFF);
    return isSound && result.error < norm(result.x.map((value, j) => value - point[j])) ? result : undefined;
  }

  /** What an x that is in question is worth. */
  challengeBudget(spent: number): number {
    return CHALLENGE_FACTOR * this.budget.usual({ spent, hasLevelledOff: false });
  }

  /** `isFinal`: no more sweeps will follow, so a refutation by a mere bound needs the finisher's word. */
  async run(standing: Standing, isFinal = false): Promise<ErrorVerdict> {
    const { model, settings } = this.context;
    if (settings.finisher === 'off') return untested(standing.hasLevelledOff);
    const allowed = ERROR_ALLOWANCE * settings.tolerance * standing.scale;
    const screening = (await this.compare(allowed)) ?? (await this.screen(standing, allowed));
    if ('finding' in screening) return screening;
    if (screening.verdict === 'confirmed') return { finding: 'proven', error: screening.error };

    const error = screening.verdict === 'refuted' ? screening.error : undefined;
    if (error !== undefined) this.wasRefuted = this.budget.isIllConditioned = true;
    // Curved sets often leave a screening unsure by their number alone, and the finisher is slowest on those.
    const isUnsure = screening.verdict === 'unsure';
    const isChallenged =
      error === undefined
        ? isUnsure && model.constraints.every(({ set }) => hasExactRows(set))
        : isFinal || error > ERROR_ALLOWANCE * allowed;
    const isDoubtful =
      model.free || this.budget.doubt.amplification > ERROR_ALLOWANCE || settings.finisher === 'always';
    if (isChallenged || isUnsure || (screening.verdict === 'plausible' && isDoubtful)) {
      const verdict = await this.askFinisher(standing, allowed, isChallenged, error !== undefined);
      if (verdict) return verdict;
    }
    if (error !== undefined) return { finding: 'doubted', error };
    const hasFailed = this.finisher.ended?.result && standing.residual > this.budget.safeResidual(standing);
    return hasFailed ? { finding: 'doubted' } : untested(standing.hasLevelledOff);
  }

  private excused(standing: Standing, price: number, budget: number): ErrorVerdict | undefined {
    const excuse = this.wasRefuted ? undefined : this.budget.excuse(standing, price, budget);
    return excuse && EXCUSED[excuse];
  }

  /** One factorisation of the rows that x rests on. It does not see the costs, so with them it can only refute. */
  private async screen(standing: Standing, allowed: number): Promise<Screening | ErrorVerdict> {
    const [{ model, read }, inconclusive, budget] = [this.context, this.inconclusive, this.budget.usual(standing)];
    const isTelling = this.budget.doubt.inRows || (!hasCosts(model) && !model.free);
    if (!isTelling || inconclusive?.verdict === 'unsure') return inconclusive ?? { verdict: 'plausible' };
    const price =
      inconclusive || screeningPrice(model) > budget ? Infinity : screeningPrice(model, (await read()).duals);
    const excused = this.excused(standing, price, budget);
    if (excused) return excused;
    const screening: Screening =
      price > budget
        ? { verdict: 'too-costly' }
        : await (await import('./finisher/screen.js')).screen(this.task, await read(), budget, allowed);
    if (screening.verdict === 'too-costly' || screening.verdict === 'unsure') this.inconclusive = screening;
    return screening;
  }

  private async askFinisher(
    standing: Standing,
    allowed: number,
    isChallenged: boolean,
    isRefuted: boolean,
  ): Promise<ErrorVerdict | undefined> {
    const { finisher, budget } = this;
    const worth = Math.max((isChallenged ? CHALLENGE_FACTOR : 1) * budget.usual(standing), 2 * finisher.used);
    const excused = this.excused(standing, finisher.ended ? Infinity : finisher.wanted - finisher.used, worth);
    if (excused) return excused;
    // A finisher that overruns its price yields once the sweeps would have removed the doubt for as much.
    const [safe, limit] = [budget.safeResidual(standing), budget.beforeSweepsWin(standing)];
    await finisher.grant(Math.min(worth, limit));
    const hasYielded = limit < worth && !finisher.ended && !isRefuted;
    return hasYielded ? EXCUSED[standing.residual <= safe ? 'needless' : 'later'] : this.compare(allowed);
  }

  /** Against the finisher's answer, where that is accurate enough to tell. */
  private async compare(allowed: number): Promise<ErrorVerdict | undefined> {
    const { reference } = this;
    if (!reference) return undefined;
    const { x } = await this.context.read();
    let apart = this.apart(x, reference.x);
    if (apart > allowed && reference.nearestTo) apart = this.apart(x, await reference.nearestTo(x));
    if (apart + reference.error <= allowed)
      return { finding: 'proven', error: apart + reference.error, isMeasured: true };
    this.wasRefuted ||= apart > 2 * reference.error;
    return apart > 2 * reference.error ? { finding: 'doubted', error: apart, isMeasured: true } : undefined;
  }

  /** Entries of weight 0 have no length of their own, so they must be as near in the user's units as in the columns'. */
  private apart(x: Float64Array, answer: Float64Array): number {
    const { model } = this.context;
    const [error, move] = [x, model.point].map((other) => answer.map((value, j) => value - other[j]));
    if (!model.free || !model.roots) return norm(error);
    return Math.max(
      norm(error),
      (norm(units.toUser(model, error)) / norm(units.toUser(model, move)) || 0) * norm(move),
    );
  }
}

/** A bound on error / residual that holds for every point, where all the rows together are independent. */
export async function sharedAmplification(
  task: Omit<FinisherTask, 'onFactorisation'>,
  points: number,
): Promise<number> {
  const { amplification, budget } = doubtAbout(task.model, task.gammas);
  const worth = Math.min(budget, sweepPrice(task.model)) * points * ERROR_ALLOWANCE;
  if (amplification <= ERROR_ALLOWANCE) return amplification;
  return (await loadFinisher()).amplificationOf({ ...task, onFactorisation() {} }, worth);
}
