// l1: y = clamp(r/γ, ±weight). squares: y = weight·r / (1 + γ·weight).
import {
  add,
  addProduct,
  cut,
  div,
  get,
  LANES,
  magnitude,
  mul,
  once,
  put,
  repeated,
  splat,
  sub,
  total,
  within,
} from '../lanes';
import { commitDual } from '../step';

function shrinkAt(
  form: usize,
  weight: usize,
  center: usize,
  steps: usize,
  scales: v128,
  z: usize,
  p: usize,
  commits: bool,
  y: usize,
  next: usize,
  i: usize,
  tail: bool,
): v128 {
  const step = repeated(steps, (form & 8) !== 0, i, tail);
  const value = get(z, i, tail);
  const offset = sub(value, repeated(center, (form & 4) !== 0, i, tail));
  const weights = mul(scales, repeated(weight, (form & 2) !== 0, i, tail));
  const dual =
    form & 1 ? div(mul(weights, offset), addProduct(splat(1), step, weights)) : within(div(offset, step), weights);
  put(p, i, sub(value, mul(step, dual)), tail);
  return commits ? inline.always(commitDual(z, y, next, dual, step, i, tail)) : splat(0);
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
  const scales = splat(scale);
  let restart = splat(0);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES)
    restart = add(
      restart,
      inline.always(shrinkAt(form, weight, center, steps, scales, z, p, commits, y, next, i, false)),
    );
  for (; i < end; i++)
    restart = add(restart, shrinkAt(form, weight, center, steps, scales, z, p, commits, y, next, i, true));
  return total(restart);
}

export function sumEntryCosts(
  part: usize,
  parts: usize,
  count: usize,
  form: usize,
  weight: usize,
  center: usize,
  z: usize,
): f64 {
  let sum = splat(0);
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end;) {
    const tail = i + LANES > end;
    const offset = once(magnitude(sub(get(z, i, tail), repeated(center, (form & 4) !== 0, i, tail))), tail);
    sum = addProduct(sum, repeated(weight, (form & 2) !== 0, i, tail), form & 1 ? mul(offset, offset) : offset);
    i += tail ? 1 : LANES;
  }
  return total(sum) * (form & 1 ? 0.5 : 1);
}
