import type { Clock } from '../base/clock.js';
import type { Model } from '../problem/model.js';
import type { Settings } from '../solver/options.js';
import type { Iterate, Progress } from '../solver/report.js';

/** A solve, as a judge sees it. */
export interface Case {
  model: Model;
  gammas: readonly number[];
  settings: Pick<Settings, 'tolerance' | 'finisher' | 'method' | 'backend' | 'maxIterations'>;
  clock: Clock;
  /** The unit roundoff of the sweeps. */
  epsilon: number;
  /** Counts predict nothing of a GPU's time, so the clock tells it. */
  isOnGpu: boolean;
  /** Absent where f64 cannot look at x: it stays in the backend, or a term exists only as a shader. */
  read?(): Promise<Iterate>;
  /** Set where `model.point` is a stand-in until `read` is called. */
  isResident?: boolean;
  /** Starts the sweeps again, from these duals or from none. */
  restart?(duals?: Float64Array[]): void;
  /** They started from duals. */
  isWarm?: boolean;
  announce?(stage: Progress['stage']): void;
  /** Set for a run that carries on a chain; see `ConvergeOptions`. */
  chain?: { leastDistance?: number; drift?: number; earlierSweeps: number };
  /** Set for one point of many. `amplification` bounds error / residual for all of them. */
  batch?: { amplification: number };
}
