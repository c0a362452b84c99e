// z = kernel ∗ x, line by line.
import { addAt, addProduct, at, cut, get, indexAt, put, setAt } from '../lanes';

export function padLines(
  part: usize,
  parts: usize,
  lines: usize,
  width: usize,
  pitch: usize,
  offset: usize,
  input: usize,
  padded: usize,
  margins: usize,
  marginCount: usize,
): void {
  for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line++) {
    const from = input + ((line * width) << 3);
    const to = padded + ((line * pitch) << 3);
    for (let i: usize = 0; i < offset; i++) setAt(to, i, 0);
    memory.copy(to + (offset << 3), from, width << 3);
    for (let i = offset + width; i < pitch; i++) setAt(to, i, 0);
    for (let k: usize = 0; k < 2 * marginCount; k += 2)
      setAt(to, indexAt(margins, k), at(from, indexAt(margins, k + 1)));
  }
}

/** Eight sums stay in registers while every tap is added to them. The last eight may overlap those before. */
function sumLine(
  sums: usize,
  span: usize,
  input: usize,
  reads: usize,
  first: usize,
  end: usize,
  shifts: usize,
  weights: usize,
): void {
  for (let next: usize = 0; next < span && span >= 8; next += 8) {
    const i = min(next, span - 8);
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let read = first; read < end; read += 3) {
      const line = input + ((indexAt(reads, read) + i) << 3);
      for (let tap = indexAt(reads, read + 1), last = indexAt(reads, read + 2); tap < last; tap++) {
        const weight = get(weights, tap, true);
        const run = line + (indexAt(shifts, tap) << 3);
        a = addProduct(a, weight, v128.load(run));
        b = addProduct(b, weight, v128.load(run, 16));
        c = addProduct(c, weight, v128.load(run, 32));
        d = addProduct(d, weight, v128.load(run, 48));
      }
    }
    put(sums, i, a, false);
    put(sums, i + 2, b, false);
    put(sums, i + 4, c, false);
    put(sums, i + 6, d, false);
  }
  for (let i: usize = 0; i < span && span < 8; i++) {
    let sum: f64 = 0;
    for (let read = first; read < end; read += 3) {
      for (let tap = indexAt(reads, read + 1); tap < indexAt(reads, read + 2); tap++) {
        sum += at(weights, tap) * at(input, indexAt(reads, read) + indexAt(shifts, tap) + i);
      }
    }
    setAt(sums, i, sum);
  }
}

export function sumLines(
  part: usize,
  parts: usize,
  lines: usize,
  width: usize,
  span: usize,
  before: usize,
  input: usize,
  out: usize,
  adds: bool,
  reads: usize,
  shifts: usize,
  weights: usize,
  wide: usize,
  margins: usize,
  marginCount: usize,
): void {
  const sums = wide + ((part * span) << 3);
  for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line++) {
    const to = out + ((line * width) << 3);
    sumLine(adds ? sums : to, span, input, reads, indexAt(reads, line), indexAt(reads, line + 1), shifts, weights);
    if (!adds) continue;
    let i: usize = 0;
    for (; i + 1 < width; i += 2) put(to, i, f64x2.add(get(to, i, false), get(sums, before + i, false)), false);
    if (i < width) addAt(to, i, at(sums, before + i));
    for (let k: usize = 0; k < 2 * marginCount; k += 2)
      addAt(to, indexAt(margins, k + 1), at(sums, indexAt(margins, k)));
  }
}
