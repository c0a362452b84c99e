import { describe } from '../base/messages.js';
import { LIMITS } from '../problem/limits.js';
import type { CsrMatrix } from '../problem/types.js';
import { claimedSize, truncated, type DenseArray } from './decoded.js';
import { fromCoordinates } from './sparse.js';
import { NumberList, parseNumber, textBlocks, type Pieces } from './text.js';

const BANNER = /^\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+([\w-]+)\s+([\w-]+)/i;
/** What an entry is multiplied by to give its mirror image. */
const MIRRORS: Record<string, number> = { general: 0, symmetric: 1, hermitian: 1, 'skew-symmetric': -1 };

function readNumbers(raw: string, line: number): number[] {
  const content = (raw.includes('%') ? raw.slice(0, raw.indexOf('%')) : raw).trim();
  return (content === '' ? [] : content.split(/\s+/)).map((cell) => {
    const value = parseNumber(cell);
    if (value === undefined) throw new Error(`line ${line}: ${describe(cell)} is not a number`);
    return value;
  });
}

function checkCount(found: number, declared: number): void {
  if (found < declared) throw truncated(`it has ${found} of its ${declared} entries`);
  if (found > declared) throw new Error(`it has ${found} entries, but its header declares ${declared}`);
}

/** Entries run down the columns; symmetric matrices list only the lower triangle. */
function readColumns(rows: number, cols: number, values: Float64Array, mirror: number): DenseArray {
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

function readBanner(text: string): { isDense: boolean; width: number; mirror: number } {
  const [, layout, field, symmetry] = (BANNER.exec(text) ?? []).map((word) => word.toLowerCase());
  if (!layout) throw new Error('it does not start with a "%%MatrixMarket matrix" line');
  if (field === 'complex') throw new Error('its entries are complex; only real matrices are read');
  if (!Object.hasOwn(MIRRORS, symmetry)) throw new Error(`its symmetry, "${symmetry}", is unknown`);
  return { isDense: layout === 'array', width: field === 'pattern' ? 2 : 3, mirror: MIRRORS[symmetry] };
}

export async function decodeMatrixMarket(pieces: Pieces): Promise<DenseArray | CsrMatrix> {
  const [rowOf, colOf, values] = [0, 1, 2].map(() => new NumberList(LIMITS.matrixEntries));
  const add = (row: number, col: number, value: number): void => {
    rowOf.push(row - 1);
    colOf.push(col - 1);
    values.push(value);
  };
  const noSize = truncated('its size line is missing or incomplete');
  let banner: ReturnType<typeof readBanner> | undefined;
  let size: number[] | undefined;
  let [line, entries] = [0, 0];
  for await (const block of textBlocks(pieces)) {
    const { isDense, width, mirror } = (banner ??= readBanner(block));
    for (const text of block.slice(0, -1).split('\n')) {
      const numbers = readNumbers(text, ++line);
      if (numbers.length === 0) continue;
      if (!size) {
        if (numbers.length !== (isDense ? 2 : 3)) throw noSize;
        size = numbers.map((length, k) => claimedSize([length], k < 2 ? undefined : LIMITS.matrixEntries));
        if (mirror && size[0] !== size[1]) throw new Error('it is symmetric, but not square');
      } else if (isDense) for (const value of numbers) values.push(value);
      else {
        if (numbers.length !== width) throw new Error(`line ${line} has ${numbers.length} values, but needs ${width}`);
        const [row, col, value = 1] = numbers;
        if (!(row >= 1 && row <= size[0] && col >= 1 && col <= size[1])) {
          throw new Error(
            `line ${line}: (${row}, ${col}) is outside the ${size[0]} × ${size[1]} matrix; indices start at 1`,
          );
        }
        entries++;
        add(row, col, value);
        if (mirror && row !== col) add(col, row, mirror * value);
      }
    }
  }
  if (!banner || !size) throw noSize;
  if (banner.isDense) return readColumns(size[0], size[1], values.toArray(), banner.mirror);
  checkCount(entries, size[2]);
  return fromCoordinates(size[0], size[1], rowOf.toArray(), colOf.toArray(), values.toArray());
}

export function encodeMatrixMarket({ shape, indptr, indices, data }: CsrMatrix): Uint8Array {
  const lines = ['%%MatrixMarket matrix coordinate real general', `${shape[0]} ${shape[1]} ${data.length}`];
  for (let row = 0; row < shape[0]; row++) {
    for (let k = indptr[row]; k < indptr[row + 1]; k++) lines.push(`${row + 1} ${indices[k] + 1} ${data[k]}`);
  }
  return new TextEncoder().encode(`${lines.join('\n')}\n`);
}
