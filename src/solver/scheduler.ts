/** Sequences sweeps and checks on any backend. */
import type { Model } from '../problem/model.js';
import type { Backend, Measures } from './backend.js';
import { MomentumGuard } from './guard.js';
import type { Settings } from './options.js';
import type { Infeasibility, Iterate, Progress, Status } from './report.js';
import { createAssessor } from './residual.js';
import { StoppingRule, type Check } from './stopping.js';

export interface ProofEffort {
  /** ‖x − point‖ now. */
  distance: number;
  /** Sweeps to spend on a proof that is not getting stronger quickly. */
  patience: number;
  interrupted(): boolean;
}

/** Proofs that need f64, whichever backend sweeps. */
export interface Referee {
  /** Whether the point satisfies every constraint as far as arithmetic with this roundoff can matter. */
  isFeasible(point: Float64Array, epsilon: number): boolean;
  proveInfeasible(duals: Float64Array[], effort: ProofEffort): Promise<Infeasibility | undefined>;
}

export interface Run {
  backend: Backend;
  model: Model;
  gammas: readonly number[];
  settings: Settings;
  referee: Referee;
  isAborted(): boolean;
  /** `performance.now()` at the start of set-up. */
  startedAt: number;
  /** Gains one entry a check. Entries already there count as sweeps taken on another backend. */
  history: Progress[];
}

export interface Outcome {
  status: Status;
  residual: number;
  infeasibility?: Infeasibility;
  /** The iterate is not finite. */
  overflowed?: boolean;
}

interface Batch {
  sweeps: number;
  markedAt: number;
  measures: Promise<Measures>;
}

const FIRST_CHECK = 10;
const LONGEST_BATCH = 256;
const LONGEST_REFRESH_INTERVAL = 128;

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
  private infeasibility?: Infeasibility;
  private ending = false;
  private readonly guard = new MomentumGuard();
  private readonly rule: StoppingRule;
  private readonly earlierSweeps: number;
  private readonly budget: number;

  constructor(private readonly run: Run) {
    this.rule = new StoppingRule(run.settings.tolerance, run.backend.epsilon, Boolean(run.settings.warmStart));
    this.earlierSweeps = run.history.at(-1)?.iterations ?? 0;
    this.budget = run.settings.maxIterations - this.earlierSweeps;
  }

  async solve(): Promise<Outcome> {
    const { backend, model, gammas, settings } = this.run;
    const stopped = this.limitReached();
    if (stopped) return { status: stopped, residual: this.run.history.at(-1)?.residual ?? Infinity };
    const assess = createAssessor(model.constraints, gammas, model.point, backend.epsilon);
    let batch = await this.launch();
    for (;;) {
      // Sweeps queued past the last check would be wasted, so the overlap stops when the end is near.
      const nearEnd = this.ending || this.rule.expectedEnd() <= batch.sweeps + 4;
      const next =
        backend.overlaps && !settings.checkEvery && !nearEnd && !this.limitReached() ? await this.launch() : undefined;
      const measures = await batch.measures;
      const assessment = assess(measures);
      const growth = Math.log((batch.sweeps + 1) / (batch.markedAt + 1));
      const drift = measures.moved === 0 ? 0 : measures.moved / measures.distance / growth;
      const check = { ...assessment, iterations: batch.sweeps, drift, exact: measures.exact };
      this.record(check);
      this.guard.observe(check, this.issued);
      this.refreshInterval = refreshIntervalAfter(check, settings.tolerance, backend.epsilon);
      const outcome = await this.judge(check);
      // The report must describe the x that is returned, so a batch in flight gets the last word.
      if (outcome && !next) return outcome;
      this.ending = outcome !== undefined;
      const limit = next ? undefined : this.limitReached();
      if (limit) return { status: limit, residual: check.residual };
      batch = next ?? (await this.launch());
    }
  }

  private seconds(): number {
    return (performance.now() - this.run.startedAt) / 1000;
  }

  private interruption(): Status | undefined {
    const { timeLimit } = this.run.settings;
    if (this.run.isAborted()) return 'aborted';
    return timeLimit < Infinity && this.seconds() >= timeLimit ? 'time-limit' : undefined;
  }

  private limitReached(): Status | undefined {
    return this.interruption() ?? (this.issued >= this.budget ? 'max-iterations' : undefined);
  }

  private batchLength(): number {
    const { backend, settings } = this.run;
    if (settings.checkEvery) return settings.checkEvery;
    if (this.issued === 0) return Math.min(FIRST_CHECK, backend.checkInterval);
    return Math.max(backend.checkInterval, Math.min(Math.floor(this.issued / 12), LONGEST_BATCH));
  }

  /** Queues sweeps up to the next check, and the check. */
  private async launch(): Promise<Batch> {
    const { backend, settings } = this.run;
    const end = Math.min(this.issued + this.batchLength(), this.budget);
    const markAt = this.issued === 0 && end < Infinity ? end >> 1 : this.issued;
    let markedAt = 0;
    for (;;) {
      if (this.issued - this.refreshedAt >= this.refreshInterval) {
        backend.refresh();
        this.refreshedAt = this.issued;
      }
      if (this.issued === markAt) {
        backend.mark();
        markedAt = markAt;
      }
      backend.sweep(settings.method === 'accelerated' && this.guard.allows(this.issued));
      if (++this.issued >= end) break;
      const wait = backend.pace();
      if (wait) await wait;
      if (this.interruption()) break;
    }
    const measures = backend.measure();
    // It is awaited later; until then a failure must not count as unhandled.
    measures.catch(() => {});
    await backend.pace();
    return { sweeps: this.issued, markedAt, measures };
  }

  private record({ iterations, residual, distance, dualObjective }: Check): void {
    const { backend, model, settings, history } = this.run;
    const total = this.earlierSweeps + iterations;
    const progress = { iterations: total, residual, distance, dualObjective, seconds: this.seconds() };
    history.push(progress);
    settings.onProgress?.({ ...progress }, () => readIterate(backend, model.point));
  }

  private async judge(check: Check): Promise<Outcome | undefined> {
    const { backend, model, referee } = this.run;
    const { residual } = check;
    if (!Number.isFinite(residual + check.distance))
      return { status: 'precision-limit', residual: Infinity, overflowed: true };
    const verdict = this.rule.judge(check);
    if (verdict === 'solved') return { status: verdict, residual };
    if (verdict === 'negligible') {
      // f32 cannot tell a feasible point from data whose detail it rounded away.
      const feasible = backend.name === 'cpu' || referee.isFeasible(model.point, backend.epsilon);
      return feasible ? { status: 'solved', residual: 0 } : { status: 'precision-limit', residual: check.noise };
    }
    const suspect = this.rule.suspectsInfeasibility;
    if (suspect && !this.infeasibility && (verdict || check.iterations >= this.nextProofAt)) {
      this.nextProofAt = 2 * check.iterations + 20;
      // While the solve can go on, failed proofs must stay a small part of its cost.
      const patience = verdict ? 200 + check.iterations : check.iterations / 32;
      const effort = { distance: check.distance, patience, interrupted: () => this.interruption() !== undefined };
      this.infeasibility = await referee.proveInfeasible((await backend.read()).duals, effort);
    }
    if (this.infeasibility) return { status: 'infeasible', residual, infeasibility: this.infeasibility };
    return verdict && { status: verdict, residual: Math.max(residual, check.noise) };
  }
}
