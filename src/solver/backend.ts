import type { Term } from '../problem/model.js';
import type { Clock } from '../base/clock.js';
import type { Holder } from './holder.js';

/**
 * What the scheduler needs from a device. A backend holds the vectors and does the arithmetic of a sweep;
 * it never decides when to check, accelerate or stop. Calls take effect in order, and may only queue work.
 *
 * Backends store u = x − point rather than x, so rounding is relative to the distance, not to the point.
 * Everything that crosses this interface is in the model's units, and terms are numbered as `termsOf` lists them.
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

  lanczos(requests: readonly LanczosRequest[], clock: Clock): Promise<Tridiagonal[]>;
  /** Row j of constraint i divides its step by gammas[i], times its weight if `weighted`. */
  setSteps(gammas: readonly number[], weighted: boolean): void;
  /** After weighted steps, for sweeps with no momentum: takes rows in small blocks where that is quicker. Returns the γ now in use. */
  splitRows?(gammas: readonly number[]): number[];
  /** Replaces the model's `costScale`. The caller may have changed the duals through a holder. */
  setCostScale(scale: number): void;
  /** Swaps in a term with the same operator and the same kind of set or cost. False if the backend must be opened again. */
  replace(index: number, term: Term): Promise<boolean>;
  /**
   * Starts from the given duals, from those it holds (`'keep'`), or from zero. Without a point, it keeps the one it holds.
   * With weights of 0, kept duals go on from the last x unless `from` says otherwise.
   */
  start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep', from?: 'point' | Float64Array): void;
  hold(): Promise<Holder>;
  /** A promise when the host has work to do before the next sweep. */
  beforeSweep?(): Promise<void> | undefined;
  sweep(accelerate: boolean): void;
  /** Recomputes u from the duals, which removes the rounding that sweeps have gathered. */
  refresh(): void;
  /** Remembers x, for `Measures.moved`. */
  mark(): void;
  /** A promise when the host should wait: to let the device catch up, or the event loop run. */
  pace(): Promise<void> | undefined;
  measure(withValues?: boolean): Promise<Measures>;
  /** The distance from each constraint's Aᵢx to its set. */
  violations(): Promise<number[]>;
  /** Each penalty's cost at x, where the backend can work in f64. */
  penaltyValues?(): number[];
  /** Without `withDuals`, the list of duals is empty. */
  read(withDuals?: boolean): Promise<State>;
  /** Resolves once nothing that the backend began is pending. */
  settle?(): Promise<void>;
  destroy(): void;
}

/** Lanczos on AᵀA of one term, with rows divided by their weights if `weighted`. */
export interface LanczosRequest {
  term: number;
  weighted: boolean;
  start(): Float64Array;
  steps: number;
  /** A backend that sees the run as it grows may stop once this holds. */
  isEnough?(run: Tridiagonal): boolean;
}

export const [F32_ROUNDOFF, F64_ROUNDOFF] = [2 ** -24, 2 ** -53];

export const isDouble = ({ epsilon }: Backend): boolean => epsilon === F64_ROUNDOFF;

export interface State {
  /** x − point */
  displacement: Float64Array;
  duals: Float64Array[];
}

export interface AdapterReport {
  name: string;
  /** True for a WebGPU adapter that runs on the CPU. Its times say nothing about a GPU. */
  software: boolean;
  /** The CPU's threads, where there are several. */
  threads?: number;
}

/** offDiagonal[k] couples steps k and k + 1; the last one bounds the error. */
export interface Tridiagonal {
  diagonal: number[];
  offDiagonal: number[];
}

/** With r = A x − p, where p is the last projection, and w the row weights. */
export interface TermMeasures {
  /** Σ r² / w */
  shiftSquared: number;
  /** ⟨y, r⟩ */
  gap: number;
  /** Σ w y² */
  dualSquared: number;
  /** The scaled cost at p; 0 for a set. */
  cost: number;
  /** A penalty's own cost at x, where it was asked for. */
  value?: number;
}

export interface Measures {
  distance: number;
  /** ‖x‖ */
  length: number;
  /** ‖x − x at the last mark‖ */
  moved: number;
  /** False when a root-finder ran out of passes in the last sweep. */
  exact: boolean;
  terms: TermMeasures[];
  /** With free entries: the length of Σ Aᵢᵀyᵢ on them, which must vanish, and of x − point on the others. */
  free?: { imbalance: number; distance: number };
}
