/** Picks the codec for a file. */
import { messageOf, ProblemError } from '../errors.js';
import { readArray } from '../problem/arrays.js';
import { isCsr } from '../problem/sparse.js';
import type { CsrMatrix, NestedList } from '../problem/types.js';
import { startsWith, type DenseArray } from './decoded.js';
import { decodeJpeg, JPEG_MAGIC } from './jpeg.js';
import { decodeJson } from './json.js';
import { decodeMatrixMarket } from './matrix-market.js';
import { decodeNpy, encodeNpy, NPY_MAGIC } from './npy.js';
import { decodeNpz } from './npz.js';
import { decodePng, encodePng, PNG_MAGIC } from './png.js';
import { decodeTable, encodeTable } from './table.js';
import { decodeTiff, encodeTiff } from './tiff.js';

export type Decoded = DenseArray | CsrMatrix | NestedList;

interface Format {
  extensions: string[];
  magic?: string[];
  decode(bytes: Uint8Array): Decoded | Promise<Decoded>;
  encode?(array: DenseArray): Uint8Array;
}

export function nest({ data, shape }: DenseArray, start = 0, axis = 0): NestedList {
  const stride = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  return Array.from({ length: shape[axis] }, (_, i) =>
    axis + 1 < shape.length ? nest({ data, shape }, start + i * stride, axis + 1) : data[start + i],
  );
}

const FORMATS: Format[] = [
  { extensions: ['npy'], magic: [NPY_MAGIC], decode: decodeNpy, encode: encodeNpy },
  { extensions: ['npz'], magic: ['PK\x03\x04'], decode: decodeNpz },
  { extensions: ['png'], magic: [PNG_MAGIC], decode: decodePng, encode: encodePng },
  { extensions: ['tif', 'tiff'], magic: ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'], decode: decodeTiff, encode: encodeTiff },
  { extensions: ['jpg', 'jpeg'], magic: [JPEG_MAGIC], decode: decodeJpeg },
  { extensions: ['mtx'], magic: ['%%MatrixMarket'], decode: decodeMatrixMarket },
  { extensions: ['csv'], decode: decodeTable, encode: (array) => encodeTable(array, ',') },
  { extensions: ['txt', 'tsv', 'dat'], decode: decodeTable, encode: (array) => encodeTable(array, '\t') },
  {
    extensions: ['json'],
    decode: (bytes) => decodeJson(bytes) as Decoded,
    encode: (array) => new TextEncoder().encode(`${JSON.stringify(nest(array))}\n`),
  },
];

function byExtension(name: string, formats: Format[], verb: string): Format {
  const extension = /\.(\w+)$/.exec(name)?.[1].toLowerCase() ?? '';
  const format = formats.find(({ extensions }) => extensions.includes(extension));
  if (format) return format;
  const known = formats.flatMap(({ extensions }) => extensions).join(', .');
  throw new Error(`this kind of file cannot be ${verb}; use .${known}`);
}

/** The contents decide the format where they can, and the name otherwise. Errors name the file. */
export async function decodeFile(bytes: Uint8Array, name: string): Promise<Decoded> {
  try {
    if (bytes.length === 0) throw new Error('the file is empty');
    const sniffed = FORMATS.find(({ magic }) => magic?.some((start) => startsWith(bytes, start)));
    return await (sniffed ?? byExtension(name, FORMATS, 'read')).decode(bytes);
  } catch (error) {
    throw new ProblemError(name, messageOf(error));
  }
}

/** As `decodeFile`, but always dense and finite: for pictures, kernels and masks. */
export async function decodeArray(bytes: Uint8Array, name: string): Promise<DenseArray> {
  const decoded = await decodeFile(bytes, name);
  const depth = !isCsr(decoded) && 'depth' in Object(decoded) ? (decoded as DenseArray).depth : undefined;
  return { ...readArray(decoded, name), ...(depth && { depth }) };
}

/** The name's extension decides the format. Integer images are clipped to 0..1. */
export function encodeArray(array: DenseArray, name: string): Uint8Array {
  try {
    return byExtension(
      name,
      FORMATS.filter(({ encode }) => encode),
      'written',
    ).encode!(array);
  } catch (error) {
    throw new ProblemError(name, messageOf(error));
  }
}
