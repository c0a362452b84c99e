/** One call's time limit, and what it tells of its progress. */
import { Clock } from '../../base/clock.js';
import type { RestoreOptions } from './options.js';

/** Previews come at most this often, and take at most this share of the time. */
const PREVIEWS = { seconds: 0.1, share: 0.2 };

export class Progress {
  readonly clock: Clock;
  private done = 0;
  private share = 0;
  private told = 0;
  private nextPreviewAt = 0;

  constructor(
    readonly options: RestoreOptions,
    startedAt?: number,
  ) {
    this.clock = new Clock(options.timeLimit ?? Infinity, () => options.signal?.aborted === true, startedAt);
  }

  /** The next tile is this share of the job. */
  nextTile(share: number): void {
    [this.done, this.share] = [this.done + this.share, share];
  }

  /** `part` is how much of the present tile is done. */
  tell(part: number): void {
    const done = Math.min(this.done + part * this.share, 1);
    if (done > this.told) this.options.onProgress?.((this.told = done));
  }

  finish(): void {
    [this.done, this.share] = [1, 0];
    this.tell(0);
  }

  async preview(show: () => Promise<void>): Promise<void> {
    const began = this.clock.seconds();
    if (!this.options.onPreview || began < this.nextPreviewAt) return;
    await show();
    this.nextPreviewAt = began + Math.max(PREVIEWS.seconds, (this.clock.seconds() - began) / PREVIEWS.share);
  }
}
