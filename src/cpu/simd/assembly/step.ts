// z = A x + γ ŷ before the projection, and y⁺ = (z − p)/γ after it.
import {
  add,
  addProduct,
  ahead,
  cut,
  div,
  get,
  LANES,
  mul,
  once,
  put,
  repeated,
  setAt,
  splat,
  sub,
  total,
} from './lanes';

/** ŷ. A step without momentum passes y for `next` too, and so works in place. */
export function aheadAt(y: usize, next: usize, betas: v128, i: usize, tail: bool): v128 {
  if (next === y) return get(y, i, tail);
  const dual = ahead(y, next, betas, i, tail);
  put(next, i, dual, tail);
  return dual;
}

function shiftAt(product: usize, z: usize, base: usize, dual: v128, step: v128, i: usize, tail: bool): void {
  put(z, i, add(get(product, i, tail), addProduct(get(base, i, tail), step, dual)), tail);
}

export function shift(
  part: usize,
  parts: usize,
  count: usize,
  product: usize,
  z: usize,
  base: usize,
  y: usize,
  next: usize,
  steps: usize,
  varies: bool,
  beta: f64,
): void {
  const betas = splat(beta);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES) {
    const dual = inline.always(aheadAt(y, next, betas, i, false));
    inline.always(shiftAt(product, z, base, dual, repeated(steps, varies, i, false), i, false));
  }
  for (; i < end; i++)
    shiftAt(product, z, base, aheadAt(y, next, betas, i, true), repeated(steps, varies, i, true), i, true);
}

/** Stores the new dual and its fall, and returns their terms of the restart test. */
export function commitDual(z: usize, y: usize, next: usize, dual: v128, step: v128, i: usize, tail: bool): v128 {
  const fall = sub(get(next, i, tail), dual);
  put(z, i, fall, tail);
  put(next, i, dual, tail);
  return next === y ? splat(0) : once(mul(mul(step, fall), sub(dual, get(y, i, tail))), tail);
}

export function commit(
  part: usize,
  parts: usize,
  count: usize,
  z: usize,
  p: usize,
  y: usize,
  next: usize,
  steps: usize,
  varies: bool,
): f64 {
  let restart = splat(0);
  let step = get(steps, 0, true);
  let inverse = div(splat(1), step);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES) {
    if (varies) {
      step = get(steps, i, false);
      inverse = div(splat(1), step);
    }
    const dual = mul(sub(get(z, i, false), get(p, i, false)), inverse);
    restart = add(restart, inline.always(commitDual(z, y, next, dual, step, i, false)));
  }
  for (; i < end; i++) {
    step = repeated(steps, varies, i, true);
    restart = add(restart, commitDual(z, y, next, div(sub(get(z, i, true), get(p, i, true)), step), step, i, true));
  }
  return total(restart);
}

export function residualSums(
  part: usize,
  parts: usize,
  count: usize,
  z: usize,
  base: usize,
  p: usize,
  y: usize,
  weights: usize,
  varies: bool,
  sums: usize,
): void {
  let shifts = splat(0);
  let gaps = shifts;
  let duals = shifts;
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end;) {
    const tail = i + LANES > end;
    const weight = repeated(weights, varies, i, tail);
    const r = once(sub(add(get(z, i, tail), get(base, i, tail)), get(p, i, tail)), tail);
    const dual = once(get(y, i, tail), tail);
    shifts = addProduct(shifts, r, varies ? div(r, weight) : r);
    gaps = addProduct(gaps, dual, r);
    duals = addProduct(duals, mul(weight, dual), dual);
    i += tail ? 1 : LANES;
  }
  setAt(sums, 3 * part, total(shifts));
  setAt(sums, 3 * part + 1, total(gaps));
  setAt(sums, 3 * part + 2, total(duals));
}
