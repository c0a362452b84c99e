// The DCT of short lines, in place. Every lane has a line of its own, so no value changes lanes.
import { add, addProduct, get, mul, splat, sub } from '../lanes';

/** Each loop takes `count` bundles of `pitch` bytes, whose entries are rows of `stride` bytes. */
function forwardEight(first: usize, stride: usize, count: usize, pitch: usize, matrix: usize): void {
  // The matrix's first column holds cos(kπ/16) / 2.
  const c1 = get(matrix, 8, true);
  const c2 = get(matrix, 16, true);
  const c3 = get(matrix, 24, true);
  const c4 = get(matrix, 32, true);
  const c5 = get(matrix, 40, true);
  const c6 = get(matrix, 48, true);
  const c7 = get(matrix, 56, true);
  const halfRoot = add(c4, c4);
  for (let bundle = first, last = first + count * pitch; bundle < last; bundle += pitch) {
    for (let p = bundle, end = bundle + stride; p < end; p += 16) {
      const x0 = v128.load(p);
      const x7 = v128.load(p + 7 * stride);
      const x3 = v128.load(p + 3 * stride);
      const x4 = v128.load(p + 4 * stride);
      const t0 = sub(mul(sub(x0, x7), c3), mul(sub(x3, x4), c5));
      const t3 = addProduct(mul(sub(x0, x7), c5), sub(x3, x4), c3);
      const outer = add(add(x0, x7), add(x3, x4));
      const wide = sub(add(x0, x7), add(x3, x4));
      const x1 = v128.load(p + stride);
      const x6 = v128.load(p + 6 * stride);
      const x2 = v128.load(p + 2 * stride);
      const x5 = v128.load(p + 5 * stride);
      const t1 = addProduct(mul(sub(x1, x6), c7), sub(x2, x5), c1);
      const t2 = sub(mul(sub(x1, x6), c1), mul(sub(x2, x5), c7));
      const inner = add(add(x1, x6), add(x2, x5));
      const narrow = sub(add(x1, x6), add(x2, x5));
      v128.store(p, mul(add(outer, inner), c4));
      v128.store(p + 4 * stride, mul(sub(outer, inner), c4));
      v128.store(p + 2 * stride, addProduct(mul(wide, c2), narrow, c6));
      v128.store(p + 6 * stride, sub(mul(wide, c6), mul(narrow, c2)));
      v128.store(p + 3 * stride, sub(t0, t1));
      v128.store(p + 5 * stride, sub(t3, t2));
      v128.store(p + stride, mul(add(add(t0, t1), add(t3, t2)), halfRoot));
      v128.store(p + 7 * stride, mul(sub(add(t0, t1), add(t3, t2)), halfRoot));
    }
  }
}

/** The same flow, backwards. */
function inverseEight(first: usize, stride: usize, count: usize, pitch: usize, matrix: usize): void {
  const c1 = get(matrix, 8, true);
  const c2 = get(matrix, 16, true);
  const c3 = get(matrix, 24, true);
  const c4 = get(matrix, 32, true);
  const c5 = get(matrix, 40, true);
  const c6 = get(matrix, 48, true);
  const c7 = get(matrix, 56, true);
  const halfRoot = add(c4, c4);
  for (let bundle = first, last = first + count * pitch; bundle < last; bundle += pitch) {
    for (let p = bundle, end = bundle + stride; p < end; p += 16) {
      const m = mul(add(v128.load(p + stride), v128.load(p + 7 * stride)), halfRoot);
      const n = mul(sub(v128.load(p + stride), v128.load(p + 7 * stride)), halfRoot);
      const t0 = add(m, v128.load(p + 3 * stride));
      const t1 = sub(m, v128.load(p + 3 * stride));
      const t3 = add(n, v128.load(p + 5 * stride));
      const t2 = sub(n, v128.load(p + 5 * stride));
      const outer = mul(add(v128.load(p), v128.load(p + 4 * stride)), c4);
      const inner = mul(sub(v128.load(p), v128.load(p + 4 * stride)), c4);
      const wide = addProduct(mul(v128.load(p + 2 * stride), c2), v128.load(p + 6 * stride), c6);
      const narrow = sub(mul(v128.load(p + 2 * stride), c6), mul(v128.load(p + 6 * stride), c2));
      putMirrored(p, p + 7 * stride, add(outer, wide), addProduct(mul(t0, c3), t3, c5));
      putMirrored(p + 3 * stride, p + 4 * stride, sub(outer, wide), sub(mul(t3, c3), mul(t0, c5)));
      putMirrored(p + stride, p + 6 * stride, add(inner, narrow), addProduct(mul(t1, c7), t2, c1));
      putMirrored(p + 2 * stride, p + 5 * stride, sub(inner, narrow), sub(mul(t1, c1), mul(t2, c7)));
    }
  }
}

function putMirrored(near: usize, far: usize, even: v128, odd: v128): void {
  v128.store(near, add(even, odd));
  v128.store(far, sub(even, odd));
}

/** Colour. */
function three(first: usize, stride: usize, count: usize, pitch: usize, matrix: usize, transposed: bool): void {
  const mean = get(matrix, 0, true);
  const slope = get(matrix, 3, true);
  const bend = get(matrix, 6, true);
  for (let column = first, last = first + stride; column < last; column += 16) {
    for (let p = column, end = column + count * pitch; p < end; p += pitch) {
      const a = v128.load(p);
      const b = v128.load(p + stride);
      const c = v128.load(p + 2 * stride);
      if (transposed) {
        putMirrored(p, p + 2 * stride, addProduct(mul(a, mean), c, bend), mul(b, slope));
        v128.store(p + stride, sub(mul(a, mean), add(mul(c, bend), mul(c, bend))));
      } else {
        v128.store(p, mul(add(add(a, c), b), mean));
        v128.store(p + stride, mul(sub(a, c), slope));
        v128.store(p + 2 * stride, mul(sub(add(a, c), add(b, b)), bend));
      }
    }
  }
}

/** Even coefficients see only the sums of mirrored entries, and odd ones their differences, which halves the work. */
function anyLength(p: usize, stride: usize, n: usize, matrix: usize, transposed: bool, held: usize): void {
  const half = (n + 1) >> 1;
  if (transposed) {
    for (let k: usize = 0; k < n; k++) v128.store(held + (k << 4), v128.load(p + k * stride));
    for (let j: usize = 0; j < half; j++) {
      let even = splat(0);
      let odd = even;
      for (let k: usize = 0; k < n; k += 2) {
        even = addProduct(even, get(matrix, k * n + j, true), v128.load(held + (k << 4)));
        if (k + 1 < n) odd = addProduct(odd, get(matrix, (k + 1) * n + j, true), v128.load(held + (k << 4), 16));
      }
      putMirrored(p + j * stride, p + (n - 1 - j) * stride, even, odd);
    }
    return;
  }
  for (let j: usize = 0; j < half; j++) {
    const far = j + j + 1 < n ? v128.load(p + (n - 1 - j) * stride) : splat(0);
    putMirrored(held + (j << 5), held + (j << 5) + 16, v128.load(p + j * stride), far);
  }
  for (let k: usize = 0; k < n; k++) {
    let sum = splat(0);
    for (let j: usize = 0, from = held + ((k & 1) << 4); j < half; j++, from += 32)
      sum = addProduct(sum, get(matrix, k * n + j, true), v128.load(from));
    v128.store(p + k * stride, sum);
  }
}

/** The bundles follow each other, as do the n entries of their lines. `held` is scratch for n + 1 vectors. */
export function transformLines(
  first: usize,
  width: usize,
  count: usize,
  n: usize,
  matrix: usize,
  transposed: bool,
  held: usize,
): void {
  const stride = width << 4;
  const pitch = n * stride;
  if (n === 8 && transposed) inverseEight(first, stride, count, pitch, matrix);
  else if (n === 8) forwardEight(first, stride, count, pitch, matrix);
  else if (n === 3) three(first, stride, count, pitch, matrix, transposed);
  else {
    for (let bundle = first, last = first + count * pitch; bundle < last; bundle += pitch) {
      for (let p = bundle; p < bundle + stride; p += 16) anyLength(p, stride, n, matrix, transposed, held);
    }
  }
}
