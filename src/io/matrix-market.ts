import { LIMITS } from '../problem/limits.js';
import { describe } from '../problem/structure.js';
import type { CsrMatrix } from '../problem/types.js';
import { claimedSize, truncated, type DenseArray } from './decoded.js';
import { fromCoordinates } from './sparse.js';
import { decodeText, parseNumber } from './text.js';

const BANNER = /^\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(\w+)\s+([\w-]+)/i;
/** What an entry is multiplied by to give its mirror image. */
const MIRRORS: Record<string, number> = { general: 0, symmetric: 1, hermitian: 1, 'skew-symmetric': -1 };

function readRows(text: string): { line: number; numbers: number[] }[] {
  return text.split('\n').flatMap((raw, index) => {
    const content = raw.replace(/%.*/, '').trim();
    if (content === '') return [];
    const numbers = content.split(/\s+/).map((cell) => {
      const value = parseNumber(cell);
      if (value === undefined) throw new Error(`line ${index + 1}: ${describe(cell)} is not a number`);
      return value;
    });
    return [{ line: index + 1, numbers }];
  });
}

function checkCount(found: number, declared: number): void {
  if (found < declared) throw truncated(`it has ${found} of its ${declared} entries`);
  if (found > declared) throw new Error(`it has ${found} entries, but its header declares ${declared}`);
}

/** Entries run down the columns; symmetric matrices list only the lower triangle. */
function readColumns(rows: number, cols: number, values: number[], mirror: number): DenseArray {
  const size = claimedSize([rows, cols], LIMITS.matrixEntries);
  checkCount(values.length, mirror ? (rows * (rows + mirror)) / 2 : size);
  const data = new Float64Array(size);
  for (let col = 0, k = 0; col < cols; col++) {
    for (let row = mirror ? col + Number(mirror < 0) : 0; row < rows; row++, k++) {
      data[row * cols + col] = values[k];
      if (mirror) data[col * cols + row] = mirror * values[k];
    }
  }
  return { data, shape: [rows, cols] };
}

export function decodeMatrixMarket(bytes: Uint8Array): DenseArray | CsrMatrix {
  const text = decodeText(bytes);
  const [, layout, field, symmetry] = (BANNER.exec(text) ?? []).map((word) => word.toLowerCase());
  if (!layout) throw new Error('it does not start with a "%%MatrixMarket matrix" line');
  if (field === 'complex') throw new Error('its entries are complex; only real matrices are read');
  if (!Object.hasOwn(MIRRORS, symmetry)) throw new Error(`its symmetry, "${symmetry}", is unknown`);
  const mirror = MIRRORS[symmetry];
  const [head, ...entries] = readRows(text);
  if (head?.numbers.length !== (layout === 'array' ? 2 : 3)) throw truncated('its size line is missing or incomplete');
  const [rows, cols, declared] = head.numbers;
  for (const length of [rows, cols]) claimedSize([length]);
  if (mirror && rows !== cols) throw new Error(`it is ${symmetry}, but not square`);
  if (layout === 'array')
    return readColumns(
      rows,
      cols,
      entries.flatMap(({ numbers }) => numbers),
      mirror,
    );

  checkCount(entries.length, claimedSize([declared], LIMITS.matrixEntries));
  const width = field === 'pattern' ? 2 : 3;
  const [rowOf, colOf, values]: number[][] = [[], [], []];
  const add = (row: number, col: number, value: number): void => {
    rowOf.push(row - 1);
    colOf.push(col - 1);
    values.push(value);
  };
  for (const { line, numbers } of entries) {
    if (numbers.length !== width) throw new Error(`line ${line} has ${numbers.length} values, but needs ${width}`);
    const [row, col, value = 1] = numbers;
    if (!(row >= 1 && row <= rows && col >= 1 && col <= cols)) {
      throw new Error(`line ${line}: (${row}, ${col}) is outside the ${rows} × ${cols} matrix; indices start at 1`);
    }
    add(row, col, value);
    if (mirror && row !== col) add(col, row, mirror * value);
  }
  return fromCoordinates(rows, cols, rowOf, colOf, values);
}

export function encodeMatrixMarket({ shape, indptr, indices, data }: CsrMatrix): Uint8Array {
  const lines = ['%%MatrixMarket matrix coordinate real general', `${shape[0]} ${shape[1]} ${data.length}`];
  for (let row = 0; row < shape[0]; row++) {
    for (let k = indptr[row]; k < indptr[row + 1]; k++) lines.push(`${row + 1} ${indices[k] + 1} ${data[k]}`);
  }
  return new TextEncoder().encode(`${lines.join('\n')}\n`);
}
