/** A solve's time limit and abort signal, for everything that can take long: set-up, sweeps, proofs and factorisations. */
import { createPacer } from './pacer.js';

export type Interruption = 'aborted' | 'time-limit';

/** Unwinds long work; the solve then ends with this status. */
export class Interrupted extends Error {
  constructor(readonly status: Interruption) {
    super(status);
  }
}

export class Clock {
  private readonly pace = createPacer();

  /** `startedAt` is `performance.now()` at the start of set-up. */
  constructor(
    private readonly timeLimit: number,
    private readonly isAborted: () => boolean,
    private readonly startedAt = performance.now(),
  ) {}

  seconds(): number {
    return (performance.now() - this.startedAt) / 1000;
  }

  secondsLeft(): number {
    return this.timeLimit < Infinity ? this.timeLimit - this.seconds() : Infinity;
  }

  interruption(): Interruption | undefined {
    if (this.isAborted()) return 'aborted';
    return this.secondsLeft() <= 0 ? 'time-limit' : undefined;
  }

  /** Lets the event loop run now and then. */
  breathe(): Promise<void> | undefined {
    return this.pace();
  }

  /** Throws if the solve must end. Otherwise it lets the event loop run now and then. */
  pause(): Promise<void> | undefined {
    const status = this.interruption();
    if (status) throw new Interrupted(status);
    return this.pace();
  }
}
