import {
  add,
  addProduct,
  ahead,
  at,
  atLeast,
  cut,
  div,
  get,
  greater,
  LANES,
  lesser,
  mul,
  put,
  repeated,
  root,
  splat,
  sub,
  tiny,
  total,
  within,
} from '../lanes';
import { commitDual } from '../step';

const QUANTILE: usize = 0;
const EXPECTILE: usize = 1;
const HUBER: usize = 2;
const POISSON: usize = 3;

function dualOf(kind: usize, r: v128, given: v128, q: v128, step: v128, scale: v128): v128 {
  const zero = splat(0);
  const weight = mul(scale, kind === EXPECTILE ? v128.bitselect(given, q, atLeast(r, zero)) : given);
  if (kind === QUANTILE) return lesser(greater(div(r, step), sub(zero, mul(scale, q))), weight);
  if (kind === EXPECTILE || kind === HUBER) {
    const pull = div(mul(weight, r), addProduct(splat(1), step, weight));
    return kind === HUBER ? within(pull, mul(weight, q)) : pull;
  }
  if (kind !== POISSON) return mul(scale, q);
  const reach = mul(step, weight);
  const sum = add(r, reach);
  const spread = root(addProduct(mul(sub(r, reach), sub(r, reach)), mul(splat(4), reach), q));
  const above = div(mul(add(weight, weight), sub(r, q)), greater(add(sum, spread), tiny()));
  const dual = v128.bitselect(div(sub(sum, spread), add(step, step)), above, atLeast(zero, sum));
  return v128.andnot(dual, atLeast(zero, weight));
}

function shrinkAt(
  form: usize,
  weight: usize,
  center: usize,
  parameter: usize,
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
  const weights = repeated(weight, (form & 2) !== 0, i, tail);
  const dual = inline.always(
    dualOf(form >> 4, offset, weights, repeated(parameter, (form & 1) !== 0, i, tail), step, scales),
  );
  put(p, i, sub(value, mul(step, dual)), tail);
  return commits ? inline.always(commitDual(z, y, next, dual, step, i, tail)) : splat(0);
}

export function shrinkParametric(
  part: usize,
  parts: usize,
  count: usize,
  form: usize,
  weight: usize,
  center: usize,
  parameter: usize,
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
      inline.always(shrinkAt(form, weight, center, parameter, steps, scales, z, p, commits, y, next, i, false)),
    );
  for (; i < end; i++)
    restart = add(restart, shrinkAt(form, weight, center, parameter, steps, scales, z, p, commits, y, next, i, true));
  return total(restart);
}

function linearAt(
  dual: v128,
  u: usize,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  betas: v128,
  i: usize,
  tail: bool,
): void {
  const moved = add(get(u, i, tail), sub(ahead(y, next, betas, i, tail), dual));
  put(u, i, moved, tail);
  put(p, i, add(moved, get(base, i, tail)), tail);
  put(next, i, dual, tail);
}

export function linearStep(
  part: usize,
  parts: usize,
  count: usize,
  slope: usize,
  varies: bool,
  scale: f64,
  u: usize,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  beta: f64,
): void {
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES)
    inline.always(
      linearAt(mul(splat(scale), repeated(slope, varies, i, false)), u, base, p, y, next, splat(beta), i, false),
    );
  for (; i < end; i++)
    linearAt(mul(splat(scale), repeated(slope, varies, i, true)), u, base, p, y, next, splat(beta), i, true);
}

function valueOf(kind: usize, r: f64, weight: f64, q: f64): f64 {
  const size = abs(r);
  if (kind === QUANTILE) return (r < 0 ? q : weight) * size;
  if (kind === EXPECTILE) return 0.5 * (r < 0 ? q : weight) * r * r;
  if (kind === HUBER) return weight * min(size, q) * (size - 0.5 * min(size, q));
  if (kind !== POISSON) return q * r;
  return weight === 0 ? 0 : weight * (max(r, 0) - q + (q === 0 ? 0 : q * logarithm(q / max(r, 0))));
}

// The library's needs a table, and the module has no room for one: x = 2ⁿ·m with m near 1, and log m = 2 artanh((m − 1)/(m + 1)).
function logarithm(x: f64): f64 {
  if (x === Infinity) return x;
  const n = (reinterpret<i64>(x * Math.SQRT2) >> 52) - 1023;
  const m = reinterpret<f64>(reinterpret<i64>(x) - (n << 52));
  const t = (m - 1) / (m + 1);
  let series: f64 = 0;
  for (let k: f64 = 21; k >= 1; k -= 2) series = series * t * t + 1 / k;
  return 2 * t * series + f64(n) * Math.LN2;
}

export function sumParametric(
  part: usize,
  parts: usize,
  count: usize,
  form: usize,
  weight: usize,
  center: usize,
  parameter: usize,
  z: usize,
): f64 {
  let sum: f64 = 0;
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++)
    sum += valueOf(
      form >> 4,
      at(z, i) - at(center, form & 4 ? i : 0),
      at(weight, form & 2 ? i : 0),
      at(parameter, form & 1 ? i : 0),
    );
  return sum;
}
