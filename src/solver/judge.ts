/** What the scheduler needs in order to know when to stop. src/judge decides every ending; the scheduler adds only its limits. */
import type { Measures } from './backend.js';
import type { Evidence, Infeasibility, Iterate, Optimality, Status, Unboundedness } from './report.js';

/** What a check tells the scheduler. */
export interface Check {
  iterations: number;
  residual: number;
  distance: number;
  dualObjective: number;
  /** The rounding of the data, in the residual's units. No smaller residual means anything. */
  noise: number;
  /** How far the terms work against each other, which amplifies noise. */
  leverage: number;
}

export interface Outcome {
  status: Status;
  residual: number;
  evidence?: Evidence;
  infeasibility?: Infeasibility;
  /** The duals grow as they do where constraints conflict, though that is not proven. */
  mayConflict?: boolean;
  unboundedness?: Unboundedness;
  /** From the last test of the optimality conditions. */
  optimality?: Optimality;
  /** The x and duals that were judged. */
  answer?: Iterate;
  /** They are not the ones that the backend holds. */
  isAnswerNew?: boolean;
  /** The iterate is not finite. */
  overflowed?: boolean;
  /** Those of the last check. */
  measures?: Measures;
}

export interface Judge {
  /** Takes a check after this many sweeps. x was last marked after `markedAt` of them. */
  observe(measures: Measures, iterations: number, markedAt: number): Check;
  /** Until the end, by the residual's trend. */
  readonly sweepsLeft: number;
  /** Whether the last check calls for a ruling. No sweep may then be in flight. */
  readonly wantsHalt: boolean;
  /** On the last check. Undefined: sweep on. */
  rule(): Promise<Outcome | undefined>;
  /** What is known of an x that no ruling has accepted. */
  readonly known: Pick<Outcome, 'evidence' | 'optimality' | 'mayConflict'>;
  close(): void;
}
