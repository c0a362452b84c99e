// z = A x + γ ŷ before the projection, and y⁺ = (z − p)/γ after it.
import { addProduct, ahead, at, cut, get, put, repeated, setAt, single, total } from './lanes';

function shiftAt(z: usize, base: usize, next: usize, dual: v128, step: v128, i: usize, tail: bool): void {
  put(next, i, dual, tail);
  put(z, i, f64x2.add(get(z, i, tail), addProduct(get(base, i, tail), step, dual)), tail);
}

export function shift(
  part: usize,
  parts: usize,
  count: usize,
  z: usize,
  base: usize,
  y: usize,
  next: usize,
  steps: usize,
  varies: bool,
  beta: f64,
): void {
  const betas = f64x2.splat(beta);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + 1 < end; i += 2)
    shiftAt(z, base, next, ahead(y, next, betas, i, false), repeated(steps, varies, i, false), i, false);
  if (i < end) shiftAt(z, base, next, ahead(y, next, betas, i, true), repeated(steps, varies, i, true), i, true);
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
  let restart = f64x2.splat(0);
  let step = v128.load64_splat(steps);
  let inverse = f64x2.div(f64x2.splat(1), step);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + 1 < end; i += 2) {
    if (varies) {
      step = get(steps, i, false);
      inverse = f64x2.div(f64x2.splat(1), step);
    }
    const dual = f64x2.mul(f64x2.sub(get(z, i, false), get(p, i, false)), inverse);
    const fall = f64x2.sub(get(next, i, false), dual);
    restart = addProduct(restart, f64x2.mul(step, fall), f64x2.sub(dual, get(y, i, false)));
    put(z, i, fall, false);
    put(next, i, dual, false);
  }
  if (i === end) return total(restart);
  const lastStep = at(steps, varies ? i : 0);
  const dual = (at(z, i) - at(p, i)) / lastStep;
  setAt(z, i, at(next, i) - dual);
  setAt(next, i, dual);
  return total(restart) + lastStep * at(z, i) * (dual - at(y, i));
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
  let shifts = f64x2.splat(0);
  let gaps = f64x2.splat(0);
  let duals = f64x2.splat(0);
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i += 2) {
    const tail = i + 1 === end;
    const weight = repeated(weights, varies, i, tail);
    let r = f64x2.sub(f64x2.add(get(z, i, tail), get(base, i, tail)), get(p, i, tail));
    let dual = get(y, i, tail);
    if (tail) {
      r = single(r);
      dual = single(dual);
    }
    shifts = addProduct(shifts, r, varies ? f64x2.div(r, weight) : r);
    gaps = addProduct(gaps, dual, r);
    duals = addProduct(duals, f64x2.mul(weight, dual), dual);
  }
  setAt(sums, 3 * part, total(shifts));
  setAt(sums, 3 * part + 1, total(gaps));
  setAt(sums, 3 * part + 2, total(duals));
}
