/** What the finisher is given, and what it gives back. */
import type { Model } from '../../problem/model.js';
import type { Iterate } from '../../solver/report.js';

export interface FinisherTask {
  model: Model;
  gammas: readonly number[];
  /** Called often. It may return a promise to wait for, and throws when the solve must end. */
  pause(): Promise<void> | undefined;
  onFactorisation(): void;
}

/** When the interior-point method is done. */
export interface Goal {
  errorAllowed(displacement: Float64Array): number;
  /** Whether it meets the optimality conditions. */
  passes(iterate: Iterate): Promise<boolean>;
}

/**
 * `confirmed`: the error is proven to be at most this. `refuted`: the bound is this, and too high.
 * `plausible`: the rows that x rests on are met by a short move, but that proves nothing here.
 * `unsure`: they could not be met.
 */
export type Screening =
  { verdict: 'confirmed' | 'refuted'; error: number } | { verdict: 'plausible' | 'unsure' | 'too-costly' };

export interface Finished extends Iterate {
  /** A bound on ‖x − x*‖. */
  error: number;
  /** Where weights of 0 may leave many answers: the one that is nearest to this x. */
  nearestTo?(x: Float64Array): Promise<Float64Array>;
}
