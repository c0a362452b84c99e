/** Arrays that stay in their files: those that are read a page at a time, and those that lie there as plain numbers. */
import { nextTask } from '../base/pacer.js';
import type { StoredArray } from '../base/stored.js';
import { claimedSize, MOST_IMAGE_VALUES, type DenseArray, type FileBytes } from './decoded.js';
import { bytesOf, readSamples } from './samples.js';

/** [pages, height, width] */
export interface Pages extends Omit<DenseArray, 'data'> {
  page(k: number): Promise<ArrayLike<number> & { subarray(start: number, end: number): ArrayLike<number> }>;
}

/** A temporary file. */
export interface Scratch extends FileBytes {
  append(bytes: Uint8Array): void;
}

export async function readWhole({ page, ...array }: Pages): Promise<DenseArray> {
  const [data, [count, height, width]] = [new Float64Array(claimedSize(array.shape, MOST_IMAGE_VALUES)), array.shape];
  for (let k = 0; k < count; k++) data.set(await page(k), k * height * width);
  return { ...array, data };
}

function samplesIn(bytes: Uint8Array, type: string, little: boolean): ArrayLike<number> {
  const isFloats = little && type === 'f4' && bytes.byteOffset % 4 === 0;
  return isFloats
    ? new Float32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4)
    : readSamples(bytes, type, little);
}

/** Samples in row-major order, from `start` on. */
export function inPlace(file: FileBytes, start: number, shape: number[], type: string, little = true): StoredArray {
  const [[pages, height, width], size] = [shape, Number(type.slice(1))];
  const run = (row: number, rows: number): ArrayLike<number> =>
    samplesIn(file.subarray(start + row * width * size, start + (row + rows) * width * size), type, little);
  return {
    shape,
    async read(axis, first, count) {
      if (axis === 0) return new Float64Array(run(first * height, count * height));
      const part = new Float64Array(pages * count * width);
      for (let k = 0; k < pages; k++) part.set(run(k * height + first, count), k * count * width);
      return part;
    },
  };
}

/** A row of every page would decode them all, so the rows that will be read are copied to a scratch file in one pass. */
export function gathering(
  { page, ...array }: Pages,
  openScratch: () => Scratch,
): StoredArray & Omit<DenseArray, 'data'> {
  const [[pages, height, width], held] = [array.shape, new Map<number, { copy: StoredArray; place: number }>()];
  const expect: NonNullable<StoredArray['expect']> = async (wanted, onProgress) => {
    const rows = [...new Set(wanted)].filter((row) => !held.has(row));
    if (rows.length === 0) return;
    const [scratch, kept] = [openScratch(), new Float32Array(rows.length * width)];
    for (let k = 0; k < pages; k++) {
      const values = await page(k);
      rows.forEach((row, place) => kept.set(values.subarray(row * width, (row + 1) * width), place * width));
      scratch.append(bytesOf(kept));
      await nextTask();
      onProgress?.((k + 1) / pages);
    }
    const copy = inPlace(scratch, 0, [pages, rows.length, width], 'f4');
    rows.forEach((row, place) => held.set(row, { copy, place }));
  };
  return {
    ...array,
    expect,
    async read(axis, first, count) {
      const places = Array.from({ length: count }, (_, k) => first + k);
      const part = new Float64Array(count * (axis === 0 ? height : pages) * width);
      if (axis === 1) await expect(places);
      for (const [k, place] of places.entries()) {
        if (axis === 0) {
          part.set(await page(place), k * height * width);
          continue;
        }
        const { copy, place: own } = held.get(place)!;
        const row = await copy.read(1, own, 1);
        for (let p = 0; p < pages; p++) part.set(row.subarray(p * width, (p + 1) * width), (p * count + k) * width);
      }
      return part;
    },
  };
}
