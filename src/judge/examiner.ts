/** Decides when a factorisation tests the sweeps' answer or takes over from them, and what follows from its result. */
import { audit } from './optimality.js';
import type { Model } from '../problem/model.js';
import { norm } from '../base/vectors.js';
import { isDouble } from '../solver/backend.js';
import {
  factorisationShare,
  freeBudget,
  hasDoubtfulRows,
  leastInteriorCost,
  screeningBudget,
  screeningCost,
  sweepCost,
} from './prices.js';
import type { Outcome, Run } from '../solver/run.js';
import type { Evidence, Iterate } from '../solver/report.js';
import { errorScale } from './residual.js';
import type { Check } from './trend.js';

/** What the finisher is given. */
export interface Task {
  model: Model;
  gammas: readonly number[];
  /** Called often. It may return a promise to wait for, and throws when the solve must end. */
  pause(): Promise<void> | undefined;
  onFactorisation(): void;
}

/**
 * `plausible`: the planes that support the curved sets are met, which refutes nothing and proves nothing.
 * `unsure`: the rows that the answer rests on could not be met; only the interior-point method can tell.
 */
export type Screening =
  { verdict: 'confirmed' | 'refuted'; error: number } | { verdict: 'plausible' | 'unsure' | 'too-costly' };

export interface Finished extends Iterate {
  /** An estimate of ‖x − x*‖. */
  error: number;
}

export interface Plan {
  /** In nanoseconds. */
  cost: number;
  /** Goes on until x is within the error allowed and `passes`, or until its rounds have cost `worth`. It then returns the best that it met. */
  run(
    errorAllowed: (displacement: Float64Array) => number,
    passes: (iterate: Iterate) => Promise<boolean>,
    worth: number,
  ): Promise<Finished | undefined>;
}

/** An answer of the sweeps passes with an error of up to this many tolerances. */
export const ERROR_ALLOWANCE = 30;
/** The residual's trend is trusted to predict up to this many times the sweeps taken so far. */
const FORESIGHT = 4;
/** An answer in doubt is worth this many times the budget for testing one. */
const DOUBT_FACTOR = 60;
/** A residual that has levelled off raises the budget this much. */
const STUCK_FACTOR = 4;
/** The finisher's answer is kept, though it misses the tolerance, when its error and residual are below this. */
const NEARLY_FINISHED = 1e-6;
/** A refuted answer is tested again once the sweeps have grown by this factor. */
const RETEST_GROWTH = 1.4;
/** f32 sweeps give up when this many, and four times more than at the refutation, have not cut the error by a tenth. */
const LEAST_SWEEPS_TO_GIVE_UP = 1000;

/** Where the finisher can only test an answer, its rounds stop at this many times their predicted cost. */
const OVERRUN = 4;
/**
 * More rows than unknowns leave a test unsure, however well the sweeps are doing. Rows at an angle of 1e-7 cannot hide
 * a forbidden error behind this share of the tolerance, so sweeps that reach it within this growth settle the doubt.
 */
const SWEEPING_ON = { share: 1e-6, growth: 10 };

const loadFinisher = (): Promise<typeof import('./finisher/index.js')> => import('./finisher/index.js');

export class Examiner {
  factorisations = 0;
  /** The newest estimate of the sweeps' error, and when it was made. */
  private refuted?: { error: number; iterations: number };
  private progressMark?: { error: number; iterations: number };
  private isUntestable = false;
  /** The sweep at which a test was first unsure. */
  private unsureAt?: number;
  private plan?: Plan;
  private finished?: Finished;
  private hasRun = false;
  /** No interior-point run costs less, as far as is known. */
  private leastCost: number;
  private readonly task: Task;

  constructor(
    private readonly run: Run,
    private readonly read: () => Promise<Iterate>,
    private readonly announce: () => void,
  ) {
    const { model, gammas, settings, clock } = run;
    this.leastCost = settings.finisher === 'off' ? Infinity : leastInteriorCost(model);
    const onFactorisation = (): void => {
      this.factorisations++;
      announce();
    };
    this.task = { model, gammas, pause: () => clock.pause(), onFactorisation };
  }

  /** Whether the finisher's x may stand in for the sweeps'. */
  private get mayReplace(): boolean {
    const { method, backend } = this.run.settings;
    return method === 'accelerated' && backend !== 'webgpu';
  }

  /** What is known of an answer that is not confirmed. */
  evidence({ distance }: Check): Evidence {
    const estimate = this.refuted && { errorEstimate: this.refuted.error / distance };
    return { basis: 'residual', factorisations: this.factorisations, finished: false, ...estimate };
  }

  private spent({ iterations }: Check): number {
    const { backend, model, clock } = this.run;
    const predicted = iterations * sweepCost(model);
    return backend.name === 'cpu' ? predicted : Math.min(predicted, 1e9 * clock.seconds());
  }

  /** What the finisher may cost and still be the quicker way, when the sweeps would take this many more. */
  worth(check: Check, sweepsLeft: number): number {
    const { settings, clock } = this.run;
    if (this.hasRun || !this.mayReplace || settings.finisher === 'off') return 0;
    if (settings.finisher === 'always') return Number.MAX_VALUE;
    const ahead = Math.min(this.refuted ? Infinity : sweepsLeft, settings.maxIterations - check.iterations);
    const worth = Math.min(
      this.spent(check) * Math.min(ahead / check.iterations, FORESIGHT),
      3e9 * clock.secondsLeft(),
    );
    return worth > this.leastCost ? worth : 0;
  }

  /** The same when the sweeps can go no further, though f64 could. */
  worthWhenStuck(check: Check): number {
    const { model, settings } = this.run;
    if (!this.mayReplace || check.noise > settings.tolerance) return 0;
    const spent = this.spent(check);
    return Math.max(this.worth(check, Infinity), DOUBT_FACTOR * screeningBudget(model, spent));
  }

  /** The finisher's answer, if it can be had for `worth` and may be used. */
  async takeOver(worth: number): Promise<Outcome | undefined> {
    const finished = await this.finish(worth);
    if (!finished || !this.mayReplace) return undefined;
    const { model, gammas, settings } = this.run;
    const audited = await audit(model, finished, { gammas, weighted: true, tidy: true });
    const { residual, scale, distance } = audited;
    const errorEstimate = finished.error / (distance || 1);
    const evidence = {
      basis: 'factorisation',
      factorisations: this.factorisations,
      finished: true,
      errorEstimate,
    } as const;
    const outcome = {
      residual,
      evidence,
      answer: { ...audited.answer, violations: audited.violations, penaltyValues: audited.penaltyValues },
    };
    if (residual <= settings.tolerance && finished.error <= ERROR_ALLOWANCE * settings.tolerance * scale) {
      return { status: 'solved', ...outcome };
    }
    const shortfall = Math.max(residual, finished.error / scale);
    if (shortfall > NEARLY_FINISHED) return undefined;
    // Where the factorisation runs into rounding, sweeps that are slow will do no better. Otherwise they polish its duals.
    if (audited.noise * audited.leverage > settings.tolerance) return { status: 'precision-limit', ...outcome };
    if (!model.free) this.run.backend.start(model.point, finished.duals);
    return undefined;
  }

  private async finish(worth: number): Promise<Finished | undefined> {
    const { model, gammas, settings, referee } = this.run;
    if (this.hasRun || !(this.leastCost <= worth)) return undefined;
    this.announce();
    if (!this.plan) {
      // Ordering a little more than can be afforded now saves doing it again soon.
      const reach = 4 * worth;
      this.plan = await (await loadFinisher()).plan(this.task, await this.read(), reach * factorisationShare(model));
      this.leastCost = this.plan?.cost ?? 2 * reach;
    }
    if (!this.plan || this.leastCost > worth) return undefined;
    this.hasRun = true;
    const scaleOf = errorScale(model, gammas);
    const finished = await this.plan.run(
      (displacement) => settings.tolerance * scaleOf(displacement),
      async (iterate) => (await audit(model, iterate, { gammas, weighted: true })).residual <= settings.tolerance / 2,
      this.mayReplace ? Infinity : Math.max(worth, OVERRUN * this.plan.cost),
    );
    this.plan = undefined;
    if (!finished) return undefined;
    if (finished.error < norm(finished.x.map((value, j) => value - model.point[j]))) return (this.finished = finished);
    referee?.suggest(finished.duals);
    return undefined;
  }

  /** Tests an answer that the stopping rule accepts. Undefined: sweep on. `looksStuck` decides where no test does. */
  async confirm(check: Check, looksStuck: boolean): Promise<Outcome | undefined> {
    const { settings } = this.run;
    const { residual, iterations } = check;
    if (this.refuted && iterations < RETEST_GROWTH * this.refuted.iterations) return undefined;
    const allowed = ERROR_ALLOWANCE * settings.tolerance * check.scale;
    if (this.isSweepingOn(check, looksStuck)) return undefined;
    const screening = await this.test(check, allowed, looksStuck);
    if (!screening) return undefined;
    if ('status' in screening) return screening;
    if (screening.verdict === 'refuted') return this.refute(check, screening.error);
    this.refuted = undefined;
    const evidence = this.evidence(check);
    if (screening.verdict === 'confirmed') {
      const errorEstimate = screening.error / check.distance;
      return { status: 'solved', residual, evidence: { ...evidence, basis: 'factorisation', errorEstimate } };
    }
    return looksStuck ? undefined : { status: 'solved', residual, evidence };
  }

  /** Whether more sweeps are the cheaper way to settle a doubt. */
  private isSweepingOn({ iterations, residual, noise }: Check, looksStuck: boolean): boolean {
    const { unsureAt, run } = this;
    if (unsureAt === undefined || looksStuck || !isDouble(run.backend) || run.settings.finisher !== 'auto')
      return false;
    const last = Math.min(SWEEPING_ON.growth * unsureAt, run.settings.maxIterations);
    const aim = SWEEPING_ON.share * run.settings.tolerance;
    return residual > aim && aim > noise && iterations < last && iterations * sweepCost(run.model) < this.leastCost;
  }

  /** Undefined: sweep on. */
  private async test(check: Check, allowed: number, looksStuck: boolean): Promise<Screening | Outcome | undefined> {
    const { model, settings } = this.run;
    if (settings.finisher === 'off' || this.isUntestable) return { verdict: 'too-costly' };
    const isPlain = model.penalties.length > 0 && !model.free && !hasDoubtfulRows(model);
    if (isPlain && !this.finished && settings.finisher !== 'always') return { verdict: 'plausible' };
    const usual = screeningBudget(model, this.spent(check));
    const budget = settings.finisher === 'always' ? Number.MAX_VALUE : usual * (looksStuck ? STUCK_FACTOR : 1);
    const iterate = await this.read();
    const compared = this.compare(iterate, allowed);
    if (compared) return compared;
    const screening = await this.screen(iterate, budget, allowed);
    if (screening.verdict === 'too-costly') this.isUntestable = true;
    if (screening.verdict === 'unsure' && settings.finisher === 'auto' && isDouble(this.run.backend) && !model.free) {
      this.unsureAt ??= check.iterations;
      if (check.residual <= SWEEPING_ON.share * settings.tolerance) return screening;
      if (this.isSweepingOn(check, looksStuck)) return undefined;
    }
    const isFarOff = screening.verdict === 'refuted' && screening.error > ERROR_ALLOWANCE * allowed;
    const isInDoubt = screening.verdict === 'unsure' || isFarOff;
    // The screening does not see the costs, which alone hold the free entries.
    if (!isInDoubt && !(model.free || (settings.finisher === 'always' && screening.verdict === 'plausible')))
      return screening;
    const worth = isInDoubt
      ? DOUBT_FACTOR * budget
      : settings.finisher === 'always'
        ? budget
        : freeBudget(model, this.spent(check));
    const outcome = await this.takeOver(Math.min(worth, Number.MAX_VALUE));
    return outcome ?? this.compare(iterate, allowed) ?? screening;
  }

  private async screen(iterate: Iterate, budget: number, allowed: number): Promise<Screening> {
    const { model } = this.run;
    if (model.penalties.length > 0 && !hasDoubtfulRows(model)) return { verdict: 'plausible' };
    if (screeningCost(model, iterate.duals) > budget) return { verdict: 'too-costly' };
    return (await loadFinisher()).screen(this.task, iterate, budget, allowed);
  }

  /** Against the finisher's answer, where that is accurate enough to tell. */
  private compare({ x }: Iterate, allowed: number): Screening | undefined {
    const { finished } = this;
    if (!finished) return undefined;
    const apart = norm(x.map((value, j) => value - finished.x[j]));

    if (apart + finished.error <= allowed) return { verdict: 'confirmed', error: apart + finished.error };
    return apart > 2 * finished.error ? { verdict: 'refuted', error: apart } : undefined;
  }

  private refute(check: Check, error: number): Outcome | undefined {
    const { iterations, residual } = check;
    this.refuted = { error, iterations };
    if (!this.progressMark || error < 0.9 * this.progressMark.error) this.progressMark = this.refuted;
    const isHopeless = iterations >= Math.max(LEAST_SWEEPS_TO_GIVE_UP, 4 * this.progressMark.iterations);
    const givesUp = isHopeless && (!isDouble(this.run.backend) || residual <= check.noise * check.leverage);
    return givesUp ? { status: 'precision-limit', residual, evidence: this.evidence(check) } : undefined;
  }
}
