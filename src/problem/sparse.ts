import { ProblemError } from '../base/errors.js';
import { checkSize, LIMITS } from './limits.js';
import type { Csr, Floats } from './model.js';
import type { CsrMatrix } from './types.js';

export function isCsr(input: unknown): input is CsrMatrix {
  return typeof input === 'object' && input !== null && 'indptr' in input;
}

/** Sorts entries into rows by counting; their order within a row is kept. */
export function fromEntries(
  rows: number,
  cols: number,
  rowOf: ArrayLike<number>,
  colOf: ArrayLike<number>,
  entries: ArrayLike<number>,
): Csr {
  const offsets = new Int32Array(rows + 1);
  for (let k = 0; k < entries.length; k++) offsets[rowOf[k] + 1]++;
  for (let row = 0; row < rows; row++) offsets[row + 1] += offsets[row];
  const next = offsets.slice();
  const indices = new Int32Array(entries.length);
  const values = new Float64Array(entries.length);
  for (let k = 0; k < entries.length; k++) {
    const slot = next[rowOf[k]]++;
    indices[slot] = colOf[k];
    values[slot] = entries[k];
  }
  return { rows, cols, offsets, indices, values };
}

export function transpose({ rows, cols, offsets, indices, values }: Csr): Csr {
  const rowOf = new Int32Array(values.length);
  for (let row = 0; row < rows; row++) rowOf.fill(row, offsets[row], offsets[row + 1]);
  return fromEntries(cols, rows, indices, rowOf, values);
}

export function toDense({ rows, cols, offsets, indices, values }: Csr, path: string): Float64Array {
  checkSize(rows * cols, LIMITS.matrixEntries, path);
  const dense = new Float64Array(rows * cols);
  for (let row = 0; row < rows; row++) {
    for (let k = offsets[row]; k < offsets[row + 1]; k++) dense[row * cols + indices[k]] += values[k];
  }
  return dense;
}

export function fromDense(rows: number, cols: number, dense: Floats): Csr {
  const [rowOf, colOf, entries]: number[][] = [[], [], []];
  dense.forEach((value, at) => {
    if (value === 0) return;
    rowOf.push(Math.floor(at / cols));
    colOf.push(at % cols);
    entries.push(value);
  });
  return fromEntries(rows, cols, rowOf, colOf, entries);
}

function checkLayout(input: CsrMatrix, path: string): void {
  const { shape, indptr, indices, data } = input;
  if (!Array.isArray(shape) || shape.length !== 2 || !shape.every((n) => Number.isInteger(n) && n >= 0)) {
    throw new ProblemError(`${path}.shape`, 'must be [rows, columns]');
  }
  for (const key of ['indptr', 'indices', 'data'] as const) {
    if (!Array.isArray(input[key]) && !ArrayBuffer.isView(input[key])) {
      throw new ProblemError(`${path}.${key}`, 'must be a list or typed array');
    }
  }
  checkSize(Math.max(...shape), LIMITS.vectorLength, `${path}.shape`);
  checkSize(data.length, LIMITS.matrixEntries, `${path}.data`);
  if (indices.length !== data.length) {
    throw new ProblemError(`${path}.indices`, `has ${indices.length} entries, but data has ${data.length}`);
  }
  let rising = indptr.length === shape[0] + 1 && indptr[0] === 0 && indptr[shape[0]] === data.length;
  for (let row = 0; rising && row < shape[0]; row++) {
    rising = Number.isInteger(indptr[row]) && indptr[row] <= indptr[row + 1];
  }
  if (!rising)
    throw new ProblemError(`${path}.indptr`, `must rise from 0 to ${data.length} in ${shape[0] + 1} entries`);
}

/** A checked copy with duplicates summed, so that row norms can be read off the entries. */
export function readCsr(input: CsrMatrix, path: string): Csr {
  checkLayout(input, path);
  const { indptr, data } = input;
  const [rows, cols] = input.shape;
  const offsets = new Int32Array(rows + 1);
  const indices = new Int32Array(data.length);
  const values = new Float64Array(data.length);
  const slotAfter = new Int32Array(cols);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    for (let k = indptr[row]; k < indptr[row + 1]; k++) {
      const col = input.indices[k];
      if (!(Number.isInteger(col) && col >= 0 && col < cols)) {
        throw new ProblemError(`${path}.indices[${k}]`, `${col} is not a column from 0 to ${cols - 1}`);
      }
      if (typeof data[k] !== 'number' || !(Math.abs(data[k]) <= LIMITS.magnitude)) {
        const cause = `must be finite and within ±${LIMITS.magnitude}, but is ${data[k]}`;
        throw new ProblemError(path, `the entry in row ${row}, column ${col} ${cause}`);
      }
      if (slotAfter[col] <= offsets[row]) {
        indices[count] = col;
        slotAfter[col] = ++count;
      }
      values[slotAfter[col] - 1] += data[k];
    }
    offsets[row + 1] = count;
  }
  return { rows, cols, offsets, indices: indices.subarray(0, count), values: values.subarray(0, count) };
}
