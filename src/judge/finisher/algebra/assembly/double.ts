// The loops of single.ts in double-double arithmetic (Dekker, 1971): a number is the sum of two f64, here two lanes.
import { address, at, index, isSound, LOW } from './layout';

/** 2²⁷ + 1 cuts a significand into halves whose products are exact. */
const SPLITTER: f64 = 134217729;

function pair(high: f64, low: f64): v128 {
  const sum = high + low;
  return f64x2.replace_lane(f64x2.splat(sum), 1, low - (sum - high));
}

function read(array: usize, i: usize): v128 {
  return v128.load64_lane(array + (i << 3) + address(LOW), v128.load64_zero(array + (i << 3)), 1);
}

export function write(array: usize, i: usize, value: v128): void {
  v128.store64_lane(array + (i << 3), value, 0);
  v128.store64_lane(array + (i << 3) + address(LOW), value, 1);
}

export function exactSum(a: f64, b: f64): v128 {
  return minus(pair(a, 0), pair(-b, 0));
}

function minus(a: v128, b: v128): v128 {
  const first = f64x2.extract_lane(a, 0);
  const second = -f64x2.extract_lane(b, 0);
  const sum = first + second;
  const share = sum - first;
  return pair(sum, first - (sum - share) + (second - share) + (f64x2.extract_lane(a, 1) - f64x2.extract_lane(b, 1)));
}

function times(a: v128, b: v128): v128 {
  const both = v128.shuffle<f64>(a, b, 0, 2);
  const spread = f64x2.mul(both, f64x2.splat(SPLITTER));
  const heads = f64x2.sub(spread, f64x2.sub(spread, both));
  const tails = f64x2.sub(both, heads);
  const headA = f64x2.extract_lane(heads, 0);
  const headB = f64x2.extract_lane(heads, 1);
  const tailA = f64x2.extract_lane(tails, 0);
  const tailB = f64x2.extract_lane(tails, 1);
  const product = f64x2.extract_lane(a, 0) * f64x2.extract_lane(b, 0);
  const cross = f64x2.mul(a, v128.shuffle<f64>(b, b, 1, 0));
  const lost = headA * headB - product + headA * tailB + tailA * headB + tailA * tailB;
  return pair(product, lost + (f64x2.extract_lane(cross, 0) + f64x2.extract_lane(cross, 1)));
}

function over(a: v128, b: v128): v128 {
  const rough = f64x2.extract_lane(a, 0) / f64x2.extract_lane(b, 0);
  return pair(rough, f64x2.extract_lane(minus(a, times(b, pair(rough, 0))), 0) / f64x2.extract_lane(b, 0));
}

function lessDot(start: v128, a: usize, b: usize, count: usize): v128 {
  let rest = start;
  for (let k: usize = 0; k < count; k++) rest = minus(rest, times(read(a, k), read(b, k)));
  return rest;
}

export function update(
  target: usize,
  targetWidth: usize,
  ranks: usize,
  source: usize,
  width: usize,
  rows: usize,
  count: usize,
  height: usize,
  pivots: usize,
  scaled: usize,
): void {
  for (let j: usize = 0; j < count; j++) {
    for (let k: usize = 0; k < width; k++) write(scaled, k, times(read(source, j * width + k), read(pivots, k)));
    for (let i = j; i < height; i++) {
      const to = index(ranks, index(rows, i)) * targetWidth + index(rows, j);
      write(target, to, lessDot(read(target, to), source + ((i * width) << 3), scaled, width));
    }
  }
}

export function factorPanel(
  panel: usize,
  width: usize,
  height: usize,
  pivots: usize,
  floors: usize,
  scaled: usize,
): void {
  for (let j: usize = 0; j < width; j++) {
    const own = panel + ((j * width) << 3);
    for (let k: usize = 0; k < j; k++) write(scaled, k, times(read(own, k), read(pivots, k)));
    let pivot = lessDot(read(own, j), own, scaled, j);
    const rounded = f64x2.extract_lane(pivot, 0);
    if (!isSound(rounded, at(floors, j)))
      pivot = pair(copysign(max(abs(rounded), abs(at(floors, j))), at(floors, j)), 0);
    write(pivots, j, pivot);
    for (let i = j + 1; i < height; i++) {
      const row = panel + ((i * width) << 3);
      write(row, j, over(lessDot(read(row, j), row, scaled, j), pivot));
    }
  }
}

export function solveDown(panel: usize, width: usize, height: usize, rows: usize, pivots: usize, x: usize): void {
  const own = x + (index(rows, 0) << 3);
  for (let i: usize = 1; i < height; i++) {
    write(x, index(rows, i), lessDot(read(x, index(rows, i)), panel + ((i * width) << 3), own, min(i, width)));
  }
  for (let j: usize = 0; j < width; j++) write(own, j, over(read(own, j), read(pivots, j)));
}

export function solveUp(panel: usize, width: usize, height: usize, rows: usize, x: usize): void {
  const own = x + (index(rows, 0) << 3);
  for (let i = height - 1; i > 0; i--) {
    const value = read(x, index(rows, i));
    for (let k: usize = 0; k < min(i, width); k++)
      write(own, k, minus(read(own, k), times(value, read(panel, i * width + k))));
  }
}
