// Σ max(value − θ, 0), and the count of its terms.
import { at, get, setAt, total } from '../lanes';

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
