/** Restores one frame after another with one set-up. */
import { checkKeys, checkSwitch } from '../../base/messages.js';
import { ProblemError } from '../../index.js';
import type { Image } from '../frames/kinds.js';
import { Snapshots, type Snapshot } from '../frames/snapshot.js';
import {
  checkOptions,
  FRAME_OPTIONS,
  type FrameOptions,
  type FrameSettings,
  type Restored,
  type RestoreOptions,
} from './options.js';
import { Pipeline } from './pipeline.js';
import { Progress } from './progress.js';
import { Resources } from './resources.js';
import type { Restoration, Survey } from './restoration.js';

export interface Restorer {
  /** The image is copied before this returns. Calls run one after another. */
  restore(image: Image, options?: FrameOptions): Promise<Restored>;
  /** Frees its memory, once the calls so far have ended. */
  destroy(): void;
}

export class OpenRestorer<Found extends Survey> implements Restorer {
  private queue: Promise<unknown> = Promise.resolve();
  private isDestroyed = false;
  private readonly snapshots = new Snapshots('image');
  private resources?: Resources<Found>;

  constructor(
    private readonly job: Restoration<Found>,
    private readonly options: RestoreOptions,
    /** Set where it serves a single call. */
    private readonly startedAt?: number,
  ) {}

  async restore(image: Image, given: FrameOptions = {}): Promise<Restored> {
    const { estimate, copy, ...changes } = given;
    const fixed = Object.keys(changes).find((key) => key in this.options && !FRAME_OPTIONS.includes(key as never));
    if (fixed) throw new ProblemError(fixed, 'is fixed when the restorer is created');
    checkKeys(given, [...FRAME_OPTIONS, 'estimate', 'copy']);
    checkOptions(changes, []);
    checkSwitch(estimate, 'estimate');
    checkSwitch(copy, 'copy');
    if (this.isDestroyed) throw new Error('this restorer was destroyed');
    const options = {
      ...this.options,
      ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
    };
    const snapshot = this.snapshots.take(image, options);
    const result = this.queue
      .then(() => this.restoreNow(snapshot, options))
      .finally(() => this.snapshots.giveBack(snapshot));
    this.queue = result.catch(() => {});
    return result;
  }

  private async restoreNow(snapshot: Snapshot, options: FrameSettings): Promise<Restored> {
    const progress = new Progress(options, this.startedAt);
    await snapshot.copied;
    if (this.resources?.kind !== snapshot.kind || this.resources.device !== snapshot.device) {
      await this.resources?.release();
      this.resources = new Resources(this.job, snapshot, this.options, this.startedAt === undefined);
    }
    for (const { job, resources } = this; ;) {
      try {
        const frame = await resources!.frameFor(snapshot, options);
        const result = await new Pipeline(job, resources!, frame, options, progress).run();
        await resources!.keepPace();
        return result;
      } catch (error) {
        if (!(await resources!.recover(error))) throw error;
      }
    }
  }

  destroy(): void {
    void this.close();
  }

  async close(): Promise<void> {
    this.isDestroyed = true;
    await (this.queue = this.queue.then(async () => {
      await this.resources?.release();
      this.snapshots.destroy();
    }));
  }
}

/** An array is not copied. The time limit counts from `startedAt`. */
export async function restoreOnce<Found extends Survey>(
  job: Restoration<Found>,
  image: Image,
  options: RestoreOptions,
  startedAt = performance.now(),
): Promise<Restored> {
  const restorer = new OpenRestorer(job, options, startedAt);
  return restorer.restore(image, { copy: false }).finally(() => restorer.close());
}
