import type { Clock } from '../base/clock.js';
import type { Model, Posed } from '../problem/model.js';
import type { Outcome } from '../solver/judge.js';
import type { Settings } from '../solver/options.js';
import type { Iterate, Progress } from '../solver/report.js';

/** What a judge knows of a solve, and may ask of it. */
export interface SolveContext {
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
  /** x is to stay on the device, and `model.point` is a stand-in until `read` is called. */
  isResident?: boolean;
  /** Starts the sweeps again, from these duals or from none. */
  restart?(duals?: Float64Array[]): void;
  /** They started from duals. */
  isWarm?: boolean;
  /** Solves a problem of the judge's own on the CPU, within this many sweeps. All is in that problem's own units. */
  solveAside?(problem: Posed, tolerance: number, sweeps: number): Promise<Outcome & Iterate>;
  announce?(stage: Progress['stage']): void;
  /** Set for a run that carries on a chain; see `ConvergeOptions`. */
  chain?: { leastDistance?: number; drift?: number; earlierSweeps: number };
  /** Set for one point of many. `amplification` bounds error / residual for all of them. */
  batch?: { amplification: number };
}
