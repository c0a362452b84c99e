// The DCT-II of each small block, a strip at a time.
import { cut } from '../lanes';
import { addBackTo, addRows, goTo, ownRow, rowIn, rows, stripCount, takeCoefficients } from './strip';

export function transformBlocks(
  part: usize,
  parts: usize,
  layout: usize,
  matrices: usize,
  scratch: usize,
  input: usize,
  out: usize,
  transposed: bool,
): void {
  const count = stripCount(layout);
  for (let strip = cut(count, part, parts); strip < cut(count, part + 1, parts); strip++) {
    goTo(strip, layout, scratch, part);
    if (transposed) {
      for (let row: usize = 0; row < rows; row++) addRows(ownRow(row), rowIn(input, row), 0);
      addBackTo(out, matrices);
    } else {
      takeCoefficients(input, 0, matrices);
      for (let row: usize = 0; row < rows; row++) addRows(rowIn(out, row), ownRow(row), 0);
    }
  }
}
