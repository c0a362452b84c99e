// The dense loops on panels, in f64.
import { at, index, isSound, setAt } from './layout';

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

function dot(a: usize, b: usize, count: usize): f64 {
  let sum: f64 = 0;
  let k: usize = 0;
  if (count >= 4) {
    let first = f64x2.splat(0);
    let second = first;
    for (; k + 3 < count; k += 4) {
      first = addProduct(first, v128.load(a + (k << 3)), v128.load(b + (k << 3)));
      second = addProduct(second, v128.load(a + (k << 3), 16), v128.load(b + (k << 3), 16));
    }
    first = f64x2.add(first, second);
    sum = f64x2.extract_lane(first, 0) + f64x2.extract_lane(first, 1);
  }
  for (; k < count; k++) sum += at(a, k) * at(b, k);
  return sum;
}

/** Takes two sums from the target row, at the columns `left` and `right`; the second only if they differ. */
function takePair(row: usize, left: usize, right: usize, sums: v128): void {
  setAt(row, left, at(row, left) - f64x2.extract_lane(sums, 0));
  if (right !== left) setAt(row, right, at(row, right) - f64x2.extract_lane(sums, 1));
}

/**
 * target −= source · D · (its first `count` rows)ᵀ. The source has `height` rows of `width`, named by `rows`.
 * `target` is the address that column 0 would have in the target's first row.
 */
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
  if (height < 4 || count < 3) {
    for (let j: usize = 0; j < count; j++) {
      for (let k: usize = 0; k < width; k++) setAt(scaled, k, at(source, j * width + k) * at(pivots, k));
      const column = target + (index(rows, j) << 3);
      for (let i = j; i < height; i++) {
        const to = index(ranks, index(rows, i)) * targetWidth;
        setAt(column, to, at(column, to) - dot(source + ((i * width) << 3), scaled, width));
      }
    }
    return;
  }
  // Four rows of L·D at a time are interleaved, so that a tile of 4 × 4 sums stays in registers.
  for (let j: usize = 0; j < ((count + 3) & ~3); j++) {
    const from = min(j, count - 1) * width;
    for (let k: usize = 0; k < width; k++)
      setAt(scaled, (j & ~3) * width + 4 * k + (j & 3), at(source, from + k) * at(pivots, k));
  }
  const pitch = width << 3;
  for (let next: usize = 0; next < height; next += 4) {
    // The last tile may overlap the one before; only its new rows are stored.
    const i = min(next, height - 4);
    const a = source + i * pitch;
    for (let j: usize = 0; j < min(count, i + 4); j += 4) {
      let a0 = f64x2.splat(0);
      let a1 = a0;
      let b0 = a0;
      let b1 = a0;
      let c0 = a0;
      let c1 = a0;
      let d0 = a0;
      let d1 = a0;
      for (let k = a, run = scaled + j * pitch; k < a + pitch; k += 8, run += 32) {
        const left = v128.load(run);
        const right = v128.load(run, 16);
        let factor = v128.load64_splat(k);
        a0 = addProduct(a0, factor, left);
        a1 = addProduct(a1, factor, right);
        factor = v128.load64_splat(k + pitch);
        b0 = addProduct(b0, factor, left);
        b1 = addProduct(b1, factor, right);
        factor = v128.load64_splat(k + 2 * pitch);
        c0 = addProduct(c0, factor, left);
        c1 = addProduct(c1, factor, right);
        factor = v128.load64_splat(k + 3 * pitch);
        d0 = addProduct(d0, factor, left);
        d1 = addProduct(d1, factor, right);
      }
      for (let r = next - i; r < 4; r++) {
        const row = target + ((index(ranks, index(rows, i + r)) * targetWidth) << 3);
        takePair(
          row,
          index(rows, j),
          index(rows, min(j + 1, count - 1)),
          r === 0 ? a0 : r === 1 ? b0 : r === 2 ? c0 : d0,
        );
        if (j + 2 >= count) continue;
        takePair(
          row,
          index(rows, j + 2),
          index(rows, min(j + 3, count - 1)),
          r === 0 ? a1 : r === 1 ? b1 : r === 2 ? c1 : d1,
        );
      }
    }
  }
}

/** Finishes a panel that has had all its updates. Only its lower triangle is read. */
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
    for (let k: usize = 0; k < j; k++) setAt(scaled, k, at(own, k) * at(pivots, k));
    let pivot = at(own, j) - dot(own, scaled, j);
    if (!isSound(pivot, at(floors, j))) pivot = copysign(max(abs(pivot), abs(at(floors, j))), at(floors, j));
    setAt(pivots, j, pivot);
    const inverse = 1 / pivot;
    for (let i = j + 1; i < height; i++) {
      const row = panel + ((i * width) << 3);
      setAt(row, j, (at(row, j) - dot(row, scaled, j)) * inverse);
    }
  }
}

export function solveDown(panel: usize, width: usize, height: usize, rows: usize, pivots: usize, x: usize): void {
  const own = x + (index(rows, 0) << 3);
  for (let i: usize = 1; i < height; i++) {
    const row = index(rows, i);
    setAt(x, row, at(x, row) - dot(panel + ((i * width) << 3), own, min(i, width)));
  }
  for (let j: usize = 0; j < width; j++) setAt(own, j, at(own, j) / at(pivots, j));
}

export function solveUp(panel: usize, width: usize, height: usize, rows: usize, x: usize): void {
  const own = x + (index(rows, 0) << 3);
  for (let i = height - 1; i > 0; i--) {
    const row = panel + ((i * width) << 3);
    const value = -at(x, index(rows, i));
    const count = min(i, width);
    let k: usize = 0;
    for (; k + 1 < count; k += 2) {
      v128.store(own + (k << 3), addProduct(v128.load(own + (k << 3)), f64x2.splat(value), v128.load(row + (k << 3))));
    }
    if (k < count) setAt(own, k, at(own, k) + value * at(row, k));
  }
}
