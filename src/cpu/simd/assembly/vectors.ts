// Arithmetic on whole vectors.
import { add, address, addProduct, ahead, cut, get, LANES, mul, put, single, splat, total } from './lanes';

export function dot(part: usize, parts: usize, count: usize, a: usize, b: usize): f64 {
  const end = cut(count, part + 1, parts);
  let first = splat(0);
  let second = first;
  let i = cut(count, part, parts);
  for (; i + 2 * LANES <= end; i += 2 * LANES) {
    first = addProduct(first, get(a, i, false), get(b, i, false));
    second = addProduct(second, get(a, i + LANES, false), get(b, i + LANES, false));
  }
  for (; i < end; i++) first = addProduct(first, single(get(a, i, true)), get(b, i, true));
  return total(add(first, second));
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
  const first = splat(timesA);
  const second = splat(timesB);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES)
    put(out, i, addProduct(mul(first, get(a, i, false)), second, get(b, i, false)), false);
  for (; i < end; i++) put(out, i, addProduct(mul(first, get(a, i, true)), second, get(b, i, true)), true);
}

export function extrapolate(part: usize, parts: usize, count: usize, current: usize, older: usize, beta: f64): void {
  const end = cut(count, part + 1, parts);
  const betas = splat(beta);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES) put(older, i, ahead(current, older, betas, i, false), false);
  for (; i < end; i++) put(older, i, ahead(current, older, betas, i, true), true);
}

export function clear(part: usize, parts: usize, count: usize, out: usize): void {
  const first = address(out, cut(count, part, parts));
  memory.fill(first, 0, address(out, cut(count, part + 1, parts)) - first);
}

export function copy(part: usize, parts: usize, count: usize, out: usize, source: usize): void {
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES) put(out, i, get(source, i, false), false);
  for (; i < end; i++) put(out, i, get(source, i, true), true);
}
