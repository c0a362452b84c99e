/** MATLAB's level 5 files (-v6 and -v7), as Octave and SciPy write them too. */
import { LIMITS } from '../problem/limits.js';
import { readCsr, transpose } from '../problem/sparse.js';
import type { CsrMatrix } from '../problem/types.js';
import {
  chooseMember,
  claimedSize,
  startsWith,
  truncated,
  viewOf,
  type DecodeOptions,
  type DenseArray,
} from './decoded.js';
import { inflateStart, inflateWhole } from './inflate.js';
import { fromFortranOrder } from './npy.js';
import { readSamples } from './samples.js';
import { toCsrMatrix } from './sparse.js';

const TYPES: Record<number, string> = {
  1: 'i1',
  2: 'u1',
  3: 'i2',
  4: 'u2',
  5: 'i4',
  6: 'u4',
  7: 'f4',
  9: 'f8',
  12: 'i8',
  13: 'u8',
};
const [MATRIX, COMPRESSED] = [14, 15];
const [SPARSE_CLASS, LAST_NUMERIC_CLASS, COMPLEX_FLAG, LOGICAL_FLAG] = [5, 15, 0x800, 0x200];
const HEADER_BYTES = 128;
/** Enough for a variable's flags, shape and name. */
const LEAD_BYTES = 1024;

interface Element {
  type: number;
  body: Uint8Array;
}

/** With `isPartial`, the last element may be cut short. */
function* elementsOf(bytes: Uint8Array, little: boolean, isPartial = false): Generator<Element> {
  const view = viewOf(bytes);
  for (let at = 0; at + 8 <= bytes.length;) {
    const word = view.getUint32(at, little);
    // An element of up to four bytes shares a word with its length.
    const [type, start, length] =
      word >>> 16 ? [word & 0xffff, at + 4, word >>> 16] : [word, at + 8, view.getUint32(at + 4, little)];
    if (start + length > bytes.length && !isPartial) throw truncated('a variable ends early');
    yield { type, body: bytes.subarray(start, start + length) };
    at += type === COMPRESSED ? 8 + length : 8 * Math.ceil((start - at + length) / 8);
  }
}

function numbersOf(element: Element | undefined, little: boolean): Float64Array {
  if (!element || !TYPES[element.type]) throw new Error('a variable is damaged');
  return readSamples(element.body, TYPES[element.type], little);
}

function readVariable(stored: Element, little: boolean): [string, () => DenseArray | CsrMatrix] {
  const isPacked = stored.type === COMPRESSED;
  const [lead] = isPacked ? elementsOf(inflateStart(stored.body, 'zlib', LEAD_BYTES), little, true) : [stored];
  if (lead?.type !== MATRIX) throw new Error('a variable is damaged');
  const [flagsElement, second, third] = elementsOf(lead.body, little, true);
  const [flags, capacity] = numbersOf(flagsElement, little);
  // Objects have no shape, and their name comes second.
  const name = new TextDecoder().decode((second?.type === 1 ? second : third)?.body.subarray(0, 64));
  const read = (): DenseArray | CsrMatrix => {
    const kind = flags & 255;
    if (kind < SPARSE_CLASS || kind > LAST_NUMERIC_CLASS)
      throw new Error(`"${name}" is a cell, struct, text or object, not an array of numbers`);
    if (flags & COMPLEX_FLAG) throw new Error(`"${name}" is complex; only real arrays are read`);
    const shape = [...numbersOf(second, little)];
    const size =
      kind === SPARSE_CLASS
        ? 2 * claimedSize([capacity], LIMITS.matrixEntries) + claimedSize([shape[1]])
        : claimedSize(shape, LIMITS.matrixEntries);
    const [whole] = isPacked ? elementsOf(inflateWhole(stored.body, 'zlib', 8 * size + LEAD_BYTES), little) : [stored];
    const parts = [...elementsOf(whole.body, little)].slice(3);
    if (kind === SPARSE_CLASS) {
      const [indices, indptr] = [numbersOf(parts[0], little), numbersOf(parts[1], little)];
      const count = Math.min(indptr.at(-1) ?? 0, indices.length);
      const data =
        flags & LOGICAL_FLAG ? new Float64Array(count).fill(1) : numbersOf(parts[2], little).subarray(0, count);
      claimedSize([shape[0]]);
      return toCsrMatrix(
        transpose(readCsr({ shape: shape.reverse(), indptr, indices: indices.subarray(0, count), data }, name)),
      );
    }
    const data = numbersOf(parts[0], little);
    if (data.length !== size) throw truncated(`"${name}" has ${data.length} of its ${size} values`);
    // MATLAB has no vectors or single numbers, only matrices with one row or column.
    const isVector = shape.length === 2 && shape.includes(1);
    return isVector ? { data, shape: size === 1 ? [] : [size] } : { data: fromFortranOrder(data, shape), shape };
  };
  return [name, read];
}

export function decodeMatlab(bytes: Uint8Array, { member }: DecodeOptions = {}): DenseArray | CsrMatrix {
  const advice = "save it again with save('FILE', '-v7')";
  if (startsWith(bytes, 'MATLAB 7.3') || startsWith(bytes, '\x89HDF'))
    throw new Error(`it is a MATLAB 7.3 (HDF5) file, which is not read; ${advice}`);
  const little = startsWith(bytes, 'IM', HEADER_BYTES - 2);
  if (!little && !startsWith(bytes, 'MI', HEADER_BYTES - 2))
    throw new Error(`it is not a MATLAB level 5 file, or is truncated; ${advice}`);
  const variables = new Map(
    [...elementsOf(bytes.subarray(HEADER_BYTES), little)].map((element) => readVariable(element, little)),
  );
  variables.delete('');
  return variables.get(chooseMember([...variables.keys()], member))!();
}
