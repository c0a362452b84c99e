import type { Csr } from '../problem/model.js';
import { fromEntries } from '../problem/sparse.js';
import type { CsrMatrix } from '../problem/types.js';

export function toCsrMatrix({ rows, cols, offsets, indices, values }: Csr): CsrMatrix {
  return { shape: [rows, cols], indptr: offsets, indices, data: values };
}

export function fromCoordinates(
  rows: number,
  cols: number,
  rowOf: ArrayLike<number>,
  colOf: ArrayLike<number>,
  values: ArrayLike<number>,
): CsrMatrix {
  const within = (index: number, length: number): boolean => Number.isInteger(index) && index >= 0 && index < length;
  for (let k = 0; k < values.length; k++) {
    if (!within(rowOf[k], rows) || !within(colOf[k], cols)) {
      throw new Error(`entry ${k + 1} lies outside the ${rows} × ${cols} matrix`);
    }
  }
  return toCsrMatrix(fromEntries(rows, cols, rowOf, colOf, values));
}
