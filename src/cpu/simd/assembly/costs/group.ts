// y = r/γ, cut back to the length `weight`, for each group of r = z − center.
import {
  add,
  addProduct,
  at,
  cut,
  div,
  firstLanes,
  get,
  greater,
  highPairs,
  LANES,
  lowPairs,
  mul,
  once,
  put,
  repeated,
  root,
  secondLanes,
  splat,
  sub,
  tiny,
  total,
} from '../lanes';
import { commitDual } from '../step';

function project(z: usize, p: usize, dual: v128, step: v128, i: usize, tail: bool): void {
  put(p, i, sub(get(z, i, tail), mul(step, dual)), tail);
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
  let restart = splat(0);
  // In a grey picture's total variation, one root and one division serve a group in each lane.
  if (groupSize === 2 && commits && (form & 12) === 0) {
    const step = get(steps, 0, true);
    for (; group + LANES <= last; group += LANES) {
      const i = group << 1;
      const a = sub(get(z, i, false), get(center, 0, true));
      const b = sub(get(z, i + LANES, false), get(center, 0, true));
      const lengths = root(addProduct(mul(firstLanes(a, b), firstLanes(a, b)), secondLanes(a, b), secondLanes(a, b)));
      const limits = mul(splat(scale), repeated(weight, (form & 2) !== 0, group, false));
      const factors = div(limits, greater(greater(lengths, mul(step, limits)), tiny()));
      const low = mul(a, lowPairs(factors, factors));
      const high = mul(b, highPairs(factors, factors));
      project(z, p, low, step, i, false);
      project(z, p, high, step, i + LANES, false);
      restart = add(restart, inline.always(commitDual(z, y, next, low, step, i, false)));
      restart = add(restart, inline.always(commitDual(z, y, next, high, step, i + LANES, false)));
    }
  }
  for (; group < last; group++) {
    const start = group * groupSize;
    const end = start + groupSize;
    let squares = splat(0);
    for (let i = start; i < end;) {
      const tail = i + LANES > end;
      const offset = sub(get(z, i, tail), repeated(center, (form & 4) !== 0, i, tail));
      squares = addProduct(squares, offset, once(offset, tail));
      i += tail ? 1 : LANES;
    }
    const step = at(steps, form & 8 ? start : 0);
    const limit = scale * at(weight, form & 2 ? group : 0);
    const factor = splat(limit / max(max(sqrt(total(squares)), step * limit), f64.MIN_NORMAL_VALUE));
    for (let i = start; i < end;) {
      const tail = i + LANES > end;
      const dual = mul(factor, sub(get(z, i, tail), repeated(center, (form & 4) !== 0, i, tail)));
      project(z, p, dual, splat(step), i, tail);
      if (commits) restart = add(restart, inline.always(commitDual(z, y, next, dual, splat(step), i, tail)));
      i += tail ? 1 : LANES;
    }
  }
  return total(restart);
}
