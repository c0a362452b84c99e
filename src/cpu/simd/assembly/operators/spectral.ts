// z = after · FFT(before · x) along one axis. A complex number fills one pair of lanes.
import { addProduct, cut, get, indexAt, put } from '../lanes';

function times(a: v128, b: v128): v128 {
  const turned = f64x2.mul(v128.shuffle<f64>(b, b, 1, 1), f64x2(-1, 1));
  return addProduct(f64x2.mul(a, v128.shuffle<f64>(b, b, 0, 0)), v128.shuffle<f64>(a, a, 1, 0), turned);
}

function fft(from: usize, to: usize, count: usize, twiddles: usize): usize {
  let source = from;
  let target = to;
  for (let run: usize = 1; run < count; run <<= 1) {
    for (let start: usize = 0; start < count; start += 2 * run) {
      const twiddle = get(twiddles, start, false);
      for (let k: usize = 0; k < 2 * run; k += 2) {
        const a = get(source, start + k, false);
        const b = get(source, start + k + count, false);
        put(target, 2 * start + k, f64x2.add(a, b), false);
        put(target, 2 * (start + run) + k, times(f64x2.sub(a, b), twiddle), false);
      }
    }
    const written = target;
    target = source;
    source = written;
  }
  return source;
}

export function addLineTransforms(
  part: usize,
  parts: usize,
  sizes: usize,
  sources: usize,
  before: usize,
  targets: usize,
  after: usize,
  twiddles: usize,
  filter: usize,
  work: usize,
  input: usize,
  out: usize,
): void {
  const length = indexAt(sizes, 0);
  const padded = indexAt(sizes, 1);
  const repeats = indexAt(sizes, 3);
  const inner = indexAt(sizes, 4);
  const inWidth = indexAt(sizes, 7);
  const outWidth = indexAt(sizes, 8);
  const count = indexAt(sizes, 2) * repeats * inner;
  const own = work + ((padded * part) << 5);
  const other = own + (padded << 4);
  for (let line = cut(count, part, parts), end = cut(count, part + 1, parts); line < end; line++) {
    const piece = line / inner;
    const start =
      ((piece / repeats) * indexAt(sizes, 6) + indexAt(sizes, 5) + (piece % repeats) * length) * inner + (line % inner);
    for (let k: usize = 0; k < length; k++) {
      const from = input + ((inWidth * (start + indexAt(sources, k) * inner)) << 3);
      put(
        own,
        2 * k,
        times(inWidth === 2 ? v128.load(from) : v128.load64_zero(from), get(before, 2 * k, false)),
        false,
      );
    }
    for (let k = length; k < padded; k++) put(own, 2 * k, f64x2.splat(0), false);
    let result = fft(own, other, padded, twiddles);
    if (padded > length) {
      for (let k: usize = 0; k < 2 * padded; k += 2)
        put(result, k, times(get(result, k, false), get(filter, k, false)), false);
      result = fft(result, result === own ? other : own, padded, twiddles);
    }
    for (let k: usize = 0; k < length; k++) {
      const value = times(
        get(result, 2 * (padded > length ? (padded - k) & (padded - 1) : k), false),
        get(after, 2 * k, false),
      );
      const to = outWidth * (start + indexAt(targets, k) * inner);
      put(out, to, f64x2.add(get(out, to, outWidth === 1), value), outWidth === 1);
    }
  }
}
