/** What one run of the scheduler is given, and what it returns. */
import type { Model } from '../problem/model.js';
import type { Backend, Measures } from './backend.js';
import type { Clock } from '../base/clock.js';
import type { Settings } from './options.js';
import type { Evidence, Infeasibility, Iterate, Progress, Status } from './report.js';

export interface ProofEffort {
  /** ‖x − point‖ now. */
  distance: number;
  /** Sweeps to spend on a proof that is not getting stronger quickly. */
  patience: number;
  /** Called at each of the proof's sweeps. It may return a promise to wait for, and throws when the solve must end. */
  pause(): Promise<void> | undefined;
}

/** Proofs that need f64, whichever backend sweeps. */
export interface Referee {
  /** Whether the point satisfies every constraint, and no penalty pulls it, as far as arithmetic with this roundoff can matter. */
  isFeasible(point: Float64Array, epsilon: number): boolean;
  /** Offers duals that diverged elsewhere, for the next proof to start from. */
  suggest(duals: Float64Array[]): void;
  readonly hasSuggestion: boolean;
  proveInfeasible(duals: Float64Array[], effort: ProofEffort): Promise<Infeasibility | undefined>;
}

export interface Run {
  backend: Backend;
  model: Model;
  gammas: readonly number[];
  settings: Settings;
  /** Absent where a custom operator or set exists only as a shader. */
  referee?: Referee;
  /** Brings a point that lies in the backend to the host: into `model.point`, or as a new array. */
  fetchPoint?(): Promise<Float64Array | void>;
  /** Set for a run that carries on from what the backend holds; see `ConvergeOptions`. */
  held?: { leastDistance?: number; drift?: number; earlierSweeps: number; takeMomentum(): boolean };
  clock: Clock;
  /** Gains one entry a check. Entries already there count as sweeps taken on another backend. */
  history: Progress[];
}

export interface Outcome {
  status: Status;
  residual: number;
  evidence?: Evidence;
  infeasibility?: Infeasibility;
  /** The finisher's answer, which replaces the backend's. */
  answer?: Iterate & { violations: number[]; penaltyValues: number[] };
  /** The iterate is not finite. */
  overflowed?: boolean;
  /** Those of the last check. */
  measures?: Measures;
}
