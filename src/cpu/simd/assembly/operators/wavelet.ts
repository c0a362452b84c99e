// One level of a periodic wavelet transform. The low-pass and high-pass sums share a pair of lanes.
import { addAt, addProduct, at, cut, get, indexAt, setAt, total } from '../lanes';

function pairOf(vector: usize, first: usize, second: usize): v128 {
  return v128.load64_lane(vector + (second << 3), get(vector, first, true), 1);
}

export function waveletPass(
  part: usize,
  parts: usize,
  lines: usize,
  starts: usize,
  length: usize,
  stride: usize,
  filters: usize,
  taps: usize,
  undoes: bool,
  work: usize,
  data: usize,
): void {
  const sums = work + ((part * length) << 3);
  const half = length >> 1;
  for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line++) {
    const own = data + (indexAt(starts, line) << 3);
    if (undoes) for (let k: usize = 0; k < length; k++) setAt(sums, k, 0);
    for (let low: usize = 0; low < half; low++) {
      let both = undoes ? pairOf(own, low * stride, (half + low) * stride) : f64x2.splat(0);
      let k: usize = 2 * low + (taps >> 1);
      while (k >= length) k -= length;
      for (let j: usize = 0; j < taps; j++) {
        if (undoes) addAt(sums, k, total(f64x2.mul(both, pairOf(filters, j, taps + j))));
        else both = addProduct(both, pairOf(filters, j, taps + j), get(own, k * stride, true));
        k = (k === 0 ? length : k) - 1;
      }
      if (undoes) continue;
      setAt(sums, low, f64x2.extract_lane(both, 0));
      setAt(sums, half + low, f64x2.extract_lane(both, 1));
    }
    for (let k: usize = 0; k < length; k++) setAt(own, k * stride, at(sums, k));
  }
}
