// p = min(max(z, lower), upper)
import { addProduct, at, cut, get, put, repeated, setAt, total } from '../lanes';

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
  part: usize,
  parts: usize,
  count: usize,
  lower: usize,
  lowerVaries: bool,
  upper: usize,
  upperVaries: bool,
  z: usize,
  p: usize,
): void {
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i += 2) {
    const tail = i + 1 === end;
    put(p, i, clamped(get(z, i, tail), lower, lowerVaries, upper, upperVaries, i, tail), tail);
  }
}

export function boxStep(
  part: usize,
  parts: usize,
  count: usize,
  lower: usize,
  lowerVaries: bool,
  upper: usize,
  upperVaries: bool,
  u: usize,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  beta: f64,
): f64 {
  const betas = f64x2.splat(beta);
  let restart = f64x2.splat(0);
  let low = v128.load64_splat(lower);
  let high = v128.load64_splat(upper);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + 1 < end; i += 2) {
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
  if (i === end) return total(restart);
  const extrapolated = at(y, i) + beta * (at(y, i) - at(next, i));
  const z = at(u, i) + (at(base, i) + extrapolated);
  setAt(p, i, min(max(z, at(lower, lowerVaries ? i : 0)), at(upper, upperVaries ? i : 0)));
  setAt(next, i, z - at(p, i));
  setAt(u, i, at(u, i) + (extrapolated - at(next, i)));
  return total(restart) + (extrapolated - at(next, i)) * (at(next, i) - at(y, i));
}
