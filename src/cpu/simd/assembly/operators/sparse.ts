// z = A x, for a matrix in compressed sparse rows.
import { addAt, at, cut, indexAt, setAt } from '../lanes';

export function sparseProduct(
  part: usize,
  parts: usize,
  rows: usize,
  offsets: usize,
  indices: usize,
  values: usize,
  x: usize,
  out: usize,
): void {
  for (let row = cut(rows, part, parts), last = cut(rows, part + 1, parts); row < last; row++) {
    const end = indexAt(offsets, row + 1);
    let even: f64 = 0;
    let odd: f64 = 0;
    let k = indexAt(offsets, row);
    for (; k + 1 < end; k += 2) {
      even += at(values, k) * at(x, indexAt(indices, k));
      odd += at(values, k + 1) * at(x, indexAt(indices, k + 1));
    }
    if (k < end) even += at(values, k) * at(x, indexAt(indices, k));
    setAt(out, row, even + odd);
  }
}

export function addSparseAdjoint(
  rows: usize,
  offsets: usize,
  indices: usize,
  values: usize,
  y: usize,
  out: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    const factor = at(y, row);
    if (factor === 0) continue;
    const end = indexAt(offsets, row + 1);
    for (let k = indexAt(offsets, row); k < end; k++) addAt(out, indexAt(indices, k), factor * at(values, k));
  }
}
