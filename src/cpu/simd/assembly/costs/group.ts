// y = r/γ, cut back to the length `weight`, for each group of r = z − center.
import { addProduct, at, cut, firstLanes, get, put, repeated, secondLanes, single, total } from '../lanes';

/** Commits the two entries from i, and returns their terms of the restart test, less the step size. */
function commitDuals(z: usize, p: usize, y: usize, next: usize, i: usize, dual: v128, step: v128, tail: bool): v128 {
  const fall = f64x2.sub(get(next, i, tail), dual);
  put(p, i, f64x2.sub(get(z, i, tail), f64x2.mul(step, dual)), tail);
  put(z, i, fall, tail);
  put(next, i, dual, tail);
  return f64x2.mul(fall, f64x2.sub(dual, get(y, i, tail)));
}

export function shrinkEachGroup(
  part: usize,
  parts: usize,
  groups: usize,
  groupSize: usize,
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
  const last = cut(groups, part + 1, parts);
  let group = cut(groups, part, parts);
  let restart = f64x2.splat(0);
  // In a grey picture's total variation, one root and one division serve two groups.
  if (groupSize === 2 && commits && (form & 12) === 0) {
    const step = get(steps, 0, true);
    for (; group + 1 < last; group += 2) {
      const a = f64x2.sub(get(z, 2 * group, false), get(center, 0, true));
      const b = f64x2.sub(get(z, 2 * group + 2, false), get(center, 0, true));
      const lengths = f64x2.sqrt(
        addProduct(f64x2.mul(firstLanes(a, b), firstLanes(a, b)), secondLanes(a, b), secondLanes(a, b)),
      );
      const limits = f64x2.mul(f64x2.splat(scale), repeated(weight, (form & 2) !== 0, group, false));
      const factors = f64x2.div(
        limits,
        f64x2.pmax(f64x2.pmax(lengths, f64x2.mul(step, limits)), f64x2.splat(f64.MIN_NORMAL_VALUE)),
      );
      const first = commitDuals(z, p, y, next, 2 * group, f64x2.mul(a, firstLanes(factors, factors)), step, false);
      const second = commitDuals(
        z,
        p,
        y,
        next,
        2 * group + 2,
        f64x2.mul(b, secondLanes(factors, factors)),
        step,
        false,
      );
      restart = addProduct(restart, step, f64x2.add(first, second));
    }
  }
  for (; group < last; group++) {
    const start = group * groupSize;
    const end = start + groupSize;
    let squares = f64x2.splat(0);
    for (let i = start; i < end; i += 2) {
      const offset = f64x2.sub(get(z, i, i + 1 === end), repeated(center, (form & 4) !== 0, i, i + 1 === end));
      squares = addProduct(squares, offset, i + 1 === end ? single(offset) : offset);
    }
    const step = at(steps, form & 8 ? start : 0);
    const limit = scale * at(weight, form & 2 ? group : 0);
    const factor = f64x2.splat(limit / max(max(sqrt(total(squares)), step * limit), f64.MIN_NORMAL_VALUE));
    for (let i = start; i < end; i += 2) {
      const tail = i + 1 === end;
      const dual = f64x2.mul(factor, f64x2.sub(get(z, i, tail), repeated(center, (form & 4) !== 0, i, tail)));
      if (commits) {
        const share = commitDuals(z, p, y, next, i, dual, f64x2.splat(step), tail);
        restart = addProduct(restart, f64x2.splat(step), tail ? single(share) : share);
      } else {
        put(p, i, addProduct(get(z, i, tail), f64x2.splat(-step), dual), tail);
      }
    }
  }
  return total(restart);
}
