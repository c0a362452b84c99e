/** Compares what a term misses by with the size of its rows. */
import type { Repeated } from '../../problem/model.js';
import { at, type Mismatch } from './slopes.js';

/** Terms that cancel count for at most this many times the datum that they must meet, so a runaway x or dual gains nothing. */
export const CANCELLATION = 100;

export const over = (miss: number, size: number): number => (miss <= 0 ? 0 : miss / size);
export const capped = (terms: number, datum: number): number =>
  datum > 0 ? Math.min(terms, CANCELLATION * datum) : terms;

/** Terms far beyond the `largest` datum around have run away. Their rounding then counts against the answer, not for it. */
export const drowns = (terms: number, datum: number, largest: number): boolean =>
  datum > 0 && terms > CANCELLATION ** 2 * largest;

/** What a miss in each row is compared with. */
export interface RowSizes {
  /** The most that a move as long as x's own changes the row, on the entries that have a weight. */
  moved: Repeated;
  /** The row's terms on the entries of weight 0. */
  own: Repeated;
  rounding: Repeated;
  /** The relative miss that the rounding of runaway terms could hide. */
  lost: number;
}

/** The worst block's miss against its size; or all of them together, if that is more. */
export function relativeMiss(
  miss: Float64Array,
  blockSize: number,
  { moved, own, rounding }: RowSizes,
  unknowns: number,
): number {
  const blocks = miss.length / blockSize;
  let worst = 0;
  let total = 0;
  for (let first = 0; first < miss.length; first += blockSize) {
    let squares = 0;
    let noise = 0;
    let byMoved = 0;
    let byOwn = 0;
    for (let row = first; row < first + blockSize; row++) {
      squares += miss[row] ** 2;
      noise += at(rounding, row) ** 2;
      byMoved += (miss[row] * at(moved, row)) ** 2;
      byOwn += (miss[row] * at(own, row)) ** 2;
    }
    if (squares <= noise) continue;
    // Sizes are taken along the miss, so both sides have its length for a factor.
    const excess = squares - Math.sqrt(squares) * Math.sqrt(noise);
    worst = Math.max(worst, excess / Math.sqrt(byMoved + byOwn));
    total += (excess / Math.sqrt(byMoved + blocks * byOwn)) ** 2;
  }
  return Math.max(worst, Math.sqrt(total / Math.max(blocks / unknowns, 1)));
}

/** Terms that only share an offset are no measure of a cost's rows, so they count for no more than the rows differ by. */
function withoutOffset(sizes: RowSizes, z: Float64Array): RowSizes {
  let [lowest, highest] = [Infinity, -Infinity];
  for (let row = 0; row < z.length; row++) {
    lowest = Math.min(lowest, z[row]);
    highest = Math.max(highest, z[row]);
  }
  return z.length > 1
    ? { ...sizes, own: sizes.own.map((terms) => Math.min(terms, CANCELLATION * (highest - lowest))) }
    : sizes;
}

/** A cost's share of the duality gap at z = A x. `limit` is the relative miss that a constraint is allowed. */
export function gapOf(
  { y, shift, gaps }: Mismatch,
  z: Float64Array,
  sizes: RowSizes,
  unknowns: number,
  limit: number,
): number {
  const [blockSize, steep] = [y.length / gaps.length, new Float64Array(y.length)];
  let plain = 0;
  let steepness = 0;
  for (let block = 0, first = 0; block < gaps.length; block++, first += blockSize) {
    let pull = 0;
    let length = 0;
    for (let row = first; row < first + blockSize; row++) {
      pull += y[row] ** 2;
      length += shift[row] ** 2;
    }
    const gap = gaps[block];
    const work = Math.sqrt(pull) * Math.sqrt(length);
    if (gap > work) {
      for (let row = first; row < first + blockSize; row++) steep[row] = shift[row];
      plain += work;
      steepness += gap - work;
    } else if (gap !== 0) {
      // An outlier pulls no harder for being far off, so with the right slope it counts as near.
      const size = at(sizes.moved, first) + at(sizes.own, first);
      plain += gap <= limit * work ? gap * Math.min(size / Math.sqrt(length), 1) : gap;
    }
  }
  // Where a cost is far steeper than its dual it acts as a constraint, and may be missed as narrowly as one.
  return steepness > 0 && !(relativeMiss(steep, blockSize, withoutOffset(sizes, z), unknowns) <= limit)
    ? plain + steepness
    : plain;
}
