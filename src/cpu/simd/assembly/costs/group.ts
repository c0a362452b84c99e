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
  const scales = splat(scale);
  const step = get(steps, 0, true);
  const shared = get(center, 0, true);
  const least = tiny();
  // In a grey picture's total variation, one root and one division serve a group in each lane.
  if (groupSize === 2 && commits && (form & 12) === 0) {
    for (; group + LANES <= last; group += LANES) {
      const i = group << 1;
      const low = get(z, i, false);
      const high = get(z, i + LANES, false);
      const a = sub(low, shared);
      const b = sub(high, shared);
      const lengths = root(add(firstLanes(mul(a, a), mul(b, b)), secondLanes(mul(a, a), mul(b, b))));
      const limits = mul(scales, repeated(weight, (form & 2) !== 0, group, false));
      const factors = div(limits, greater(lengths, greater(mul(step, limits), least)));
      const lowDual = mul(a, lowPairs(factors, factors));
      const highDual = mul(b, highPairs(factors, factors));
      put(p, i, sub(low, mul(step, lowDual)), false);
      put(p, i + LANES, sub(high, mul(step, highDual)), false);
      const shares = inline.always(commitDual(z, y, next, lowDual, step, i, false));
      restart = add(restart, add(shares, inline.always(commitDual(z, y, next, highDual, step, i + LANES, false))));
    }
  }
  // Where groups fill whole vectors, two of them share a root and a division.
  if (groupSize % LANES === 0 && commits && (form & 12) === 0) {
    for (; group + 2 <= last; group += 2) {
      const start = group * groupSize;
      let first = splat(0);
      let second = first;
      for (let i = start; i < start + groupSize; i += LANES) {
        const a = sub(get(z, i, false), shared);
        const b = sub(get(z, i + groupSize, false), shared);
        first = addProduct(first, a, a);
        second = addProduct(second, b, b);
      }
      let squares = add(lowPairs(first, second), highPairs(first, second));
      if (SINGLE) squares = add(squares, v128.shuffle<f32>(squares, squares, 2, 3, 0, 1));
      const limits = mul(
        scales,
        lowPairs(get(weight, form & 2 ? group : 0, true), get(weight, form & 2 ? group + 1 : 0, true)),
      );
      const factors = div(limits, greater(root(squares), greater(mul(step, limits), least)));
      first = SINGLE ? v128.shuffle<f32>(factors, factors, 0, 0, 0, 0) : lowPairs(factors, factors);
      second = SINGLE ? v128.shuffle<f32>(factors, factors, 1, 1, 1, 1) : highPairs(factors, factors);
      for (let i = start; i < start + groupSize; i += LANES) {
        const a = mul(first, sub(get(z, i, false), shared));
        const b = mul(second, sub(get(z, i + groupSize, false), shared));
        project(z, p, a, step, i, false);
        project(z, p, b, step, i + groupSize, false);
        const shares = inline.always(commitDual(z, y, next, a, step, i, false));
        restart = add(restart, add(shares, inline.always(commitDual(z, y, next, b, step, i + groupSize, false))));
      }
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
    const own = at(steps, form & 8 ? start : 0);
    const limit = scale * at(weight, form & 2 ? group : 0);
    const factor = splat(limit / max(max(sqrt(total(squares)), own * limit), f64.MIN_NORMAL_VALUE));
    for (let i = start; i < end;) {
      const tail = i + LANES > end;
      const dual = mul(factor, sub(get(z, i, tail), repeated(center, (form & 4) !== 0, i, tail)));
      project(z, p, dual, splat(own), i, tail);
      if (commits) restart = add(restart, inline.always(commitDual(z, y, next, dual, splat(own), i, tail)));
      i += tail ? 1 : LANES;
    }
  }
  return total(restart);
}
