/** Sequences sweeps and checks on any backend. */
import { curvatureOf } from '../problem/costs.js';
import { units } from '../problem/weights.js';
import { isDouble, type Backend, type Measures } from './backend.js';
import { Interrupted } from '../base/clock.js';
import { Examiner } from '../judge/examiner.js';
import { MomentumGuard } from './guard.js';
import type { Iterate, Progress, Status } from './report.js';
import { createAssessor } from '../judge/residual.js';
import type { Outcome, Run } from './run.js';
import { StoppingRule, type Check, type Verdict } from '../judge/trend.js';

interface Batch {
  sweeps: number;
  markedAt: number;
  measures: Promise<Measures>;
}

const FIRST_CHECK = 10;
const LONGEST_BATCH = 256;
const LONGEST_REFRESH_INTERVAL = 128;
/** Work between checks reports its progress this often. */
const ANNOUNCE_SECONDS = 0.1;

/** Under momentum, x drifts from its duals like k^1.5 roundings. Near the end, that must stay below the tolerance. */
function refreshIntervalAfter({ residual, leverage }: Check, tolerance: number, epsilon: number): number {
  const affordable = residual > 8 * tolerance ? Infinity : 3 * (tolerance / (epsilon * leverage)) ** (2 / 3);
  return Math.max(8, Math.min(affordable, LONGEST_REFRESH_INTERVAL));
}

export async function readIterate(backend: Backend, point: Float64Array): Promise<Iterate> {
  const { displacement: x, duals } = await backend.read();
  for (let i = 0; i < x.length; i++) x[i] += point[i];
  return { x, duals };
}

export class Scheduler {
  private issued = 0;
  private refreshedAt = 0;
  private refreshInterval = LONGEST_REFRESH_INTERVAL;
  private nextProofAt = 0;
  private ending = false;
  private announcedAt = 0;
  private readonly examiner: Examiner;
  private readonly guard: MomentumGuard;
  private readonly rule: StoppingRule;
  private readonly earlierSweeps: number;
  private readonly budget: number;

  constructor(private readonly run: Run) {
    this.rule = new StoppingRule(run.settings.tolerance, run.backend.epsilon, run.held?.drift);
    this.examiner = new Examiner(
      run,
      () => readIterate(run.backend, run.model.point),
      () => this.announce('factorising'),
    );
    this.guard = new MomentumGuard(run.model.penalties.filter(({ cost }) => curvatureOf(cost) < Infinity).length > 2);
    this.earlierSweeps = run.history.at(-1)?.iterations ?? 0;
    this.budget = run.settings.maxIterations - this.earlierSweeps;
  }

  async solve(): Promise<Outcome> {
    const { backend, model, gammas, settings, held } = this.run;
    const stopped = this.limitReached();
    if (stopped) return { status: stopped, residual: this.run.history.at(-1)?.residual ?? Infinity };
    const assess = createAssessor(model, gammas, backend.epsilon, held?.leastDistance);
    const age = 1 + (held?.earlierSweeps ?? 0);
    let batch = await this.launch();
    for (;;) {
      // Sweeps queued past the last check would be wasted, so the overlap stops when the end is near.
      const nearEnd = this.ending || this.rule.expectedEnd() <= batch.sweeps + 4;
      const next =
        backend.overlaps && !settings.checkEvery && !nearEnd && !this.limitReached() ? await this.launch() : undefined;
      const measures = await batch.measures;
      const assessment = assess(measures);
      const growth = Math.log((batch.sweeps + age) / (batch.markedAt + age));
      const drift =
        measures.moved === 0 ? 0 : measures.moved / Math.max(measures.distance, held?.leastDistance ?? 0) / growth;
      const check = { ...assessment, iterations: batch.sweeps, drift, exact: measures.exact };
      this.record(check);
      // With free entries each round has an objective of its own, and starts its momentum afresh.
      if (!model.free) this.guard.observe(check, this.issued);
      this.refreshInterval = refreshIntervalAfter(check, settings.tolerance, backend.epsilon);
      const verdict = this.rule.judge(check);
      // The report must describe the x that is returned, so a batch in flight gets the last word.
      this.ending = next !== undefined && this.needsAttention(check, verdict);
      const outcome = next ? undefined : await this.conclude(check, verdict);
      if (outcome) return { evidence: this.examiner.evidence(check), measures, ...outcome };
      batch = next ?? (await this.launch());
    }
  }

  private limitReached(): Status | undefined {
    return this.run.clock.interruption() ?? (this.issued >= this.budget ? 'max-iterations' : undefined);
  }

  private batchLength(): number {
    const { backend, settings } = this.run;
    if (settings.checkEvery) return settings.checkEvery;
    // Checks cost nothing more at the end of a round.
    if (backend.beforeSweep) return backend.checkInterval * Math.min(1 + Math.floor(this.issued / LONGEST_BATCH), 16);
    if (this.issued === 0) return Math.min(FIRST_CHECK, backend.checkInterval);
    return Math.max(backend.checkInterval, Math.min(Math.floor(this.issued / 12), LONGEST_BATCH));
  }

  /** Queues sweeps up to the next check, and the check. */
  private async launch(): Promise<Batch> {
    const { backend, settings, held } = this.run;
    const end = Math.min(this.issued + this.batchLength(), this.budget);
    const markAt = this.issued === 0 && end < Infinity ? end >> 1 : this.issued;
    let markedAt = 0;
    for (;;) {
      const preparing = backend.beforeSweep?.();
      if (preparing) await preparing;
      if (this.issued - this.refreshedAt >= this.refreshInterval) {
        backend.refresh();
        this.refreshedAt = this.issued;
      }
      if (this.issued === markAt) {
        backend.mark();
        markedAt = markAt;
      }
      backend.sweep(
        settings.method === 'accelerated' && (held?.takeMomentum() ?? true) && this.guard.allows(this.issued),
      );
      if (++this.issued >= end) break;
      const wait = backend.pace();
      if (wait) await wait;
      if (this.run.clock.interruption()) break;
    }
    const measures = backend.measure(held !== undefined);
    // It is awaited later; until then a failure must not count as unhandled.
    measures.catch(() => {});
    await backend.pace();
    return { sweeps: this.issued, markedAt, measures };
  }

  private record({ iterations, residual, distance, dualObjective }: Check): void {
    const { model, settings, history } = this.run;
    const total = this.earlierSweeps + iterations;
    const progress = {
      iterations: total,
      residual,
      distance,
      dualObjective: dualObjective / model.costScale,
      seconds: this.run.clock.seconds(),
    };
    history.push(progress);
    settings.onProgress?.({ ...progress }, () => this.peek());
  }

  private async peek(): Promise<Iterate> {
    const { backend, model } = this.run;
    const { x, duals } = await readIterate(backend, (await this.run.fetchPoint?.()) ?? model.point);
    return { x: units.toUser(model, x), duals: units.dualsToUser(model, duals) };
  }

  private announce(stage: Progress['stage']): void {
    const { settings, history, clock } = this.run;
    const [seconds, latest] = [clock.seconds(), history[history.length - 1]];
    if (seconds < Math.max(this.announcedAt, latest.seconds) + ANNOUNCE_SECONDS) return;
    this.announcedAt = seconds;
    settings.onProgress?.({ ...latest, seconds, stage }, () => this.peek());
  }

  private finisherWorth(check: Check): number {
    return this.examiner.worth(check, this.rule.expectedEnd(0.5) - check.iterations);
  }

  private isProofDue({ iterations }: Check, verdict?: Verdict): boolean {
    return (
      this.run.referee !== undefined &&
      this.run.model.constraints.length > 0 &&
      this.rule.suspectsInfeasibility &&
      (verdict !== undefined || iterations >= this.nextProofAt)
    );
  }

  private needsAttention(check: Check, verdict?: Verdict): boolean {
    const isBroken = !Number.isFinite(check.residual + check.distance);
    return isBroken || verdict !== undefined || this.isProofDue(check) || this.finisherWorth(check) > 0;
  }

  private async conclude(check: Check, verdict?: Verdict): Promise<Outcome | undefined> {
    try {
      const outcome = await this.decide(check, verdict);
      const limit = outcome ? undefined : this.limitReached();
      return limit ? { status: limit, residual: check.residual } : outcome;
    } catch (error) {
      if (error instanceof Interrupted) return { status: error.status, residual: check.residual };
      throw error;
    }
  }

  private async decide(check: Check, verdict?: Verdict): Promise<Outcome | undefined> {
    const { backend, model, referee, settings } = this.run;
    const { examiner } = this;
    if (!Number.isFinite(check.residual + check.distance))
      return { status: 'precision-limit', residual: Infinity, overflowed: true };
    if (verdict === 'negligible') {
      // f32 cannot tell a feasible point from data whose detail it rounded away.
      const isUntouched = (!referee || settings.output !== undefined) && check.distance + check.residual === 0;
      if (!isUntouched && referee) await this.run.fetchPoint?.();
      const feasible = isDouble(backend) || isUntouched || referee?.isFeasible(model.point, backend.epsilon);
      return feasible ? { status: 'solved', residual: 0 } : { status: 'precision-limit', residual: check.noise };
    }
    if (verdict === 'solved') {
      // A warm start begins on the last solve's level.
      const confirmed = await examiner.confirm(check, this.rule.hasLevelledOff && !settings.warmStart);
      if (confirmed) return confirmed;
    } else if (this.isProofDue(check, verdict)) {
      const proven = await this.prove(check, verdict !== undefined);
      if (proven) return proven;
    }
    const isStuck = verdict === 'precision-limit';
    const worth = isStuck && isDouble(backend) ? examiner.worthWhenStuck(check) : this.finisherWorth(check);
    const finished = worth > 0 && (await examiner.takeOver(worth));
    const outcome = finished || (referee?.hasSuggestion && (await this.prove(check, true)));
    return outcome || (isStuck ? { status: verdict, residual: Math.max(check.residual, check.noise) } : undefined);
  }

  private async prove({ iterations, distance, residual }: Check, isLastChance: boolean): Promise<Outcome | undefined> {
    const { backend, referee, clock } = this.run;
    this.nextProofAt = 2 * iterations + 20;
    // While the solve can go on, failed proofs must stay a small part of its cost.
    const patience = isLastChance ? 200 + iterations : iterations / 32;
    const pause = (): Promise<void> | undefined => {
      this.announce('proving infeasibility');
      return clock.pause();
    };
    await this.run.fetchPoint?.();
    const infeasibility = await referee?.proveInfeasible((await backend.read()).duals, { distance, patience, pause });
    return infeasibility && { status: 'infeasible', residual, infeasibility };
  }
}
