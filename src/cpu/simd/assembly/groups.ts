// Thresholds and group norms, for total variation. kernels.ts documents each.
import { addProduct, at, get, put, setAt, total } from './lanes';

export function excess(values: usize, count: usize, threshold: f64, sums: usize): void {
  const level = f64x2.splat(threshold);
  const zero = f64x2.splat(0);
  let first = zero;
  let second = zero;
  let above = i64x2.splat(0);
  let i: usize = 0;
  for (; i + 3 < count; i += 4) {
    const a = f64x2.sub(get(values, i, false), level);
    const b = f64x2.sub(get(values, i + 2, false), level);
    const aAbove = f64x2.gt(a, zero);
    const bAbove = f64x2.gt(b, zero);
    first = f64x2.add(first, v128.and(a, aAbove));
    second = f64x2.add(second, v128.and(b, bAbove));
    // A true lane is −1.
    above = i64x2.sub(above, i64x2.add(aAbove, bAbove));
  }
  let sum = total(f64x2.add(first, second));
  let tally = i64x2.extract_lane(above, 0) + i64x2.extract_lane(above, 1);
  for (; i < count; i++) {
    if (at(values, i) <= threshold) continue;
    sum += at(values, i) - threshold;
    tally++;
  }
  setAt(sums, 0, sum);
  setAt(sums, 1, f64(tally));
}

/** The squares of one group, as two partial sums. */
function squares(z: usize, start: usize, groupSize: usize): v128 {
  if (groupSize === 2) return f64x2.mul(get(z, start, false), get(z, start, false));
  let sum = f64x2.splat(0);
  let i = start;
  for (; i + 1 < start + groupSize; i += 2) sum = addProduct(sum, get(z, i, false), get(z, i, false));
  if (groupSize & 1) sum = addProduct(sum, v128.load64_zero(z + (i << 3)), v128.load64_zero(z + (i << 3)));
  return sum;
}

export function groupNorms(z: usize, norms: usize, groups: usize, groupSize: usize): void {
  let group: usize = 0;
  for (; group + 1 < groups; group += 2) {
    const a = squares(z, group * groupSize, groupSize);
    const b = squares(z, (group + 1) * groupSize, groupSize);
    put(norms, group, f64x2.sqrt(f64x2.add(v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3))), false);
  }
  if (group < groups) setAt(norms, group, sqrt(total(squares(z, group * groupSize, groupSize))));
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

export function shrinkGroups(z: usize, p: usize, norms: usize, groups: usize, groupSize: usize, threshold: f64): void {
  const level = f64x2.splat(threshold);
  for (let group: usize = 0; group < groups; group += 2) {
    const tail = group + 1 === groups;
    const lengths = get(norms, group, tail);
    const factors = v128.and(f64x2.sub(f64x2.splat(1), f64x2.div(level, lengths)), f64x2.gt(lengths, level));
    scaleGroup(z, p, group * groupSize, groupSize, v128.shuffle<f64>(factors, factors, 0, 0));
    if (!tail) scaleGroup(z, p, (group + 1) * groupSize, groupSize, v128.shuffle<f64>(factors, factors, 1, 1));
  }
}
