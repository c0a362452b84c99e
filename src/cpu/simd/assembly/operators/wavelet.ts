// One level of a periodic wavelet transform. Each lane holds one line, which the scratch continues past both ends.
import { add, address, addProduct, cut, get, indexAt, put, splat } from '../lanes';

function pairAt(left: usize, right: usize, along: usize): v128 {
  return v128.load64_lane(right + along, v128.load64_zero(left + along), 1);
}

function putPair(left: usize, right: usize, along: usize, pair: v128): void {
  v128.store64_lane(left + along, pair, 0);
  v128.store64_lane(right + along, pair, 1);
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
  const continued = address(work, 2 * part * (length + taps));
  const half = length >> 1;
  const step = address(0, stride);
  const lead = (taps >> 1) - 1;
  const count = length + 2 * lead;
  const start = (length * taps - lead) % length;
  for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line += 2) {
    // An odd line out fills both lanes.
    const left = address(data, indexAt(starts, line));
    const right = address(data, indexAt(starts, min(line + 1, end - 1)));
    for (let m: usize = 0, k = start; m < count; m++, k = k + 1 < length ? k + 1 : 0)
      put(continued, 2 * m, undoes ? splat(0) : pairAt(left, right, k * step), false);
    for (let i: usize = 0; i < half; i++) {
      const last: usize = 2 * (2 * i + taps - 1);
      if (undoes) {
        const low = pairAt(left, right, i * step);
        const high = pairAt(left, right, (half + i) * step);
        for (let j: usize = 0; j < taps; j++) {
          const sum = addProduct(get(continued, last - 2 * j, false), low, get(filters, j, true));
          put(continued, last - 2 * j, addProduct(sum, high, get(filters, taps + j, true)), false);
        }
      } else {
        let low = splat(0);
        let high = low;
        for (let j: usize = 0; j < taps; j++) {
          low = addProduct(low, get(continued, last - 2 * j, false), get(filters, j, true));
          high = addProduct(high, get(continued, last - 2 * j, false), get(filters, taps + j, true));
        }
        putPair(left, right, i * step, low);
        putPair(left, right, (half + i) * step, high);
      }
    }
    if (!undoes) continue;
    for (let m: usize = 0, k = start; m < count; m++, k = k + 1 < length ? k + 1 : 0) {
      const value = get(continued, 2 * m, false);
      putPair(left, right, k * step, m < length ? value : add(value, pairAt(left, right, k * step)));
    }
  }
}
