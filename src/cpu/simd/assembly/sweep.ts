// The entry-wise steps of a sweep. kernels.ts documents each.
import { addProduct, at, get, put, repeated, setAt, single, total } from './lanes';

export function dot(a: usize, b: usize, count: usize): f64 {
  let first = f64x2.splat(0);
  let second = f64x2.splat(0);
  let i: usize = 0;
  for (; i + 3 < count; i += 4) {
    first = addProduct(first, get(a, i, false), get(b, i, false));
    second = addProduct(second, get(a, i + 2, false), get(b, i + 2, false));
  }
  for (; i < count; i++) first = addProduct(first, single(get(a, i, true)), get(b, i, true));
  return total(f64x2.add(first, second));
}

export function addScaled(target: usize, source: usize, count: usize, factor: f64): void {
  const scale = f64x2.splat(factor);
  let i: usize = 0;
  for (; i + 1 < count; i += 2) put(target, i, addProduct(get(target, i, false), scale, get(source, i, false)), false);
  if (i < count) put(target, i, addProduct(get(target, i, true), scale, get(source, i, true)), true);
}

function ahead(current: usize, older: usize, beta: v128, i: usize, tail: bool): v128 {
  const value = get(current, i, tail);
  return addProduct(value, beta, f64x2.sub(value, get(older, i, tail)));
}

export function extrapolate(current: usize, older: usize, count: usize, beta: f64): void {
  const betas = f64x2.splat(beta);
  let i: usize = 0;
  for (; i + 1 < count; i += 2) put(older, i, ahead(current, older, betas, i, false), false);
  if (i < count) put(older, i, ahead(current, older, betas, i, true), true);
}

function shiftAt(z: usize, base: usize, next: usize, dual: v128, step: v128, i: usize, tail: bool): void {
  put(next, i, dual, tail);
  put(z, i, f64x2.add(get(z, i, tail), addProduct(get(base, i, tail), step, dual)), tail);
}

export function shift(
  z: usize,
  base: usize,
  y: usize,
  next: usize,
  steps: usize,
  varies: bool,
  count: usize,
  beta: f64,
): void {
  const betas = f64x2.splat(beta);
  let i: usize = 0;
  for (; i + 1 < count; i += 2)
    shiftAt(z, base, next, ahead(y, next, betas, i, false), repeated(steps, varies, i, false), i, false);
  if (i < count) shiftAt(z, base, next, ahead(y, next, betas, i, true), repeated(steps, varies, i, true), i, true);
}

export function commit(z: usize, p: usize, y: usize, next: usize, steps: usize, varies: bool, count: usize): f64 {
  let restart = f64x2.splat(0);
  let step = v128.load64_splat(steps);
  let inverse = f64x2.div(f64x2.splat(1), step);
  let i: usize = 0;
  for (; i + 1 < count; i += 2) {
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
  if (i === count) return total(restart);
  const lastStep = at(steps, varies ? i : 0);
  const dual = (at(z, i) - at(p, i)) / lastStep;
  setAt(z, i, at(next, i) - dual);
  setAt(next, i, dual);
  return total(restart) + lastStep * at(z, i) * (dual - at(y, i));
}

function clamped(
  z: v128,
  lower: usize,
  lowerVaries: bool,
  upper: usize,
  upperVaries: bool,
  i: usize,
  tail: bool,
): v128 {
  return f64x2.pmin(f64x2.pmax(z, repeated(lower, lowerVaries, i, tail)), repeated(upper, upperVaries, i, tail));
}

export function clamp(
  z: usize,
  p: usize,
  lower: usize,
  lowerVaries: bool,
  upper: usize,
  upperVaries: bool,
  count: usize,
): void {
  for (let i: usize = 0; i < count; i += 2) {
    const tail = i + 1 === count;
    put(p, i, clamped(get(z, i, tail), lower, lowerVaries, upper, upperVaries, i, tail), tail);
  }
}

export function boxStep(
  u: usize,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  lower: usize,
  lowerVaries: bool,
  upper: usize,
  upperVaries: bool,
  count: usize,
  beta: f64,
): f64 {
  const betas = f64x2.splat(beta);
  let restart = f64x2.splat(0);
  let low = v128.load64_splat(lower);
  let high = v128.load64_splat(upper);
  let i: usize = 0;
  for (; i + 1 < count; i += 2) {
    if (lowerVaries) low = get(lower, i, false);
    if (upperVaries) high = get(upper, i, false);
    const current = get(y, i, false);
    const moved = get(u, i, false);
    const extrapolated = addProduct(current, betas, f64x2.sub(current, get(next, i, false)));
    const z = f64x2.add(moved, f64x2.add(get(base, i, false), extrapolated));
    const nearest = f64x2.pmin(f64x2.pmax(z, low), high);
    const dual = f64x2.sub(z, nearest);
    const fall = f64x2.sub(extrapolated, dual);
    restart = addProduct(restart, fall, f64x2.sub(dual, current));
    put(u, i, f64x2.add(moved, fall), false);
    put(p, i, nearest, false);
    put(next, i, dual, false);
  }
  if (i === count) return total(restart);
  const extrapolated = at(y, i) + beta * (at(y, i) - at(next, i));
  const z = at(u, i) + (at(base, i) + extrapolated);
  setAt(p, i, min(max(z, at(lower, lowerVaries ? i : 0)), at(upper, upperVaries ? i : 0)));
  setAt(next, i, z - at(p, i));
  setAt(u, i, at(u, i) + (extrapolated - at(next, i)));
  return total(restart) + (extrapolated - at(next, i)) * (at(next, i) - at(y, i));
}

export function residualSums(
  z: usize,
  base: usize,
  p: usize,
  y: usize,
  weights: usize,
  varies: bool,
  count: usize,
  sums: usize,
): void {
  let shifts = f64x2.splat(0);
  let gaps = f64x2.splat(0);
  let duals = f64x2.splat(0);
  for (let i: usize = 0; i < count; i += 2) {
    const tail = i + 1 === count;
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
  setAt(sums, 0, total(shifts));
  setAt(sums, 1, total(gaps));
  setAt(sums, 2, total(duals));
}
