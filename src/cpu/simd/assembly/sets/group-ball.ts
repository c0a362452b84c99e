// Each group g becomes g·max(0, 1 − θ/‖g‖).
import { addProduct, cut, get, put, setAt, total } from '../lanes';

/** The squares of one group, as two partial sums. */
function squares(z: usize, start: usize, groupSize: usize): v128 {
  if (groupSize === 2) return f64x2.mul(get(z, start, false), get(z, start, false));
  let sum = f64x2.splat(0);
  let i = start;
  for (; i + 1 < start + groupSize; i += 2) sum = addProduct(sum, get(z, i, false), get(z, i, false));
  if (groupSize & 1) sum = addProduct(sum, v128.load64_zero(z + (i << 3)), v128.load64_zero(z + (i << 3)));
  return sum;
}

export function groupNorms(part: usize, parts: usize, groups: usize, groupSize: usize, z: usize, norms: usize): void {
  const end = cut(groups, part + 1, parts);
  let group = cut(groups, part, parts);
  for (; group + 1 < end; group += 2) {
    const a = squares(z, group * groupSize, groupSize);
    const b = squares(z, (group + 1) * groupSize, groupSize);
    put(norms, group, f64x2.sqrt(f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3))), false);
  }
  if (group < end) setAt(norms, group, sqrt(total(squares(z, group * groupSize, groupSize))));
}

function scaleGroup(z: usize, p: usize, start: usize, groupSize: usize, factor: v128): void {
  if (groupSize === 2) {
    put(p, start, f64x2.mul(factor, get(z, start, false)), false);
    return;
  }
  let i = start;
  for (; i + 1 < start + groupSize; i += 2) put(p, i, f64x2.mul(factor, get(z, i, false)), false);
  if (groupSize & 1) put(p, i, f64x2.mul(factor, get(z, i, true)), true);
}

function keptShare(lengths: v128, level: v128): v128 {
  return v128.and(f64x2.sub(f64x2.splat(1), f64x2.div(level, lengths)), f64x2.gt(lengths, level));
}

export function shrinkGroups(
  part: usize,
  parts: usize,
  groups: usize,
  groupSize: usize,
  z: usize,
  norms: usize,
  threshold: f64,
  p: usize,
): void {
  const level = f64x2.splat(threshold);
  for (let group = cut(groups, part, parts), end = cut(groups, part + 1, parts); group < end; group += 2) {
    const tail = group + 1 === end;
    const factors = keptShare(get(norms, group, tail), level);
    scaleGroup(z, p, group * groupSize, groupSize, v128.shuffle<f64>(factors, factors, 0, 0));
    if (!tail) scaleGroup(z, p, (group + 1) * groupSize, groupSize, v128.shuffle<f64>(factors, factors, 1, 1));
  }
}

/** Commits the two entries from i, and returns their terms of the restart test. */
function commitPair(z: usize, p: usize, y: usize, next: usize, i: usize, kept: v128, inverse: v128): v128 {
  const value = get(z, i, false);
  const nearest = f64x2.mul(kept, value);
  const dual = f64x2.mul(f64x2.sub(value, nearest), inverse);
  const fall = f64x2.sub(get(next, i, false), dual);
  put(p, i, nearest, false);
  put(z, i, fall, false);
  put(next, i, dual, false);
  return f64x2.mul(fall, f64x2.sub(dual, get(y, i, false)));
}

/** The group size must be even. */
export function commitGroups(
  part: usize,
  parts: usize,
  groups: usize,
  groupSize: usize,
  z: usize,
  norms: usize,
  threshold: f64,
  p: usize,
  y: usize,
  next: usize,
  step: f64,
): f64 {
  const level = f64x2.splat(threshold);
  const inverse = f64x2.splat(1 / step);
  let restart = f64x2.splat(0);
  const end = cut(groups, part + 1, parts);
  let group = cut(groups, part, parts);
  // In a grey picture, one division serves two groups.
  for (; groupSize === 2 && group + 1 < end; group += 2) {
    const kept = keptShare(get(norms, group, false), level);
    const first = commitPair(z, p, y, next, 2 * group, v128.shuffle<f64>(kept, kept, 0, 0), inverse);
    const second = commitPair(z, p, y, next, 2 * group + 2, v128.shuffle<f64>(kept, kept, 1, 1), inverse);
    restart = f64x2.add(restart, f64x2.add(first, second));
  }
  for (; group < end; group++) {
    const kept = keptShare(get(norms, group, true), level);
    for (let i = group * groupSize; i < (group + 1) * groupSize; i += 2) {
      restart = f64x2.add(restart, commitPair(z, p, y, next, i, kept, inverse));
    }
  }
  return step * total(restart);
}
