/**
 * Work on the vectors that a backend holds, so that a chain of problems never brings them to the host. It is a few
 * passes over memory and nothing more: what they are for is written once, in src/chain and rounds.ts.
 * Calls take effect in order with the backend's own, and may only queue work. A repeated call creates nothing.
 */
import { product } from '../base/vectors.js';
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

/** A grid, and ever coarser ones, whose values follow each other in `coarse`. */
export interface Pyramid {
  grids: readonly Grid[];
  fine: Held;
  coarse: Held;
}

export function levelsOf(holder: Holder, { grids, fine, coarse }: Pyramid): Held[] {
  let end = 0;
  const lengths = grids.slice(1).map(product);
  return [fine, ...lengths.map((length) => holder.part(coarse, (end += length) - length, length))];
}

/** A block DCT, and the table of its `RULE`. */
export interface Basis {
  operator: Operator<'blockDct'>;
  rule: Held;
}

/** A coefficient's σ is `level` times the rule's, times the root of its block's entry of `variances`. */
export interface Noise {
  level: number;
  variances?: Held;
}

/** A vector, and where it was when it was last followed. */
export interface Followed {
  now: Held;
  /** It is kept divided by the gain. */
  earlier: Held;
  /** Squares count with `weight`, and with the squares of these. */
  roots?: Held;
  weight: number;
}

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
  /** A run of a vector, for `map`. */
  part(whole: Held, start: number, length: number): Held;
  /** The caller's buffer itself, with a unit of 1. */
  borrow(buffer: GPUBuffer, length: number): Held;

  /** These four move the stored values as they are. A buffer holds f32. */
  write(out: Held, values: Floats): void;
  read(source: Held, into: Floats): Promise<void>;
  receive(out: Held, buffer: GPUBuffer): void;
  send(source: Held, buffer: GPUBuffer): void;

  /** On the stored values. `a` may be `out`, and `b` may not. */
  map(form: number, out: Held, a: Held, b: Held, factors: readonly [Factor, Factor, number]): void;
  dot(sum: number, a: Held, b: Held): void;
  /** Sets this sum to Σ ‖now‖² over the vectors, and the next to Σ ‖now − gain · earlier‖². Then remembers them. */
  follow(sum: number, vectors: readonly Followed[], gain: number): void;
  /** As of the backend's last check, or the last `fetchSums`. */
  readonly sums: ArrayLike<number>;
  /** Absent where the sums are always up to date. */
  fetchSums?(): Promise<void>;
  /** out ← A · input, for a term's operator or another. `out` must have the unit that `unitAfter` gives. */
  apply(operator: number | Operator, input: Held, out: Held): void;
  unitAfter(operator: Operator, input: Held): number;
  /** Moves the centre of a round, point + shift, to point + (1 − gain · weighed) · displacement, and x as far. */
  recenter(shift: Held, weighed: Held | undefined, gain: number): void;
  /** Each coarse level ← Pᵀ times the one before, where P doubles a grid with quadratic B-splines. */
  coarsen(pyramid: Pyramid): void;
  /** out ← Σₖ Pᵏ · gainsₖ · (Pᵀ)ᵏ · fine. It overwrites the coarse levels of `values`. */
  smooth(out: Held, values: Pyramid, gains: Pyramid): void;

  /** Sets the weights of a term's l1 cost to height · σ² / (|c| + σ), with c the guide's coefficients. */
  weighBlocks(term: number, basis: Basis, guide: Held, noise: Noise, height: number): void;
  /** Moves each coefficient of x towards 0 by that weight. */
  shrinkBlocks(basis: Basis, guide: Held, noise: Noise, height: number, x: Held): void;
  /** out ← the mean over the bases of the source without its |c| below σ, where a block weighs (volume / kept)². */
  thresholdBlocks(bases: Basis[], source: Held, noise: Noise, out: Held): void;
  /** Leaves what `work` queues for the caller to record. */
  gather?(work: () => void): Promise<(encoder: GPUCommandEncoder) => void>;
  /** Hands what is queued to the device. */
  flush(): Promise<void>;
}
