/** Keeps a solve's history, and tells the caller of its progress. */
import type { Clock } from '../base/clock.js';
import type { Model } from '../problem/model.js';
import { units } from '../problem/weights.js';
import type { Backend } from './backend.js';
import type { Check } from './judge.js';
import type { Settings } from './options.js';
import type { Iterate, Progress } from './report.js';

/** Work between checks reports its progress this often. */
const ANNOUNCE_SECONDS = 0.1;

export async function readIterate(backend: Backend, point: Float64Array): Promise<Iterate> {
  const { displacement: x, duals } = await backend.read();
  for (let i = 0; i < x.length; i++) x[i] += point[i];
  return { x, duals };
}

export interface Job {
  model: Model;
  settings: Settings;
  clock: Clock;
  /** Gains one entry a check. Entries already there count as sweeps taken on another backend. */
  history: Progress[];
}

export class Reporter {
  readonly earlierSweeps: number;
  private announcedAt = 0;

  /** `read` gives the newest iterate, in the model's units. */
  constructor(
    private readonly job: Job,
    private readonly read: () => Promise<Iterate>,
  ) {
    this.earlierSweeps = job.history.at(-1)?.iterations ?? 0;
  }

  record({ iterations, residual, distance, dualObjective }: Check): void {
    const { model, history, clock } = this.job;
    history.push({
      iterations: this.earlierSweeps + iterations,
      residual,
      distance,
      dualObjective: dualObjective / model.costScale,
      seconds: clock.seconds(),
    });
    this.tell({ ...history.at(-1)! });
  }

  announce(stage: Progress['stage']): void {
    const [seconds, latest] = [this.job.clock.seconds(), this.job.history.at(-1)!];
    if (seconds < Math.max(this.announcedAt, latest.seconds) + ANNOUNCE_SECONDS) return;
    this.announcedAt = seconds;
    this.tell({ ...latest, seconds, stage });
  }

  private tell(progress: Progress): void {
    const { model, settings } = this.job;
    settings.onProgress?.(progress, async () => {
      const { x, duals } = await this.read();
      return { x: units.toUser(model, x), duals: units.dualsToUser(model, duals) };
    });
  }
}
