import type { Clock } from './clock.js';

/**
 * What the scheduler needs from a device. A backend holds the vectors and does the arithmetic of a sweep;
 * it never decides when to check, accelerate or stop. Calls take effect in order, and may only queue work.
 *
 * Backends store u = x − point rather than x, so rounding is relative to the distance, not to the point.
 * Everything that crosses this interface is in the user's units.
 */
export interface Backend {
  readonly name: 'cpu' | 'webgpu';
  readonly adapter: AdapterReport;
  /** The unit roundoff of its arithmetic. */
  readonly epsilon: number;
  /** The fewest sweeps between checks that keep their cost small. */
  readonly checkInterval: number;
  /** Whether sweeps can run while the host waits for a check. */
  readonly overlaps: boolean;

  /** Lanczos on AᵀA of one constraint, with rows divided by their weights if `weighted`. */
  lanczos(
    constraint: number,
    weighted: boolean,
    start: Float64Array,
    steps: number,
    clock: Clock,
  ): Promise<Tridiagonal>;
  /** Row j of constraint i divides its step by gammas[i], times its weight if `weighted`. */
  setSteps(gammas: readonly number[], weighted: boolean): void;
  /** Starts from the given duals, from those it holds (`'keep'`), or from zero. */
  start(point: Float64Array, duals?: readonly Float64Array[] | 'keep'): void;
  sweep(accelerate: boolean): void;
  /** Recomputes u from the duals, which removes the rounding that sweeps have gathered. */
  refresh(): void;
  /** Remembers x, for `Measures.moved`. */
  mark(): void;
  /** A promise when the host should wait: to let the device catch up, or the event loop run. */
  pace(): Promise<void> | undefined;
  measure(): Promise<Measures>;
  /** The distance from each Aᵢx to its set. */
  violations(): Promise<number[]>;
  read(): Promise<State>;
  destroy(): void;
}

export const F32_ROUNDOFF = 2 ** -24;

export interface State {
  /** x − point */
  displacement: Float64Array;
  duals: Float64Array[];
}

export interface AdapterReport {
  name: string;
  /** True for a WebGPU adapter that runs on the CPU. Its times say nothing about a GPU. */
  software: boolean;
}

/** offDiagonal[k] couples steps k and k + 1; the last one bounds the error. */
export interface Tridiagonal {
  diagonal: number[];
  offDiagonal: number[];
}

/** With r = A x − p, where p is the last projection, and w the row weights. */
export interface ConstraintMeasures {
  /** Σ r² / w */
  shiftSquared: number;
  /** ⟨y, r⟩ */
  gap: number;
  /** Σ w y² */
  dualSquared: number;
}

export interface Measures {
  distance: number;
  /** ‖x‖ */
  length: number;
  /** ‖x − x at the last mark‖ */
  moved: number;
  /** False when a root-finder ran out of passes in the last sweep. */
  exact: boolean;
  constraints: ConstraintMeasures[];
}
