// Arithmetic on whole vectors.
import { addProduct, ahead, cut, get, put, single, total } from './lanes';

export function dot(part: usize, parts: usize, count: usize, a: usize, b: usize): f64 {
  const end = cut(count, part + 1, parts);
  let first = f64x2.splat(0);
  let second = f64x2.splat(0);
  let i = cut(count, part, parts);
  for (; i + 3 < end; i += 4) {
    first = addProduct(first, get(a, i, false), get(b, i, false));
    second = addProduct(second, get(a, i + 2, false), get(b, i + 2, false));
  }
  for (; i < end; i++) first = addProduct(first, single(get(a, i, true)), get(b, i, true));
  return total(f64x2.add(first, second));
}

export function combine(
  part: usize,
  parts: usize,
  count: usize,
  out: usize,
  a: usize,
  timesA: f64,
  b: usize,
  timesB: f64,
): void {
  const end = cut(count, part + 1, parts);
  const first = f64x2.splat(timesA);
  const second = f64x2.splat(timesB);
  let i = cut(count, part, parts);
  for (; i + 1 < end; i += 2)
    put(out, i, addProduct(f64x2.mul(first, get(a, i, false)), second, get(b, i, false)), false);
  if (i < end) put(out, i, addProduct(f64x2.mul(first, get(a, i, true)), second, get(b, i, true)), true);
}

export function extrapolate(part: usize, parts: usize, count: usize, current: usize, older: usize, beta: f64): void {
  const end = cut(count, part + 1, parts);
  const betas = f64x2.splat(beta);
  let i = cut(count, part, parts);
  for (; i + 1 < end; i += 2) put(older, i, ahead(current, older, betas, i, false), false);
  if (i < end) put(older, i, ahead(current, older, betas, i, true), true);
}

/** JavaScript fills shared memory one entry at a time, several times slower. */
export function clearBytes(first: usize, count: usize): void {
  memory.fill(first, 0, count);
}
