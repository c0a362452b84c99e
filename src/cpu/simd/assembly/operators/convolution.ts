// z = kernel ∗ x, line by line.
import { add, addAt, addProduct, address, at, cut, get, indexAt, LANES, put, setAt, splat } from '../lanes';
import { copy } from '../vectors';

const RUN: usize = 4 * LANES;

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
    const from = address(input, line * width);
    const to = address(padded, line * pitch);
    for (let i: usize = 0; i < offset; i++) setAt(to, i, 0);
    copy(0, 1, width, address(to, offset), from);
    for (let i = offset + width; i < pitch; i++) setAt(to, i, 0);
    for (let k: usize = 0; k < 2 * marginCount; k += 2)
      setAt(to, indexAt(margins, k), at(from, indexAt(margins, k + 1)));
  }
}

/** A run of sums stays in registers while every tap is added to them. The last run may overlap those before. */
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
  for (let next: usize = 0; next < span && span >= RUN; next += RUN) {
    const i = min(next, span - RUN);
    let a = splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let read = first; read < end; read += 3) {
      const line = address(input, indexAt(reads, read) + i);
      for (let tap = indexAt(reads, read + 1), last = indexAt(reads, read + 2); tap < last; tap++) {
        const weight = get(weights, tap, true);
        const run = address(line, indexAt(shifts, tap));
        a = addProduct(a, weight, v128.load(run));
        b = addProduct(b, weight, v128.load(run, 16));
        c = addProduct(c, weight, v128.load(run, 32));
        d = addProduct(d, weight, v128.load(run, 48));
      }
    }
    put(sums, i, a, false);
    put(sums, i + LANES, b, false);
    put(sums, i + 2 * LANES, c, false);
    put(sums, i + 3 * LANES, d, false);
  }
  for (let i: usize = 0; i < span && span < RUN; i++) {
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
  const sums = address(wide, part * span);
  for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line++) {
    const to = address(out, line * width);
    sumLine(adds ? sums : to, span, input, reads, indexAt(reads, line), indexAt(reads, line + 1), shifts, weights);
    if (!adds) continue;
    let i: usize = 0;
    for (; i + LANES <= width; i += LANES) put(to, i, add(get(to, i, false), get(sums, before + i, false)), false);
    for (; i < width; i++) addAt(to, i, at(sums, before + i));
    for (let k: usize = 0; k < 2 * marginCount; k += 2)
      addAt(to, indexAt(margins, k + 1), at(sums, indexAt(margins, k)));
  }
}
