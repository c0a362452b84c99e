/**
 * Judges a run of sweeps. The trend of their residual makes a claim, truth/ tests it on the problem as it was posed, and
 * the table there gives the ending. effort/ says when each test and search has its turn.
 */
import { norm } from '../base/vectors.js';
import { hasCosts, isHard } from '../problem/model.js';
import { F64_ROUNDOFF, type Measures } from '../solver/backend.js';
import type { Check, Judge, Outcome } from '../solver/judge.js';
import type { Evidence, Iterate, Optimality } from '../solver/report.js';
import { bestCandidate, type Tested } from './candidates.js';
import type { SolveContext } from './context.js';
import { Turns } from './effort/turns.js';
import { ErrorTest, untested } from './error-test.js';
import type { Finished } from './finisher/task.js';
import { InfeasibilityProver } from './infeasibility.js';
import { createAssessor, errorScale, type Assessment } from './residual.js';
import { Trend, type Reading } from './trend.js';
import { endingFor, ERROR_ALLOWANCE, type Claim, type Finding } from './truth/endings.js';
import { passes, SLACK } from './truth/optimality.js';
import { mayBeUnbounded, RaySearch } from './unbounded.js';

/** The finisher's answer is kept, though it misses the tolerance, when its error is below this. */
const NEARLY_FINISHED = 1e-6;

type Facts = Partial<Omit<Outcome, 'status' | 'evidence'>>;

export class SweepJudge implements Judge {
  private claim: Claim = 'moving';
  private readonly trend: Trend;
  private readonly turns: Turns;
  private readonly assess: (measures: Measures) => Assessment;
  private readonly errorTest?: ErrorTest;
  private readonly conflicts?: InfeasibilityProver;
  private readonly rays?: RaySearch;
  private iterate?: Promise<Iterate>;
  /** What the last tests held against x. */
  private objections: { optimality?: Optimality; error?: number } = {};
  private mayStartCold: boolean;
  private isFinisherHeard = false;

  constructor(private readonly context: SolveContext) {
    const { model, gammas, settings, epsilon, chain, read, solveAside, isWarm } = context;
    this.trend = new Trend(settings.tolerance, epsilon, chain?.drift);
    this.turns = new Turns(context, this.trend);
    this.assess = createAssessor(model, gammas, epsilon, chain?.leastDistance);
    this.errorTest = read && new ErrorTest({ ...context, read: () => this.read() });
    const hard = model.constraints.filter(isHard);
    if (read && (hard.length > 1 || hard.some(({ operator }) => operator.kind !== 'identity')))
      this.conflicts = new InfeasibilityProver(model, gammas, settings.method === 'accelerated');
    if (read && solveAside && mayBeUnbounded(model)) this.rays = new RaySearch({ ...context, solveAside });
    this.mayStartCold = isWarm === true && !model.free && model.penalties.every(({ cost }) => cost.kind !== 'linear');
  }

  observe(measures: Measures, iterations: number, markedAt: number): Check {
    const { leastDistance = 0, earlierSweeps = 0 } = this.context.chain ?? {};
    const growth = Math.log((iterations + earlierSweeps + 1) / (markedAt + earlierSweeps + 1));
    const drift = measures.moved && measures.moved / Math.max(measures.distance, leastDistance) / growth;
    this.claim = this.trend.claimAfter({ ...this.assess(measures), iterations, drift, exact: measures.exact });
    this.iterate = undefined;
    return this.check;
  }

  get sweepsLeft(): number {
    return this.trend.sweepsTo(this.context.settings.tolerance);
  }

  get wantsHalt(): boolean {
    const isFinisherDue = this.errorTest?.finisher.accepts(this.finisherShare) === true;
    return (
      this.claim !== 'moving' ||
      this.isRetestDue ||
      this.isWorseThanCold ||
      this.isConflictDue ||
      this.isRayDue ||
      isFinisherDue
    );
  }

  get known(): Pick<Outcome, 'evidence' | 'optimality' | 'mayConflict'> {
    const { error, optimality } = this.objections;
    const estimate = error !== undefined && { errorEstimate: error / this.check.distance };
    const factorisations = this.errorTest?.factorisations ?? 0;
    // With costs the duals' growth is no clear sign.
    const mayConflict =
      this.conflicts !== undefined && !hasCosts(this.context.model) && this.check.lowerBound > this.check.distance;
    return { evidence: { basis: 'residual', factorisations, finished: false, ...estimate }, optimality, mayConflict };
  }

  close(): void {
    this.errorTest?.finisher.close();
  }

  async rule(): Promise<Outcome | undefined> {
    const { residual, distance, noise, negligible } = this.check;
    if (!Number.isFinite(residual + distance))
      return (await this.seekRay()) ?? this.end('stuck', 'doubted', { residual: Infinity, overflowed: true });
    if (this.isWorseThanCold && !negligible) {
      this.mayStartCold = false;
      return void this.context.restart!();
    }
    const ending =
      (this.claim === 'converged' || this.isRetestDue
        ? await this.testClaim()
        : this.isConflictDue && (await this.seekConflict())) ||
      (this.isRayDue && (await this.seekRay()));
    if (ending) return ending;
    await this.errorTest?.finisher.grant(this.finisherShare);
    return (await this.hearFinisher()) ?? this.end(this.claim, 'doubted', { residual: Math.max(residual, noise) });
  }

  private end(claim: Claim, finding: Finding, facts: Facts, more?: Partial<Evidence>): Outcome | undefined {
    const [ending, { evidence, optimality }] = [endingFor(claim, finding), this.known];
    if (!ending) return undefined;
    const { status, basis } = ending;
    return { status, residual: this.check.residual, optimality, ...facts, evidence: { ...evidence!, ...more, basis } };
  }

  private get check(): Reading {
    return this.trend.latest;
  }

  private read(): Promise<Iterate> {
    return (this.iterate ??= this.context.read!());
  }

  /** No duals at all have a dual objective of 0 or less. Warm ones above that only die away, as they do at a feasible point. */
  private get isWorseThanCold(): boolean {
    return this.mayStartCold && this.check.dualObjective > 0;
  }

  /** An x that failed a test and then creeps makes no new claim, but must be given up on all the same. */
  private get isRetestDue(): boolean {
    const { turns, check, context } = this;
    return turns.setback !== undefined && check.residual <= context.settings.tolerance && turns.isTestDue;
  }

  /** Undefined where x stays on the device. There f32 cannot tell a feasible point from data whose detail it rounded away. */
  private async testOptimality(): Promise<Tested | undefined> {
    const { model, gammas, settings, epsilon, read, isResident } = this.context;
    const [{ negligible, distance, residual, relativeGap }, { tolerance }] = [this.check, settings];
    // With weights of 0, a far start makes any gap look small beside the distance.
    const isInDoubt =
      (negligible && distance + residual > 0) || (model.free && relativeGap > ERROR_ALLOWANCE * tolerance);
    if (!read || (isResident && settings.finisher === 'off' && !isInDoubt)) return undefined;
    return bestCandidate(
      { model, gammas, tolerance, goal: SLACK * tolerance, epsilon, maySweepOn: true },
      await this.read(),
    );
  }

  private async testClaim(): Promise<Outcome | undefined> {
    const { check, claim, context, turns, trend } = this;
    const { iterations, residual, distance, negligible } = check;
    if (!turns.isTestDue) return undefined;
    const [tested, { tolerance }] = [await this.testOptimality(), context.settings];
    const isRefused = tested !== undefined && !passes(tested.optimality, tolerance);
    const facts = { ...tested, isAnswerNew: tested && tested.answer !== (await this.read()) };
    this.objections = isRefused ? { optimality: tested.optimality } : {};
    if (negligible && (context.epsilon === F64_ROUNDOFF || tested || distance + residual === 0) && !isRefused)
      return this.end(claim, 'unchallenged', { ...facts, residual: 0 });
    if (negligible && context.epsilon !== F64_ROUNDOFF) return void (this.claim = 'stuck');
    if (isRefused) {
      const miss = tested.optimality.residual;
      if (turns.takeSetback({ iterations, miss, enough: (residual * tolerance * SLACK) / (2 * miss) }))
        this.claim = 'stuck';
      return undefined;
    }

    // A warm start begins on the last solve's level.
    const hasLevelledOff = trend.hasLevelledOff && !context.isWarm && !context.chain;
    const standing = {
      ...check,
      spent: turns.spent,
      hasLevelledOff,
      priceOfSweeping: (aim: number) => turns.priceOfSweeping(aim),
    };
    const { finding, error, isUntested } = (await this.errorTest?.run(standing)) ?? untested(hasLevelledOff);
    const finished = await this.hearFinisher();
    if (finished) return finished;
    turns.setback = undefined;
    if (finding === 'doubted' && !isUntested) {
      this.objections = { error };
      if (turns.takeSetback({ iterations, miss: error })) this.claim = 'stuck';
    }
    return this.end(claim, finding, facts, error === undefined ? {} : { errorEstimate: error / distance });
  }

  /** Whether the finisher's x may stand in for the sweeps'. */
  private get mayReplace(): boolean {
    const { method, backend } = this.context.settings;
    return method === 'accelerated' && backend !== 'webgpu';
  }

  private get finisherShare(): number {
    const { errorTest, turns } = this;
    if (!errorTest || !this.mayReplace) return 0;
    return turns.finisherShare(this.claim === 'stuck', errorTest.finisher.used, errorTest.challengeBudget(turns.spent));
  }

  /** Once it has ended. Where it failed, there may be no answer, and its multipliers may point to a conflict. */
  private async hearFinisher(): Promise<Outcome | undefined> {
    const result = this.errorTest?.finisher.ended?.result;
    if (!result || this.isFinisherHeard) return undefined;
    this.isFinisherHeard = true;
    if (!this.errorTest.reference) return (await this.seekConflict(result.duals)) ?? this.seekRay();
    return this.mayReplace ? this.judgeFinished(result) : undefined;
  }

  private judgeFinished({ x, duals, error, tested }: Finished & { tested: Tested }): Outcome | undefined {
    const { model, gammas, settings, restart } = this.context;
    const move = x.map((value, j) => value - model.point[j]);
    const facts = { ...tested, isAnswerNew: true, residual: tested.optimality.residual };
    const known = { finished: true, errorEstimate: error / (norm(move) || 1) };
    const isNear = error <= ERROR_ALLOWANCE * settings.tolerance * errorScale(model, gammas)(move);
    if (isNear && facts.residual <= settings.tolerance) return this.end('converged', 'proven', facts, known);
    if (!isNear && known.errorEstimate > NEARLY_FINISHED) return undefined;
    // Where the factorisation runs into rounding, sweeps that are slow will do no better. Otherwise they polish its duals.
    const leverage = Math.max(norm(duals.map((y, i) => norm(y) * Math.sqrt(gammas[i]))) / norm(move), 1);
    const noise = (F64_ROUNDOFF * (norm(x) + norm(model.point))) / norm(move);
    if (noise * leverage > settings.tolerance) return this.end('stuck', 'proven', facts, known);
    if (!model.free) restart?.(duals);
    return undefined;
  }

  private get isConflictDue(): boolean {
    return this.conflicts !== undefined && this.turns.isConflictDue(this.claim === 'moving');
  }

  private async seekConflict(direction?: Float64Array[]): Promise<Outcome | undefined> {
    const [{ distance }, { clock, announce }] = [this.check, this.context];
    const patience = this.turns.takeConflictTurn(direction !== undefined || this.claim === 'stuck');
    const pause = (): Promise<void> | undefined => {
      announce?.('proving infeasibility');
      return clock.pause();
    };
    const infeasibility = await this.conflicts?.prove((await this.read()).duals, {
      distance,
      patience,
      pause,
      direction,
    });
    return infeasibility && this.end(this.claim, 'conflict', { infeasibility, optimality: undefined });
  }

  private get isRayDue(): boolean {
    // A finisher that is under way fails soon enough where there is a ray.
    const isAwaited = this.mayReplace && this.errorTest?.finisher.used && !this.errorTest.finisher.ended;
    return this.rays?.isOver === false && (this.claim === 'stuck' || (this.turns.isRayDue && !isAwaited));
  }

  private async seekRay(): Promise<Outcome | undefined> {
    const proof = this.rays?.isOver === false ? await this.rays.seek(this.turns.takeRayTurn()) : undefined;
    const facts = { ...proof, isAnswerNew: true, optimality: undefined };
    return proof && this.end(this.claim, proof.infeasibility ? 'conflict' : 'ray', facts);
  }
}
