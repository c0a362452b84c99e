// l1: y = clamp(r/γ, ±weight). squares: y = weight·r / (1 + γ·weight).
import { addProduct, cut, get, put, repeated, single, total } from '../lanes';

/** For l1, `offset` is already divided by the step. */
export function entryDual(isSquares: bool, offset: v128, weight: v128, step: v128): v128 {
  if (isSquares) return f64x2.div(f64x2.mul(weight, offset), addProduct(f64x2.splat(1), step, weight));
  return f64x2.pmin(f64x2.pmax(offset, f64x2.neg(weight)), weight);
}

export function shrinkEntries(
  part: usize,
  parts: usize,
  count: usize,
  form: usize,
  weight: usize,
  center: usize,
  steps: usize,
  scale: f64,
  z: usize,
  p: usize,
  commits: bool,
  y: usize,
  next: usize,
): f64 {
  const isSquares = (form & 1) !== 0;
  let restart = f64x2.splat(0);
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i += 2) {
    const tail = i + 1 === end;
    const step = repeated(steps, (form & 8) !== 0, i, tail);
    const value = get(z, i, tail);
    const offset = f64x2.sub(value, repeated(center, (form & 4) !== 0, i, tail));
    const weights = f64x2.mul(f64x2.splat(scale), repeated(weight, (form & 2) !== 0, i, tail));
    const dual = entryDual(isSquares, isSquares ? offset : f64x2.div(offset, step), weights, step);
    put(p, i, f64x2.sub(value, f64x2.mul(step, dual)), tail);
    if (!commits) continue;
    const fall = f64x2.sub(get(next, i, tail), dual);
    const share = f64x2.mul(f64x2.mul(step, fall), f64x2.sub(dual, get(y, i, tail)));
    restart = f64x2.add(restart, tail ? single(share) : share);
    put(z, i, fall, tail);
    put(next, i, dual, tail);
  }
  return total(restart);
}
