// z = after · FFT(before · x) along one axis. Each lane holds one line. A cell of the scratch is two vectors, the real
// parts and the imaginary ones, and each place along the lines has `width` cells.
import { add, address, at, cut, get, indexAt, mul, splat, sub } from '../lanes';

const CELL: usize = 32;

function keep(cell: usize, real: v128, imaginary: v128): void {
  v128.store(cell, real);
  v128.store(cell, imaginary, 16);
}

function keepProduct(cell: usize, real: v128, imaginary: v128, cos: v128, sin: v128): void {
  keep(cell, sub(mul(real, cos), mul(imaginary, sin)), add(mul(real, sin), mul(imaginary, cos)));
}

/** Two of Stockham's passes in one. `run` places, of `span` bytes in all, share their twiddles. */
function quadruple(source: usize, target: usize, count: usize, run: usize, span: usize, twiddles: usize): void {
  const quarter = (count / run) * (span >> 2);
  for (let k: usize = 0, from = source, to = target; k * 4 < count; k += run, to += 3 * span) {
    const cos1 = get(twiddles, 2 * k, true);
    const sin1 = get(twiddles, 2 * k + 1, true);
    const cos2 = get(twiddles, 4 * k, true);
    const sin2 = get(twiddles, 4 * k + 1, true);
    const cos3 = sub(mul(cos1, cos2), mul(sin1, sin2));
    const sin3 = add(mul(cos1, sin2), mul(sin1, cos2));
    for (const end = from + span; from < end; from += CELL, to += CELL) {
      const b = from + quarter;
      const c = b + quarter;
      const d = c + quarter;
      const evenReal = add(v128.load(from), v128.load(c));
      const oddReal = add(v128.load(b), v128.load(d));
      const evenImaginary = add(v128.load(from, 16), v128.load(c, 16));
      const oddImaginary = add(v128.load(b, 16), v128.load(d, 16));
      const apartReal = sub(v128.load(from), v128.load(c));
      const apartImaginary = sub(v128.load(from, 16), v128.load(c, 16));
      const turnedReal = sub(v128.load(b, 16), v128.load(d, 16));
      const turnedImaginary = sub(v128.load(d), v128.load(b));
      keep(to, add(evenReal, oddReal), add(evenImaginary, oddImaginary));
      inline.always(keepProduct(to + 2 * span, sub(evenReal, oddReal), sub(evenImaginary, oddImaginary), cos2, sin2));
      inline.always(
        keepProduct(to + span, add(apartReal, turnedReal), add(apartImaginary, turnedImaginary), cos1, sin1),
      );
      inline.always(
        keepProduct(to + 3 * span, sub(apartReal, turnedReal), sub(apartImaginary, turnedImaginary), cos3, sin3),
      );
    }
  }
}

/** Returns where the result lies. */
function fft(from: usize, to: usize, count: usize, width: usize, twiddles: usize): usize {
  let source = from;
  let run: usize = 1;
  for (; run * 4 <= count; run <<= 2) {
    quadruple(source, from + to - source, count, run, run * width * CELL, twiddles);
    source = from + to - source;
  }
  for (let half = run < count ? run * width * CELL : 0, a = source; a < source + half; a += 16) {
    const other = v128.load(a + half);
    v128.store(a + half, sub(v128.load(a), other));
    v128.store(a, add(v128.load(a), other));
  }
  return source;
}

function startOf(sizes: usize, line: usize): usize {
  const repeats = indexAt(sizes, 3);
  const inner = indexAt(sizes, 4);
  const piece = line / inner;
  const first = (piece / repeats) * indexAt(sizes, 6) + indexAt(sizes, 5) + (piece % repeats) * indexAt(sizes, 0);
  return first * inner + (line % inner);
}

function deliver(to: usize, value: v128, isComplex: bool, adds: bool): void {
  if (isComplex) v128.store(to, adds ? add(value, v128.load(to)) : value);
  else store<f64>(to, f64x2.extract_lane(value, 0) + (adds ? load<f64>(to) : 0));
}

export function transformLines(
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
  adds: bool,
): void {
  const length = indexAt(sizes, 0);
  const padded = indexAt(sizes, 1);
  const inner = indexAt(sizes, 4);
  const inWidth = indexAt(sizes, 7);
  const outWidth = indexAt(sizes, 8);
  const batch = indexAt(sizes, 9);
  const count = indexAt(sizes, 2) * indexAt(sizes, 3) * inner;
  const starts = address(work, (4 * padded + 1) * batch * part);
  const own = address(starts, batch);
  const other = address(own, 2 * padded * batch);
  for (let first = cut(count, part, parts), end = cut(count, part + 1, parts); first < end; first += batch) {
    const width = (min(batch, end - first) + 1) >> 1;
    const pitch = width * CELL;
    // An odd line out fills both lanes.
    for (let line: usize = 0; line < width * 2; line++)
      store<usize>(starts + (line << 2), startOf(sizes, min(first + line, end - 1)) << 3);
    for (let k: usize = 0, cell = own; k < length; k++) {
      const along = address(input, inWidth * inner * indexAt(sources, k));
      const cos = get(before, 2 * k, true);
      const sin = get(before, 2 * k + 1, true);
      for (let pair = starts; pair < starts + width * 8; pair += 8, cell += CELL) {
        const left = along + inWidth * load<usize>(pair);
        const right = along + inWidth * load<usize>(pair, 4);
        const a = inWidth === 2 ? v128.load(left) : v128.load64_zero(left);
        const b = inWidth === 2 ? v128.load(right) : v128.load64_zero(right);
        inline.always(keepProduct(cell, v128.shuffle<f64>(a, b, 0, 2), v128.shuffle<f64>(a, b, 1, 3), cos, sin));
      }
    }
    for (let cell = own + length * pitch; cell < own + padded * pitch; cell += CELL) keep(cell, splat(0), splat(0));
    let result = fft(own, other, padded, width, twiddles);
    if (padded > length) {
      for (let k: usize = 0, cell = result; k < padded; k++) {
        for (const next = cell + pitch; cell < next; cell += CELL)
          inline.always(
            keepProduct(
              cell,
              v128.load(cell),
              v128.load(cell, 16),
              splat(at(filter, 2 * k)),
              splat(at(filter, 2 * k + 1)),
            ),
          );
      }
      result = fft(result, own + other - result, padded, width, twiddles);
    }
    for (let k: usize = 0; k < length; k++) {
      const along = address(out, outWidth * inner * indexAt(targets, k));
      const cos = get(after, 2 * k, true);
      const sin = get(after, 2 * k + 1, true);
      let cell = result + (padded > length ? (padded - k) & (padded - 1) : k) * pitch;
      for (let pair = starts; pair < starts + width * 8; pair += 8, cell += CELL) {
        const real = sub(mul(v128.load(cell), cos), mul(v128.load(cell, 16), sin));
        const imaginary = add(mul(v128.load(cell), sin), mul(v128.load(cell, 16), cos));
        const left = along + outWidth * load<usize>(pair);
        const right = along + outWidth * load<usize>(pair, 4);
        inline.always(deliver(left, v128.shuffle<f64>(real, imaginary, 0, 2), outWidth === 2, adds));
        if (right !== left)
          inline.always(deliver(right, v128.shuffle<f64>(real, imaginary, 1, 3), outWidth === 2, adds));
      }
    }
  }
}
