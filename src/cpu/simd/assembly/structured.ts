// Sparse, convolution, gradient and radon products. kernels.ts documents each.
import { addProduct, at, get, put, setAt } from './lanes';

function indexAt(indices: usize, k: usize): usize {
  return usize(load<i32>(indices + (k << 2)));
}

function addAt(vector: usize, i: usize, value: f64): void {
  setAt(vector, i, at(vector, i) + value);
}

export function sparseProduct(offsets: usize, indices: usize, values: usize, x: usize, out: usize, rows: usize): void {
  for (let row: usize = 0; row < rows; row++) {
    const end = indexAt(offsets, row + 1);
    let even: f64 = 0;
    let odd: f64 = 0;
    let k = indexAt(offsets, row);
    for (; k + 1 < end; k += 2) {
      even += at(values, k) * at(x, indexAt(indices, k));
      odd += at(values, k + 1) * at(x, indexAt(indices, k + 1));
    }
    if (k < end) even += at(values, k) * at(x, indexAt(indices, k));
    setAt(out, row, even + odd);
  }
}

export function addSparseAdjoint(
  offsets: usize,
  indices: usize,
  values: usize,
  y: usize,
  out: usize,
  rows: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    const factor = at(y, row);
    if (factor === 0) continue;
    const end = indexAt(offsets, row + 1);
    for (let k = indexAt(offsets, row); k < end; k++) addAt(out, indexAt(indices, k), factor * at(values, k));
  }
}

/** Eight outputs stay in registers while every tap is added to them. */
export function addRuns(target: usize, count: usize, source: usize, starts: usize, weights: usize, taps: usize): void {
  let i: usize = 0;
  for (; i + 7 < count; i += 8) {
    let a = get(target, i, false);
    let b = get(target, i + 2, false);
    let c = get(target, i + 4, false);
    let d = get(target, i + 6, false);
    for (let k: usize = 0; k < taps; k++) {
      const weight = get(weights, k, true);
      const run = source + ((indexAt(starts, k) + i) << 3);
      a = addProduct(a, weight, v128.load(run));
      b = addProduct(b, weight, v128.load(run, 16));
      c = addProduct(c, weight, v128.load(run, 32));
      d = addProduct(d, weight, v128.load(run, 48));
    }
    put(target, i, a, false);
    put(target, i + 2, b, false);
    put(target, i + 4, c, false);
    put(target, i + 6, d, false);
  }
  for (; i < count; i++) {
    let sum = at(target, i);
    for (let k: usize = 0; k < taps; k++) sum += at(weights, k) * at(source, indexAt(starts, k) + i);
    setAt(target, i, sum);
  }
}

export function difference(x: usize, out: usize, size: usize, stride: usize, length: usize, count: usize): void {
  for (let start: usize = 0; start < size; start += stride * length) {
    const last = start + stride * (length - 1);
    for (let i = start; i < last; i++) setAt(out, i * count, at(x, i + stride) - at(x, i));
    for (let i = last; i < last + stride; i++) setAt(out, i * count, 0);
  }
}

/** Gathers, so that no store has to wait for the one before. */
export function addDifferenceAdjoint(
  y: usize,
  out: usize,
  size: usize,
  stride: usize,
  length: usize,
  count: usize,
): void {
  if (length === 1) return;
  for (let start: usize = 0; start < size; start += stride * length) {
    const last = start + stride * (length - 1);
    for (let i = start; i < start + stride; i++) addAt(out, i, -at(y, i * count));
    for (let i = start + stride; i < last; i++) addAt(out, i, at(y, (i - stride) * count) - at(y, i * count));
    for (let i = last; i < last + stride; i++) addAt(out, i, at(y, (i - stride) * count));
  }
}

/** The weights of the detectors below and above a pixel that lands `fraction` past the lower one. */
function detectorWeights(fraction: f64, slope: f64): v128 {
  const distances = f64x2.abs(f64x2.sub(f64x2.splat(fraction), f64x2(0, 1)));
  const heights = f64x2.sub(f64x2.splat(slope), f64x2.mul(distances, f64x2.splat(slope * slope)));
  return f64x2.pmax(heights, f64x2.splat(0));
}

export function projectAngle(
  image: usize,
  line: usize,
  height: usize,
  width: usize,
  origin: f64,
  cos: f64,
  sin: f64,
): void {
  const slope = 1 / max(abs(cos), abs(sin));
  // Neighbouring pixels share detectors; taking columns far apart keeps their stores from stalling each other.
  const spacing: usize = 8;
  for (let row: usize = 0; row < height; row++) {
    const start = origin - f64(i32(row)) * sin;
    for (let first: usize = 0; first < spacing; first++) {
      for (let col = first; col < width; col += spacing) {
        const t = start + f64(i32(col)) * cos;
        const below = floor(t);
        const pair = line + (usize(i32(below)) << 3);
        const share = f64x2.mul(f64x2.splat(at(image, row * width + col)), detectorWeights(t - below, slope));
        v128.store(pair, f64x2.add(v128.load(pair), share));
      }
    }
  }
}

export function backProjectAngle(
  image: usize,
  line: usize,
  height: usize,
  width: usize,
  origin: f64,
  cos: f64,
  sin: f64,
): void {
  const slope = 1 / max(abs(cos), abs(sin));
  for (let row: usize = 0; row < height; row++) {
    const start = origin - f64(i32(row)) * sin;
    for (let col: usize = 0; col < width; col++) {
      const t = start + f64(i32(col)) * cos;
      const below = floor(t);
      const shares = f64x2.mul(v128.load(line + (usize(i32(below)) << 3)), detectorWeights(t - below, slope));
      addAt(image, row * width + col, f64x2.extract_lane(shares, 0) + f64x2.extract_lane(shares, 1));
    }
  }
}
