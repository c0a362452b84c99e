// A guide's block DCT against a level σ for each coefficient, a strip at a time.
import {
  add,
  address,
  addProduct,
  at,
  atLeast,
  cut,
  div,
  get,
  indexAt,
  LANES,
  magnitude,
  mul,
  put,
  setAt,
  splat,
  sub,
  tiny,
  within,
} from '../lanes';
import {
  addRows,
  channels,
  columnOf,
  endPiece,
  firstPiece,
  goTo,
  length,
  longestSide,
  ownRow,
  PIECE_BYTES,
  planes,
  rowIn,
  rows,
  rowsInPlane,
  spareRow,
  stripCount,
  takeCoefficients,
  transform,
} from '../operators/strip';
import { clear } from '../vectors';

const SEGMENTS: usize = 16;
const LEVELS_AT: usize = 52;
// The spare rows. Writes in whole vectors may run on past a piece.
const FACTORS: usize = 0;
const SHARES: usize = 1;
const SIGMAS: usize = 2;

function bandOf(k: usize, n: usize, whole: usize): usize {
  return n === whole ? k : (k * whole + (n >> 1)) / n;
}

function spread(row: usize, first: usize, count: usize, value: f64): void {
  for (let i: usize = 0; i < count; i += LANES) put(row, first + i, splat(value), false);
}

/** The entry of a block that lies this many quarters along each axis. */
function quartersIn(array: usize, piece: usize, quarters: usize): f64 {
  const row = ((quarters * planes) >> 2) * rowsInPlane + ((quarters * rowsInPlane) >> 2);
  const column = ((quarters * indexAt(piece, 1)) >> 2) * channels + ((quarters * channels) >> 2);
  return at(rowIn(array, row), columnOf(piece) + column);
}

/** Each column's `level` times its block's factor for brightness, and for its place where there are `variances`. */
function findFactors(rule: usize, level: f64, variances: usize): void {
  const factors = spareRow(FACTORS);
  if (at(rule, 2) === 0 && variances === 0) return spread(factors, 0, length, level * Math.sqrt(at(rule, 0)));
  for (let piece = firstPiece; piece < endPiece; piece += PIECE_BYTES) {
    const count = indexAt(piece, 1) * channels;
    const mean = at(ownRow(0), columnOf(piece)) / Math.sqrt(f64(i32(count * rows)));
    let variance = at(rule, 0);
    for (let k: usize = 1; k < 3 * SEGMENTS && at(rule, k + 1) > 0 && mean > at(rule, k); k += 3)
      variance += at(rule, k + 2) * min(mean - at(rule, k), at(rule, k + 1));
    if (variances !== 0) variance *= 0.5 * (quartersIn(variances, piece, 1) + quartersIn(variances, piece, 3));
    spread(factors, columnOf(piece), count, level * Math.sqrt(max(variance, 0)));
  }
}

/** Each column's level for its band, in one row of the strip. */
function findLevels(layout: usize, rule: usize, row: usize): void {
  const whole = longestSide(layout, 2);
  const plane = bandOf(row / rowsInPlane, planes, longestSide(layout, 0));
  const line = plane * longestSide(layout, 1) + bandOf(row % rowsInPlane, rowsInPlane, longestSide(layout, 1));
  const levels = address(rule, LEVELS_AT + line * whole * channels);
  const each = channels;
  let to = spareRow(SIGMAS);
  for (let piece = firstPiece, end = endPiece; piece < end; piece += PIECE_BYTES) {
    const n = indexAt(piece, 1);
    if (n === whole) for (let i: usize = 0; i < n * each; i += LANES) put(to, i, get(levels, i, false), false);
    else
      for (let i: usize = 0; i < n * each; i++)
        setAt(to, i, at(levels, bandOf(i / each, n, whole) * each + (i % each)));
    to = address(to, n * each);
  }
}

function weighRow(layout: usize, rule: usize, row: usize, height: f64, out: usize): void {
  findLevels(layout, rule, row);
  const factors = spareRow(FACTORS);
  const levels = spareRow(SIGMAS);
  const own = ownRow(row);
  const heights = splat(height);
  for (let i: usize = 0, count = length; i < count;) {
    const tail = i + LANES > count;
    const sigma = mul(get(factors, i, false), get(levels, i, false));
    const share = div(sigma, add(add(magnitude(get(own, i, false)), sigma), tiny()));
    put(out, i, mul(mul(heights, sigma), share), tail);
    i += tail ? 1 : LANES;
  }
}

export function weighBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  guide: usize,
  rule: usize,
  level: f64,
  variances: usize,
  height: f64,
  weight: usize,
): void {
  const strips = stripCount(layout);
  for (let strip = cut(strips, part, parts); strip < cut(strips, part + 1, parts); strip++) {
    goTo(strip, layout, scratch, part);
    takeCoefficients(guide, 0, matrices);
    findFactors(rule, level, variances);
    for (let row: usize = 0; row < rows; row++) weighRow(layout, rule, row, height, rowIn(weight, row));
  }
}

/** `weights` is laid out as `scratch` is. */
export function shrinkBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  guide: usize,
  rule: usize,
  level: f64,
  variances: usize,
  height: f64,
  x: usize,
  weights: usize,
): void {
  const strips = stripCount(layout);
  for (let strip = cut(strips, part, parts); strip < cut(strips, part + 1, parts); strip++) {
    goTo(strip, layout, scratch, part);
    takeCoefficients(guide, 0, matrices);
    findFactors(rule, level, variances);
    for (let row: usize = 0; row < rows; row++) weighRow(layout, rule, row, height, ownRow(row) - scratch + weights);
    takeCoefficients(x, 0, matrices);
    for (let row: usize = 0; row < rows; row++) {
      const own = ownRow(row);
      const limits = own - scratch + weights;
      for (let i: usize = 0, end = length; i < end; i += LANES) {
        const value = get(own, i, false);
        put(own, i, sub(value, within(value, get(limits, i, false))), false);
      }
    }
    transform(matrices, true);
    for (let row: usize = 0; row < rows; row++) addRows(rowIn(x, row), ownRow(row), 0);
  }
}

/** Turns each column's count of kept coefficients into its block's weight. */
function findShares(): void {
  const shares = spareRow(SHARES);
  let column: usize = 0;
  for (let piece = firstPiece; piece < endPiece; piece += PIECE_BYTES) {
    const count = indexAt(piece, 1) * channels;
    let kept: f64 = 0;
    for (let i: usize = 0; i < count; i++) kept += at(shares, column + i);
    const sparsity = f64(i32(count * rows)) / max(kept, 1);
    spread(spareRow(FACTORS), column, count, sparsity * sparsity);
    column += count;
  }
}

export function thresholdBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  guide: usize,
  rule: usize,
  level: f64,
  variances: usize,
  total: usize,
  count: usize,
): void {
  const strips = stripCount(layout);
  for (let strip = cut(strips, part, parts); strip < cut(strips, part + 1, parts); strip++) {
    goTo(strip, layout, scratch, part);
    takeCoefficients(guide, 0, matrices);
    findFactors(rule, level, variances);
    const factors = spareRow(FACTORS);
    const kept = spareRow(SHARES);
    const levels = spareRow(SIGMAS);
    const end = length;
    clear(0, 1, end, kept);
    for (let row: usize = 0; row < rows; row++) {
      findLevels(layout, rule, row);
      for (let i: usize = 0, own = ownRow(row); i < end; i += LANES) {
        const value = get(own, i, false);
        const keeps = atLeast(magnitude(value), mul(get(factors, i, false), get(levels, i, false)));
        put(own, i, v128.and(value, keeps), false);
        put(kept, i, add(get(kept, i, false), v128.and(splat(1), keeps)), false);
      }
    }
    findShares();
    transform(matrices, true);
    for (let row: usize = 0; row < rows; row++) {
      const own = ownRow(row);
      const totals = rowIn(total, row);
      const counts = rowIn(count, row);
      for (let i: usize = 0; i < end;) {
        const tail = i + LANES > end;
        put(totals, i, addProduct(get(totals, i, tail), get(factors, i, false), get(own, i, false)), tail);
        put(counts, i, add(get(counts, i, tail), get(factors, i, false)), tail);
        i += tail ? 1 : LANES;
      }
    }
  }
}
