// p = min(max(z, lower), upper)
import { add, ahead, cut, get, greater, LANES, lesser, mul, once, put, repeated, splat, sub, total } from '../lanes';

function clamped(
  z: v128,
  lower: usize,
  lowerVaries: bool,
  upper: usize,
  upperVaries: bool,
  i: usize,
  tail: bool,
): v128 {
  return lesser(greater(z, repeated(lower, lowerVaries, i, tail)), repeated(upper, upperVaries, i, tail));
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
  for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end;) {
    const tail = i + LANES > end;
    put(p, i, clamped(get(z, i, tail), lower, lowerVaries, upper, upperVaries, i, tail), tail);
    i += tail ? 1 : LANES;
  }
}

/** Returns the entries' terms of the restart test. */
function stepAt(
  low: v128,
  high: v128,
  u: usize,
  base: usize,
  p: usize,
  y: usize,
  next: usize,
  betas: v128,
  i: usize,
  tail: bool,
): v128 {
  const moved = get(u, i, tail);
  const extrapolated = ahead(y, next, betas, i, tail);
  const z = add(moved, add(get(base, i, tail), extrapolated));
  const nearest = lesser(greater(z, low), high);
  const dual = sub(z, nearest);
  const fall = sub(extrapolated, dual);
  put(u, i, add(moved, fall), tail);
  put(p, i, nearest, tail);
  put(next, i, dual, tail);
  return once(mul(fall, sub(dual, get(y, i, tail))), tail);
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
  const betas = splat(beta);
  let restart = splat(0);
  let low = get(lower, 0, true);
  let high = get(upper, 0, true);
  const end = cut(count, part + 1, parts);
  let i = cut(count, part, parts);
  for (; i + LANES <= end; i += LANES) {
    if (lowerVaries) low = get(lower, i, false);
    if (upperVaries) high = get(upper, i, false);
    restart = add(restart, inline.always(stepAt(low, high, u, base, p, y, next, betas, i, false)));
  }
  for (; i < end; i++) {
    low = repeated(lower, lowerVaries, i, true);
    high = repeated(upper, upperVaries, i, true);
    restart = add(restart, stepAt(low, high, u, base, p, y, next, betas, i, true));
  }
  return total(restart);
}
