/** MATLAB's level 5 files (-v6 and -v7), as Octave and SciPy write them too. */
import { product } from '../base/vectors.js';
import { LIMITS } from '../problem/limits.js';
import type { Floats } from '../problem/model.js';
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
const [STRUCT_CLASS, SPARSE_CLASS, LAST_NUMERIC_CLASS, COMPLEX_FLAG, LOGICAL_FLAG] = [2, 5, 15, 0x800, 0x200];
const HEADER_BYTES = 128;
/** Enough for a variable's flags, shape and name. */
const LEAD_BYTES = 1024;
/** A struct's header does not say how far it may inflate. */
const MOST_STRUCT_BYTES = 2 ** 30;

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

/** MATLAB has no vectors or single numbers, only matrices with one row or column. */
export function asMatlabArray(data: Floats, shape: number[]): DenseArray {
  const isVector = shape.length === 2 && shape.includes(1);
  return isVector
    ? { data, shape: data.length === 1 ? [] : [data.length] }
    : { data: fromFortranOrder(data, shape), shape };
}

/** A variable or a field, before its data is inflated. */
interface Variable {
  name: string;
  flags: number;
  shape: number[];
  capacity: number;
  /** The elements after its name, of which this many bytes at most are expected. */
  parts(mostBytes: number): Element[];
}

function openVariable(stored: Element, little: boolean, fieldName?: string): Variable {
  const isPacked = stored.type === COMPRESSED;
  const [lead] = isPacked ? elementsOf(inflateStart(stored.body, 'zlib', LEAD_BYTES), little, true) : [stored];
  if (lead?.type !== MATRIX) throw new Error('a variable is damaged');
  const [flagsElement, second, third] = elementsOf(lead.body, little, true);
  const [flags, capacity] = numbersOf(flagsElement, little);
  // Objects have no shape, and their name comes second.
  const isObject = second?.type === 1;
  return {
    name: fieldName ?? new TextDecoder().decode((isObject ? second : third)?.body.subarray(0, 64)),
    flags,
    capacity,
    shape: isObject ? [] : [...numbersOf(second, little)],
    parts(mostBytes) {
      const [whole] = isPacked
        ? elementsOf(inflateWhole(stored.body, 'zlib', mostBytes + LEAD_BYTES), little)
        : [stored];
      return [...elementsOf(whole.body, little)].slice(3);
    },
  };
}

const isStruct = ({ flags, shape }: Variable): boolean => (flags & 255) === STRUCT_CLASS && product(shape) === 1;

/** Named as MATLAB writes them, Struct.field. Empty ones are left out. */
function fieldsOf({ name, parts }: Variable, little: boolean): Variable[] {
  const [widthElement, names, ...values] = parts(MOST_STRUCT_BYTES);
  const [width] = numbersOf(widthElement, little);
  const fieldName = (k: number): string =>
    new TextDecoder().decode(names.body.subarray(k * width, (k + 1) * width)).split('\0')[0];
  return values.flatMap((value, k) =>
    value.body.length > 0 ? [openVariable(value, little, `${name}.${fieldName(k)}`)] : [],
  );
}

function arrayOf(
  { name, flags, shape, capacity, parts: partsWithin }: Variable,
  little: boolean,
): DenseArray | CsrMatrix {
  const kind = flags & 255;
  if (kind < SPARSE_CLASS || kind > LAST_NUMERIC_CLASS)
    throw new Error(`"${name}" is a cell, an array of structs, text or an object, not an array of numbers`);
  if (flags & COMPLEX_FLAG) throw new Error(`"${name}" is complex; only real arrays are read`);
  const size =
    kind === SPARSE_CLASS
      ? 2 * claimedSize([capacity], LIMITS.matrixEntries) + claimedSize([shape[1]])
      : claimedSize(shape, LIMITS.matrixEntries);
  const parts = partsWithin(8 * size);
  if (kind === SPARSE_CLASS) {
    const [indices, indptr] = [numbersOf(parts[0], little), numbersOf(parts[1], little)];
    const count = Math.min(indptr.at(-1) ?? 0, indices.length);
    const data =
      flags & LOGICAL_FLAG ? new Float64Array(count).fill(1) : numbersOf(parts[2], little).subarray(0, count);
    claimedSize([shape[0]]);
    return toCsrMatrix(
      transpose(readCsr({ shape: shape.toReversed(), indptr, indices: indices.subarray(0, count), data }, name)),
    );
  }
  const data = numbersOf(parts[0], little);
  if (data.length !== size) throw truncated(`"${name}" has ${data.length} of its ${size} values`);
  return asMatlabArray(data, shape);
}

/** A struct is opened only when it is meant, as that inflates all of it. */
function pick(variables: Variable[], member: string | undefined, little: boolean): Variable {
  const meant = variables.find(({ name }) =>
    member === undefined ? variables.length === 1 : `${member}.`.startsWith(`${name}.`),
  );
  if (meant && isStruct(meant))
    return pick(fieldsOf(meant, little), member === meant.name ? undefined : member, little);
  const name = chooseMember(
    variables.map((each) => each.name),
    member,
  );
  return variables.find((each) => each.name === name)!;
}

export function decodeMatlab(bytes: Uint8Array, { member }: DecodeOptions = {}): DenseArray | CsrMatrix {
  const little = startsWith(bytes, 'IM', HEADER_BYTES - 2);
  if (startsWith(bytes, 'MATLAB 7.3')) throw truncated('the HDF5 data of a MATLAB 7.3 file is missing');
  if (!little && !startsWith(bytes, 'MI', HEADER_BYTES - 2))
    throw new Error("it is not a MATLAB level 5 file, or is truncated; save it again with save('FILE', '-v7')");
  const variables = [...elementsOf(bytes.subarray(HEADER_BYTES), little)].map((element) =>
    openVariable(element, little),
  );
  return arrayOf(
    pick(
      variables.filter(({ name }) => name !== ''),
      member,
      little,
    ),
    little,
  );
}
