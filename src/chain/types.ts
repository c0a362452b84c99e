/** What users give to a projector's chain operations, which leave every vector in the backend. */
import type { Floats } from '../problem/model.js';
import type { ArrayInput } from '../problem/types.js';
import type { SolveOptions } from '../solver/options.js';
import type { Iterate, Report } from '../solver/report.js';

/** An array on the host, or f32 values in a buffer on the projector's device. */
export type Values = ArrayInput | GPUBuffer;

/** Terms are picked by name or by index, so a list works too. */
export type ByTerm<T> = Record<string, T | undefined> | readonly (T | undefined)[];

export interface Loading {
  /** Starts afresh from this point, with duals of 0 unless some are given. */
  point?: Values;
  /** As a result lists them. One that is left out is 0. */
  duals?: readonly (Values | undefined)[];
  /** A box's bounds. NaN stands for the problem's own bound, if that is one number. */
  constraints?: ByTerm<{ lower?: Values; upper?: Values }>;
  /** NaN in a centre leaves that entry out of the cost, by a weight of 0. */
  penalties?: ByTerm<{ weight?: Values; center?: Values }>;
}

/** A function of a block's mean, whose square is linear between up to 17 knots and constant beyond them. */
export interface Brightness {
  at: readonly number[];
  factors: readonly number[];
}

/** weight = height · σ² / (|c| + knee · σ), where c = operator · guide − center, and σ = noise · spectrum · brightness. */
export interface Reweighting {
  height: number;
  knee: number;
  /** Names or indices. Default: every `l1` penalty. */
  penalties?: readonly (string | number)[];
  /** Default: x. */
  guide?: Values;
  /** Default 1. The four fields below are for penalties behind a `dct` in small blocks. */
  noise?: number;
  /** σ for a band, from its frequency along each transformed axis, 0 to 1. A band of 0 is left free. */
  spectrum?: (frequencies: number[]) => number;
  brightness?: Brightness;
  /** First drops from the guide each coefficient below this many σ, and averages over the penalties. */
  threshold?: number;
  /** For noise that varies across x: factors on σ², in x's shape. A block takes the mean of two, a quarter in from opposite corners. */
  variances?: Values;
}

/** A single sweep's guide is always the thresholded values. */
export interface Shrinking extends Omit<Reweighting, 'guide'> {
  threshold: number;
  /** The penalties that make the guide. Default: those of the sweep. */
  guides?: readonly (string | number)[];
}

export interface ConvergeOptions extends Omit<SolveOptions, 'warmStart' | 'output' | 'finisher'> {
  /** The residual is relative to the distance, or to this if that is less. Default 0. */
  leastDistance?: number;
  /** x must also move by less than this share of the distance while the sweeps since the point was set grow by a factor e. Default: 50 tolerances. */
  drift?: number;
}

/** What the backend holds, in the form of `update`'s argument, with x and the duals. */
export interface Snapshot extends Iterate {
  point: Float64Array;
  constraints: { lower?: Float64Array; upper?: Float64Array }[];
  penalties: { weight?: Float64Array; center?: Float64Array }[];
}

/** Operations that make one problem the start of the next. Await each before changing the arrays that it was given. */
export interface ChainOperations {
  /** Replaces data in the backend. Without a point or duals, x and the duals carry on. */
  load(data: Loading): Promise<void>;
  /**
   * As loading a point whose NaN are filled smoothly, with the least sum of squared Laplacians along its first `axes`
   * axes (default: all, up to 3). Returns the Laplacian's root mean square around the holes.
   */
  fill(point: Values, axes?: number): Promise<number>;
  /** Takes up to `count` more sweeps with no check, and returns how many. */
  advance(count: number, options?: Pick<SolveOptions, 'signal' | 'timeLimit'>): Promise<number>;
  /** Moves the point to x. The duals are kept, unless `keepDuals` is false. */
  recenter(options?: { keepDuals?: boolean }): Promise<void>;
  /** Gives `l1` costs low weights where a guide has large coefficients. */
  reweight(rule: Reweighting): Promise<void>;
  /** Sweeps on to the tolerance. Only the checks' sums reach the host, so nothing is factorised or proven infeasible. */
  converge(options?: ConvergeOptions): Promise<Report>;
  /** x, in a new array or in the one given. */
  read(): Promise<Float64Array>;
  read<T extends Floats | GPUBuffer>(into: T): Promise<T>;
  /** Copies to the host what is needed to save or verify the problem. */
  snapshot(): Promise<Snapshot>;
}
