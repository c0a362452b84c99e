/** Judges a run of sweeps: gathers their claim and f64's finding, gives the finisher its turns, and reads the ending from the table. */
import { F64_ROUNDOFF, type Measures } from '../solver/backend.js';
import type { Check, Judge, Outcome } from '../solver/judge.js';
import type { Evidence, Iterate } from '../solver/report.js';
import type { Case } from './case.js';
import { endingFor, ERROR_ALLOWANCE, type Claim, type Finding } from './endings.js';
import { Examiner, type Opinion } from './examiner.js';
import type { Finished } from './finisher/brief.js';
import { InfeasibilityProver } from './infeasibility.js';
import { audit, isOwnAnswer } from './optimality.js';
import { sweepPrice } from './prices.js';
import { createAssessor, type Assessment } from './residual.js';
import { Trend, type Reading } from './trend.js';

/** The residual's trend is trusted to predict up to this many times the sweeps taken so far. */
const FORESIGHT = 6;
/** Its pace is taken since these shares of the run, and the quicker counts, as one stretch alone may be a lull. */
const STRETCHES = [0.5, 0.2];
/** A doubted x is examined again once the sweeps have grown by this factor. */
const RETEST_GROWTH = 1.4;
/** Sweeps at their rounding give up when this many, and this many times more than at the doubt, have not cut the error by a tenth. */
const GIVING_UP = { sweeps: 1000, growth: 4 };
/** The finisher's answer is kept, though it misses the tolerance, when its error is below this. */
const NEARLY_FINISHED = 1e-6;
/** A point's sweep in a batch takes about this share of its time alone. */
const BATCH_SHARE = 0.25;

export class SweepJudge implements Judge {
  claim: Claim = 'moving';
  private check!: Reading;
  private readonly trend: Trend;
  private readonly assess: (measures: Measures) => Assessment;
  private readonly sweepPrice: number;
  private readonly examiner?: Examiner;
  private readonly prover?: InfeasibilityProver;
  private iterate?: Promise<Iterate>;
  /** The last doubt that a test raised, and the last that showed progress. */
  private doubt?: { error?: number; iterations: number };
  private progress?: { error?: number; iterations: number };
  private firstClaimAt?: number;
  private nextProofAt = 0;
  private mayStartCold: boolean;
  private isFinisherHeard = false;

  constructor(private readonly solve: Case) {
    const { model, gammas, settings, epsilon, chain, read } = solve;
    this.trend = new Trend(settings.tolerance, epsilon, chain?.drift);
    this.assess = createAssessor(model, gammas, epsilon, chain?.leastDistance);
    this.sweepPrice = sweepPrice(model) * (solve.batch ? BATCH_SHARE : 1);
    this.examiner = read && new Examiner({ ...solve, read: () => this.read() });
    if (read && model.constraints.length > 0)
      this.prover = new InfeasibilityProver(model, gammas, settings.method === 'accelerated');
    this.mayStartCold =
      solve.isWarm === true && !model.free && model.penalties.every(({ cost }) => cost.kind !== 'linear');
  }

  observe(measures: Measures, iterations: number, markedAt: number): Check {
    const { leastDistance = 0, earlierSweeps = 0 } = this.solve.chain ?? {};
    const growth = Math.log((iterations + earlierSweeps + 1) / (markedAt + earlierSweeps + 1));
    const drift = measures.moved && measures.moved / Math.max(measures.distance, leastDistance) / growth;
    this.check = { ...this.assess(measures), iterations, drift, exact: measures.exact };
    [this.claim, this.iterate] = [this.trend.claimAfter(this.check), undefined];
    return this.check;
  }

  get sweepsLeft(): number {
    return this.trend.sweepsTo(this.solve.settings.tolerance);
  }

  get wantsHalt(): boolean {
    return (
      this.claim !== 'moving' ||
      this.isWorseThanCold ||
      this.isProofDue ||
      this.examiner?.finisher.accepts(this.finisherShare) === true
    );
  }

  get evidence(): Evidence {
    const error = this.doubt?.error;
    const estimate = error !== undefined && { errorEstimate: error / this.check.distance };
    return { basis: 'residual', factorisations: this.examiner?.factorisations ?? 0, finished: false, ...estimate };
  }

  close(): void {
    this.examiner?.finisher.close();
  }

  async rule(): Promise<Outcome | undefined> {
    const { residual, distance, noise } = this.check;
    if (!Number.isFinite(residual + distance))
      return this.end('stuck', 'doubted', { residual: Infinity, overflowed: true });
    if (this.claim === 'negligible') {
      const isAnswer = await this.isPointTheAnswer();
      return this.end('negligible', isAnswer ? 'unchallenged' : 'doubted', { residual: isAnswer ? 0 : noise });
    }
    if (this.isWorseThanCold) {
      this.mayStartCold = false;
      return void this.solve.restart!();
    }
    const accepted = this.claim === 'converged' ? await this.examine() : this.isProofDue && (await this.seekConflict());
    if (accepted) return accepted;
    await this.examiner?.finisher.grant(this.finisherShare);
    return (
      (await this.hearFinisher()) ??
      this.end(this.claim, 'doubted', { residual: this.claim === 'stuck' ? Math.max(residual, noise) : residual })
    );
  }

  private end(
    claim: Claim,
    finding: Finding,
    facts: Omit<Outcome, 'status' | 'evidence'>,
    known?: Partial<Evidence>,
  ): Outcome | undefined {
    const ending = endingFor(claim, finding);
    return ending && { ...facts, status: ending.status, evidence: { ...this.evidence, ...known, basis: ending.basis } };
  }

  private read(): Promise<Iterate> {
    return (this.iterate ??= this.solve.read!());
  }

  private get isDouble(): boolean {
    return this.solve.epsilon === F64_ROUNDOFF;
  }

  /** Whether the finisher's x may stand in for the sweeps'. */
  private get mayReplace(): boolean {
    const { method, backend } = this.solve.settings;
    return method === 'accelerated' && backend !== 'webgpu';
  }

  private get spent(): number {
    const predicted = this.check.iterations * this.sweepPrice;
    return this.solve.isOnGpu ? Math.min(predicted, 1e9 * this.solve.clock.seconds()) : predicted;
  }

  /** No duals at all have a dual objective of 0 or less. Warm ones above that only die away, as they do at a feasible point. */
  private get isWorseThanCold(): boolean {
    return this.mayStartCold && this.check.dualObjective > 0;
  }

  /** f32 cannot tell a feasible point from data whose detail it rounded away. */
  private async isPointTheAnswer(): Promise<boolean> {
    const { model, gammas, epsilon, read, isResident } = this.solve;
    if (this.isDouble || ((!read || isResident) && this.check.distance + this.check.residual === 0)) return true;
    if (isResident) await read?.();
    return read !== undefined && isOwnAnswer(model, gammas, epsilon);
  }

  private async examine(): Promise<Outcome | undefined> {
    const { check, doubt, solve, trend } = this;
    const { iterations, residual, distance } = check;
    if (doubt && iterations < RETEST_GROWTH * doubt.iterations) return undefined;
    const since = iterations - (this.firstClaimAt ??= iterations);
    const priceOfSweeping = (aim: number): number => {
      const ahead = aim > check.noise ? trend.sweepsTo(aim, 0.5) : Infinity;
      return iterations + ahead < solve.settings.maxIterations ? (since + ahead) * this.sweepPrice : Infinity;
    };
    // A warm start begins on the last solve's level.
    const hasLevelledOff = trend.hasLevelledOff && !solve.isWarm && !solve.chain;
    const { finding, error, isDeferred }: Opinion = (await this.examiner?.examine({
      ...check,
      spent: this.spent,
      hasLevelledOff,
      priceOfSweeping,
    })) ?? {
      finding: hasLevelledOff ? 'doubted' : 'unchallenged',
      isDeferred: true,
    };
    const finished = await this.hearFinisher();
    if (finished) return finished;
    this.doubt = finding === 'doubted' && !isDeferred ? { error, iterations } : undefined;
    if (this.doubt && this.isHopeless(this.doubt)) this.claim = 'stuck';
    return this.end('converged', finding, { residual }, error === undefined ? {} : { errorEstimate: error / distance });
  }

  private isHopeless(doubt: { error?: number; iterations: number }): boolean {
    const { residual, noise, leverage, iterations } = this.check;
    if (!this.progress || (doubt.error ?? Infinity) < 0.9 * (this.progress.error ?? Infinity)) this.progress = doubt;
    const isLong = iterations >= Math.max(GIVING_UP.sweeps, GIVING_UP.growth * this.progress.iterations);
    return isLong && (!this.isDouble || residual <= noise * leverage);
  }

  /** The finisher may use as much time as the sweeps have, and more where they are far from done. So neither costs the other much. */
  private get finisherShare(): number {
    const { check, claim, examiner, spent } = this;
    const { settings, clock } = this.solve;
    if (!examiner || !this.mayReplace) return 0;
    if (settings.finisher === 'always') return Infinity;
    const last = Math.max(FORESIGHT * spent, examiner.challengeBudget(spent));
    // Stiff costs can hold the sweeps so near the point that only they are lost in rounding.
    const isDataTooCoarse = check.noise > settings.tolerance && this.solve.model.penalties.length === 0;
    if (claim === 'stuck' && this.isDouble) return isDataTooCoarse ? 0 : last;
    // Once begun, it has no sweeps to yield to at their limit.
    if (check.iterations >= settings.maxIterations && examiner.factorisations > 0 && examiner.finisher.used > 0)
      return last;
    const trends = STRETCHES.map((share) => this.trend.sweepsTo(settings.tolerance, share));
    const ahead = Math.min(this.doubt ? Infinity : Math.min(...trends), settings.maxIterations - check.iterations);
    const share = spent * Math.min(Math.max(ahead / check.iterations, 1), FORESIGHT);
    return Math.min(share, examiner.finisher.used + 3e9 * clock.secondsLeft());
  }

  /** Once it has ended. Where it failed, its multipliers may point to a conflict. */
  private async hearFinisher(): Promise<Outcome | undefined> {
    const result = this.examiner?.finisher.ended?.result;
    if (!result || this.isFinisherHeard) return undefined;
    this.isFinisherHeard = true;
    if (!this.examiner.reference) return this.seekConflict(result.duals);
    return this.mayReplace ? this.judgeFinished(result) : undefined;
  }

  private async judgeFinished(finished: Finished): Promise<Outcome | undefined> {
    const { model, gammas, settings, restart } = this.solve;
    const audited = await audit(model, finished, { gammas, weighted: true, tidy: true });
    const { residual, scale, distance, violations, penaltyValues } = audited;
    const facts = { residual, answer: { ...audited.answer, violations, penaltyValues } };
    const known = { finished: true, errorEstimate: finished.error / (distance || 1) };
    const isNear = finished.error <= ERROR_ALLOWANCE * settings.tolerance * scale;
    if (isNear && residual <= settings.tolerance) return this.end('converged', 'proven', facts, known);
    if (!isNear && known.errorEstimate > NEARLY_FINISHED) return undefined;
    // Where the factorisation runs into rounding, sweeps that are slow will do no better. Otherwise they polish its duals.
    if (audited.noise * audited.leverage > settings.tolerance) return this.end('stuck', 'proven', facts, known);
    if (!model.free) restart?.(finished.duals);
    return undefined;
  }

  private get isProofDue(): boolean {
    return (
      this.prover !== undefined &&
      this.trend.suspectsInfeasibility &&
      (this.claim !== 'moving' || this.check.iterations >= this.nextProofAt)
    );
  }

  private async seekConflict(direction?: Float64Array[]): Promise<Outcome | undefined> {
    const [{ iterations, distance, residual }, { clock, announce }] = [this.check, this.solve];
    this.nextProofAt = 2 * iterations + 20;
    // While the solve can go on, failed proofs must stay a small part of its time.
    const patience = direction || this.claim === 'stuck' ? 200 + iterations : iterations / 32;
    const pause = (): Promise<void> | undefined => {
      announce?.('proving infeasibility');
      return clock.pause();
    };
    const infeasibility = await this.prover?.prove((await this.read()).duals, { distance, patience, pause, direction });
    return infeasibility && this.end(this.claim, 'conflict', { residual, infeasibility });
  }
}
