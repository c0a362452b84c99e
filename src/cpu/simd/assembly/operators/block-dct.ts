// The DCT-II of each small block. A turn transforms a block's slowest axis, two columns at a time, and makes it the fastest.
import { addProduct, ahead, cut, firstLanes, get, indexAt, put, repeated, secondLanes, single, total } from '../lanes';

const BLOCK_BYTES: usize = (1024 + 64) << 3;
// cos(kπ/16) / 2
const C1: f64 = 0.4903926402016152;
const C2: f64 = 0.46193976625564337;
const C3: f64 = 0.4157348061512726;
const C4: f64 = 0.3535533905932738;
const C5: f64 = 0.2777851165098011;
const C6: f64 = 0.1913417161825449;
const C7: f64 = 0.09754516100806414;

function entryDual(isSquares: bool, offset: v128, weight: v128, step: v128): v128 {
  if (isSquares) return f64x2.div(f64x2.mul(weight, offset), addProduct(f64x2.splat(1), step, weight));
  return f64x2.pmin(f64x2.pmax(offset, f64x2.neg(weight)), weight);
}

function mix(a: v128, timesA: f64, b: v128, timesB: f64): v128 {
  return addProduct(f64x2.mul(a, f64x2.splat(timesA)), b, f64x2.splat(timesB));
}

/** Writes outputs k and k + 1 of two columns, each to its own row of eight. */
function putPair(to: usize, k: usize, first: v128, second: v128): void {
  put(to, k, firstLanes(first, second), false);
  put(to, 8 + k, secondLanes(first, second), false);
}

/** Sums and differences of mirrored entries halve the work; the odd half's matrix is symmetric, so both ways share it. */
function turnEight(from: usize, target: usize, columns: usize, transposed: bool): void {
  for (let column: usize = 0; column < columns; column += 2) {
    const to = target + (column << 6);
    const x0 = get(from, column, false);
    const x1 = get(from, column + columns, false);
    const x2 = get(from, column + 2 * columns, false);
    const x3 = get(from, column + 3 * columns, false);
    const x4 = get(from, column + 4 * columns, false);
    const x5 = get(from, column + 5 * columns, false);
    const x6 = get(from, column + 6 * columns, false);
    const x7 = get(from, column + 7 * columns, false);
    const a = transposed ? x1 : f64x2.sub(x0, x7);
    const b = transposed ? x3 : f64x2.sub(x1, x6);
    const c = transposed ? x5 : f64x2.sub(x2, x5);
    const d = transposed ? x7 : f64x2.sub(x3, x4);
    const odd0 = f64x2.add(mix(a, C1, b, C3), mix(c, C5, d, C7));
    const odd1 = f64x2.sub(mix(a, C3, b, -C7), mix(c, C1, d, C5));
    const odd2 = f64x2.add(mix(a, C5, b, -C1), mix(c, C7, d, C3));
    const odd3 = f64x2.add(mix(a, C7, b, -C5), mix(c, C3, d, -C1));
    if (transposed) {
      const outer = f64x2.mul(f64x2.add(x0, x4), f64x2.splat(C4));
      const inner = f64x2.mul(f64x2.sub(x0, x4), f64x2.splat(C4));
      const wide = mix(x2, C2, x6, C6);
      const narrow = mix(x2, C6, x6, -C2);
      const even0 = f64x2.add(outer, wide);
      const even1 = f64x2.add(inner, narrow);
      const even2 = f64x2.sub(inner, narrow);
      const even3 = f64x2.sub(outer, wide);
      putPair(to, 0, f64x2.add(even0, odd0), f64x2.add(even1, odd1));
      putPair(to, 2, f64x2.add(even2, odd2), f64x2.add(even3, odd3));
      putPair(to, 4, f64x2.sub(even3, odd3), f64x2.sub(even2, odd2));
      putPair(to, 6, f64x2.sub(even1, odd1), f64x2.sub(even0, odd0));
    } else {
      const s0 = f64x2.add(x0, x7);
      const s1 = f64x2.add(x1, x6);
      const s2 = f64x2.add(x2, x5);
      const s3 = f64x2.add(x3, x4);
      const outer = f64x2.add(s0, s3);
      const inner = f64x2.add(s1, s2);
      putPair(to, 0, f64x2.mul(f64x2.add(outer, inner), f64x2.splat(C4)), odd0);
      putPair(to, 2, mix(f64x2.sub(s0, s3), C2, f64x2.sub(s1, s2), C6), odd1);
      putPair(to, 4, f64x2.mul(f64x2.sub(outer, inner), f64x2.splat(C4)), odd2);
      putPair(to, 6, mix(f64x2.sub(s0, s3), C6, f64x2.sub(s1, s2), -C2), odd3);
    }
  }
}

/** Colour. */
function turnThree(from: usize, to: usize, columns: usize, matrix: usize, across: usize, down: usize): void {
  for (let column: usize = 0; column < columns; column += 2) {
    const x = get(from, column, false);
    const y = get(from, column + columns, false);
    const z = get(from, column + 2 * columns, false);
    const first = addProduct(
      addProduct(f64x2.mul(x, get(matrix, 0, true)), y, get(matrix, across, true)),
      z,
      get(matrix, 2 * across, true),
    );
    const second = addProduct(
      addProduct(f64x2.mul(x, get(matrix, down, true)), y, get(matrix, 4, true)),
      z,
      get(matrix, down + 2 * across, true),
    );
    const third = addProduct(
      addProduct(f64x2.mul(x, get(matrix, 2 * down, true)), y, get(matrix, 2 * down + across, true)),
      z,
      get(matrix, 8, true),
    );
    put(to, 3 * column, firstLanes(first, second), false);
    put(to, 3 * column + 2, v128.shuffle<f64>(third, first, 0, 3), false);
    put(to, 3 * column + 4, secondLanes(second, third), false);
  }
}

function turnAny(from: usize, to: usize, columns: usize, n: usize, matrix: usize, across: usize, down: usize): void {
  for (let column: usize = 0; column < columns; column += 2) {
    for (let k: usize = 0; k < n; k++) {
      let sums = f64x2.splat(0);
      for (let j: usize = 0; j < n; j++)
        sums = addProduct(sums, get(matrix, k * down + j * across, true), get(from, j * columns + column, false));
      v128.store64_lane(to + ((column * n + k) << 3), sums, 0);
      v128.store64_lane(to + (((column + 1) * n + k) << 3), sums, 1);
    }
  }
}

/** Transforms the block at `from` along one piece's axis. Returns where it then lies: there, or in the part's other block. */
function turn(from: usize, work: usize, volume: usize, piece: usize, matrices: usize, transposed: bool): usize {
  const n = indexAt(piece, 1);
  if (n === 1) return from;
  const to = from === work ? work + BLOCK_BYTES : work;
  const matrix = matrices + (indexAt(piece, 2) << 3);
  // An axis that is left alone has pieces of at most 4, so eight always means the DCT.
  if (n === 8) turnEight(from, to, volume >> 3, transposed);
  else if (n === 3) turnThree(from, to, volume / 3, matrix, transposed ? 3 : 1, transposed ? 1 : 3);
  else turnAny(from, to, volume / n, n, matrix, transposed ? n : 1, transposed ? 1 : n);
  return to;
}

function transform(from: usize, work: usize, a: usize, b: usize, c: usize, matrices: usize, transposed: bool): usize {
  const volume = indexAt(a, 1) * indexAt(b, 1) * indexAt(c, 1);
  const once = turn(from, work, volume, a, matrices, transposed);
  return turn(turn(once, work, volume, b, matrices, transposed), work, volume, c, matrices, transposed);
}

function moveRun(from: usize, to: usize, count: usize, adds: bool): void {
  let i: usize = 0;
  for (; i + 1 < count; i += 2)
    put(to, i, adds ? f64x2.add(get(to, i, false), get(from, i, false)) : get(from, i, false), false);
  if (i < count) put(to, i, adds ? f64x2.add(get(to, i, true), get(from, i, true)) : get(from, i, true), true);
}

/** Both entry points. With `base` at 0 it only transforms `input` into `out`. */
function visitBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  input: usize,
  out: usize,
  transposed: bool,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  weight: usize,
  center: usize,
  form: usize,
  scale: f64,
  beta: f64,
): f64 {
  const planes = indexAt(layout, 0);
  const lines = indexAt(layout, 1);
  const runs = indexAt(layout, 2);
  const width = indexAt(layout, 4);
  const plane = indexAt(layout, 3) * width;
  const work = scratch + 2 * part * BLOCK_BYTES;
  const betas = f64x2.splat(beta);
  const scales = f64x2.splat(scale);
  let restart = f64x2.splat(0);
  for (
    let block = cut(planes * lines * runs, part, parts), end = cut(planes * lines * runs, part + 1, parts);
    block < end;
    block++
  ) {
    const a = layout + 20 + 12 * (block / (lines * runs));
    const b = layout + 20 + 12 * (planes + ((block / runs) % lines));
    const c = layout + 20 + 12 * (planes + lines + (block % runs));
    // The block is `count` runs of `length` entries, `pitch` apart, in each of its `slabs`.
    const isWhole = runs === 1;
    const length = isWhole ? indexAt(b, 1) * width : indexAt(c, 1);
    const count = indexAt(isWhole ? a : b, 1);
    const pitch = isWhole ? plane : width;
    const slabs: usize = isWhole ? 1 : indexAt(a, 1);
    const corner = indexAt(a, 0) * plane + indexAt(b, 0) * width + indexAt(c, 0);
    for (let slab: usize = 0, own = work; slab < slabs; slab++) {
      for (let run: usize = 0; run < count; run++, own += length << 3)
        moveRun(input + ((corner + slab * plane + run * pitch) << 3), own, length, false);
    }
    let values = transform(work, work, a, b, c, matrices, transposed);
    if (base !== 0) {
      for (let slab: usize = 0, own = values; slab < slabs; slab++) {
        for (let run: usize = 0; run < count; run++, own += length << 3) {
          const start = corner + slab * plane + run * pitch;
          for (let k: usize = 0; k < length; k += 2) {
            const tail = k + 1 === length;
            const i = start + k;
            const extrapolated = ahead(y, next, betas, i, false);
            const z = f64x2.add(get(own, k, false), f64x2.add(get(base, i, false), extrapolated));
            const offset = f64x2.sub(z, repeated(center, (form & 4) !== 0, i, false));
            const dual = entryDual(
              (form & 1) !== 0,
              offset,
              f64x2.mul(scales, repeated(weight, (form & 2) !== 0, i, false)),
              f64x2.splat(1),
            );
            const fall = f64x2.sub(extrapolated, dual);
            const share = f64x2.mul(fall, f64x2.sub(dual, get(y, i, false)));
            restart = f64x2.add(restart, tail ? single(share) : share);
            put(next, i, dual, tail);
            put(p, i, f64x2.sub(z, dual), tail);
            put(own, k, fall, tail);
          }
        }
      }
      values = transform(values, work, a, b, c, matrices, true);
    }
    for (let slab: usize = 0, own = values; slab < slabs; slab++) {
      for (let run: usize = 0; run < count; run++, own += length << 3) {
        moveRun(own, out + ((corner + slab * plane + run * pitch) << 3), length, transposed || base !== 0);
      }
    }
  }
  return total(restart);
}

export function transformBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  work: usize,
  input: usize,
  out: usize,
  transposed: bool,
): void {
  visitBlocks(part, parts, layout, matrices, work, input, out, transposed, 0, 0, 0, 0, 0, 0, 0, 0, 0);
}

export function stepBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  work: usize,
  u: usize,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  weight: usize,
  center: usize,
  form: usize,
  scale: f64,
  beta: f64,
): f64 {
  return visitBlocks(
    part,
    parts,
    layout,
    matrices,
    work,
    u,
    u,
    false,
    base,
    p,
    y,
    next,
    weight,
    center,
    form,
    scale,
    beta,
  );
}
