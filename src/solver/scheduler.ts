/** Sequences sweeps and checks on any backend. */
import { Interrupted } from '../base/clock.js';
import { curvatureOf } from '../problem/costs.js';
import type { Backend, Measures } from './backend.js';
import { MomentumGuard } from './guard.js';
import type { Check, Judge, Outcome } from './judge.js';
import type { Job, Reporter } from './progress.js';
import type { Status } from './report.js';

export interface Run extends Job {
  backend: Backend;
  judge: Judge;
  reporter: Reporter;
  /** The backend started from duals. */
  isWarm?: boolean;
  /** Set for a run that carries on a chain. It says whether the next sweep may have momentum. */
  takeMomentum?(): boolean;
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

export class Scheduler {
  private issued = 0;
  private refreshedAt = 0;
  private refreshInterval = LONGEST_REFRESH_INTERVAL;
  private readonly guard: MomentumGuard;
  private readonly budget: number;

  constructor(private readonly run: Run) {
    this.guard = new MomentumGuard(run.model.penalties.filter((term) => curvatureOf(term) < Infinity).length > 2);
    this.budget = run.settings.maxIterations - run.reporter.earlierSweeps;
  }

  async solve(): Promise<Outcome> {
    const stopped = this.limitReached();
    if (stopped) return { status: stopped, residual: this.run.history.at(-1)?.residual ?? Infinity };
    return this.sweepToEnd().finally(() => this.run.judge.close());
  }

  private async sweepToEnd(): Promise<Outcome> {
    const { backend, model, settings, judge, reporter } = this.run;
    for (let batch = await this.launch(), isHalting = false; ;) {
      // Sweeps queued past the last check would be wasted, so the overlap stops when the end is near.
      const isNearEnd: boolean = isHalting || judge.sweepsLeft <= batch.sweeps - batch.markedAt + 4;
      const next: Batch | undefined =
        backend.overlaps && !settings.checkEvery && !isNearEnd && !this.limitReached()
          ? await this.launch()
          : undefined;
      const measures = await batch.measures;
      const check = judge.observe(measures, batch.sweeps, batch.markedAt);
      reporter.record(check);
      // With free entries each round has an objective of its own, and starts its momentum afresh.
      if (!model.free) this.guard.observe(check, this.issued);
      this.refreshInterval = refreshIntervalAfter(check, settings.tolerance, backend.epsilon);
      // The report must describe the x that is returned, so a batch in flight gets the last word.
      isHalting = next !== undefined && judge.wantsHalt;
      const outcome = next ? undefined : await this.conclude(check);
      if (outcome) return { ...judge.known, measures, ...outcome };
      batch = next ?? (await this.launch());
    }
  }

  private async conclude({ residual }: Check): Promise<Outcome | undefined> {
    try {
      const outcome = await this.run.judge.rule();
      const limit = outcome ? undefined : this.limitReached();
      return limit ? { status: limit, residual } : outcome;
    } catch (error) {
      if (error instanceof Interrupted) return { status: error.status, residual };
      throw error;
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
    const { backend, settings, takeMomentum, isWarm } = this.run;
    const end = Math.min(this.issued + this.batchLength(), this.budget);
    const markAt = this.issued === 0 && end < Infinity ? end >> 1 : this.issued;
    const isFirst = this.issued === 0;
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
      backend.sweep(settings.method === 'accelerated' && (takeMomentum?.() ?? true) && this.guard.allows(this.issued));
      if (++this.issued >= end) break;
      const wait = backend.pace();
      if (wait) await wait;
      if (this.run.clock.interruption()) break;
    }
    // Duals that die away would leave their rounding behind in x.
    if (isWarm && isFirst) backend.refresh();
    const measures = backend.measure(takeMomentum !== undefined);
    // It is awaited later; until then a failure must not count as unhandled.
    measures.catch(() => {});
    await backend.pace();
    return { sweeps: this.issued, markedAt, measures };
  }
}
