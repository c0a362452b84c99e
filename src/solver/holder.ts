/**
 * Work on the vectors that a backend holds, so that a chain of problems never brings them to the host. It is a few
 * passes over memory and nothing more: what they are for is written once, in src/chain and rounds.ts.
 * Calls take effect in order with the backend's own, and may only queue work. A repeated call creates nothing.
 */
import type { Floats, Operator, Term } from '../problem/model.js';

/** A vector in a backend's memory. What is stored there, times `unit`, is in the model's units. */
export interface Held {
  readonly length: number;
  readonly unit: number;
}

/** The arrays of a box or a cost. */
export type Field = 'lower' | 'upper' | 'weight' | 'center';

/** What `map` leaves in each entry, from its factors p, q and r. Where p is 0, `out` is not read. */
export const FORMS = {
  /** p · out + q · a + r · b */
  sum: 0,
  /** p · out + q · a · b */
  product: 1,
  /** q · a / b, for b above 0 */
  quotient: 2,
  /** q / (|a| + r) */
  reciprocal: 3,
  /** p where a is NaN, and else q · a + r */
  patch: 4,
} as const;

/** A number; or one times the ratio of two sums, which counts as 0 unless the second is above 0. */
export type Factor = number | readonly [times: number, above: number, below: number];

/** How many sums a holder keeps. Sum 0 is always 1. */
export const SUMS = 8;

/** A rule's table has the variance at the darkest knot, each segment's start, width and slope, and then each band's level. */
export const RULE = { segments: 16, levelsAt: 52 };

/** Planes, rows, pixels and channels. */
export type Grid = readonly [number, number, number, number];

export interface Holder {
  readonly point: Held;
  /** x − point */
  readonly displacement: Held;
  dual(term: number): Held;
  /** Of length 1 where one value stands for all. */
  field(term: number, name: Field): Held;
  /** Puts the term in place as `replace` does, with these fields at full length and for the caller to fill. */
  widen(index: number, term: Term, names: readonly Field[]): Promise<void>;
  /** The same vector at each call with this name. It starts with any values. */
  scratch(name: string, length: number, unit?: number): Held;

  /** These four move the stored values as they are. A buffer holds f32. */
  write(out: Held, values: Floats): void;
  read(source: Held, into: Floats): Promise<void>;
  receive(out: Held, buffer: GPUBuffer): void;
  send(source: Held, buffer: GPUBuffer): void;

  /** On the stored values. `a` may be `out`, and `b` may not. */
  map(form: number, out: Held, a: Held, b: Held, factors: readonly [Factor, Factor, number]): void;
  dot(sum: number, a: Held, b: Held): void;
  /** As of the backend's last check, or the last `fetchSums`. */
  readonly sums: ArrayLike<number>;
  /** Absent where the sums are always up to date. */
  fetchSums?(): Promise<void>;
  /** out ← A · input, for a term's operator or another. `out` must have the unit that `unitAfter` gives. */
  apply(operator: number | Operator, input: Held, out: Held): void;
  unitAfter(operator: Operator, input: Held): number;
  /** fine += P · coarse, or coarse ← Pᵀ · fine, where P doubles a grid with quadratic B-splines. */
  resample(fine: Held, coarse: Held, grid: Grid, isUp: boolean): void;

  /**
   * These two are for an l1 cost behind a block DCT. With c the guide's coefficients and σ = `level` times the rule's,
   * the first sets the cost's weights to height · σ² / (|c| + σ).
   */
  weighBlocks(term: number, guide: Held, rule: Held, level: number, height: number): void;
  /** Drops each |c| below σ, adds w times what is left to `total`, and w to `count`, with w = (volume / kept)² for each block. */
  thresholdBlocks(term: number, guide: Held, rule: Held, level: number, total: Held, count: Held): void;
  /** Hands what is queued to the device. */
  flush(): void;
}
