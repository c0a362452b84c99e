/** Picks the codec for a file. */
import { gzipSync } from 'fflate';
import { messageOf, ProblemError } from '../base/errors.js';
import { gather, readArray } from '../problem/arrays.js';
import { isCsr } from '../problem/sparse.js';
import type { CsrMatrix, NestedList } from '../problem/types.js';
import { decodeAnyPng, encodeAnyPng } from './apng.js';
import { concat, startsWith, type DecodeOptions, type DenseArray } from './decoded.js';
import { decodeDicom, isDicom } from './dicom.js';
import { HDF5_LEAD_BYTES, Hdf5File, isHdf5 } from './hdf5/file.js';
import { decodeHdf5 } from './hdf5/read.js';
import { inflater, inflateStart } from './inflate.js';
import { decodeJpeg, encodeJpeg, JPEG_MAGIC } from './jpeg.js';
import { decodeJson } from './json.js';
import { decodeMatlab } from './matlab.js';
import { decodeMatrixMarket } from './matrix-market.js';
import { decodeNifti, encodeNifti } from './nifti.js';
import { decodeNpy, encodeNpy, NPY_MAGIC } from './npy.js';
import { decodeNpz } from './npz.js';
import { PNG_MAGIC } from './png-chunks.js';
import type { Warn } from './samples.js';
import { decodeTable } from './table/read.js';
import { encodeTable } from './table/write.js';
import type { Pieces } from './text.js';
import { decodeTiff } from './tiff/read.js';
import { encodeTiff } from './tiff/write.js';

export type Decoded = DenseArray | CsrMatrix | NestedList;
/** A file's bytes: whole, or in pieces so that a large table is never held as text. */
export type Source = Uint8Array | AsyncIterable<Uint8Array>;
/** An HDF5 file on a disk is read in place, with the files that it links to. */
export type Opened = Source | { openHdf5(): Promise<Hdf5File> };

interface Format {
  extensions: string[];
  magic?: string[];
  /** For a format whose mark does not come first. */
  recognises?(lead: Uint8Array): boolean;
  /** Whether `#name` picks one of several arrays. */
  hasMembers?: boolean;
  decode?(bytes: Uint8Array, options: DecodeOptions): Decoded | Promise<Decoded>;
  decodePieces?(pieces: Pieces, options: DecodeOptions): Promise<Decoded>;
  encode?(array: DenseArray, warn: Warn): Uint8Array;
}

const GZIP_MAGIC = '\x1f\x8b';
/** Of a gzipped file that has to be held whole. */
const MOST_UNZIPPED_BYTES = 2 ** 28;

export function nest({ data, shape }: DenseArray, start = 0, axis = 0): NestedList {
  const stride = shape.slice(axis + 1).reduce((a, b) => a * b, 1);
  return Array.from({ length: shape[axis] }, (_, i) =>
    axis + 1 < shape.length ? nest({ data, shape }, start + i * stride, axis + 1) : data[start + i],
  );
}

const NIFTI: Format = { extensions: ['nii'], decode: decodeNifti, encode: encodeNifti };
const FORMATS: Format[] = [
  {
    extensions: ['h5', 'hdf5', 'hdf', 'nxs', 'nx'],
    recognises: isHdf5,
    hasMembers: true,
    decode: async (bytes, options) => decodeHdf5(await Hdf5File.fromBytes(bytes), options),
  },
  { extensions: ['dcm', 'dicom'], recognises: isDicom, decode: decodeDicom },
  { extensions: ['npy'], magic: [NPY_MAGIC], decode: decodeNpy, encode: encodeNpy },
  { extensions: ['npz'], magic: ['PK\x03\x04'], hasMembers: true, decode: decodeNpz },
  { extensions: ['mat'], magic: ['MATLAB 5', 'MATLAB 7'], hasMembers: true, decode: decodeMatlab },
  { extensions: ['png'], magic: [PNG_MAGIC], decode: decodeAnyPng, encode: encodeAnyPng },
  {
    extensions: ['tif', 'tiff'],
    magic: ['II*\0', 'MM\0*', 'II+\0', 'MM\0+'],
    hasMembers: true,
    decode: decodeTiff,
    encode: encodeTiff,
  },
  { extensions: ['jpg', 'jpeg'], magic: [JPEG_MAGIC], decode: decodeJpeg, encode: encodeJpeg },
  NIFTI,
  { extensions: ['mtx'], magic: ['%%MatrixMarket'], decodePieces: decodeMatrixMarket },
  { extensions: ['csv'], decodePieces: decodeTable, encode: (array, warn) => encodeTable(array, warn, ',') },
  { extensions: ['tsv'], decodePieces: decodeTable, encode: (array, warn) => encodeTable(array, warn, '\t', '\t') },
  { extensions: ['txt', 'dat'], decodePieces: decodeTable, encode: (array, warn) => encodeTable(array, warn, '\t') },
  {
    extensions: ['json'],
    decode: (bytes) => decodeJson(bytes) as Decoded,
    encode: (array) => new TextEncoder().encode(`${JSON.stringify(nest(array))}\n`),
  },
];

function byExtension(name: string, formats: Format[], verb: string): Format {
  const extension = /\.(\w+)$/.exec(name.replace(/\.gz$/i, ''))?.[1].toLowerCase() ?? '';
  const format = formats.find(({ extensions }) => extensions.includes(extension));
  if (format) return format;
  const known = formats.flatMap(({ extensions }) => extensions).join(', .');
  throw new Error(`this kind of file cannot be ${verb}; use .${known}`);
}

async function* gunzipped(pieces: Pieces): AsyncGenerator<Uint8Array> {
  const inflate = inflater('gzip');
  for await (const piece of pieces) yield* inflate(piece, false);
  yield* inflate(new Uint8Array(0), true);
}

async function whole(pieces: Pieces, limit = Infinity): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const piece of pieces) {
    if ((length += piece.length) > limit) throw new Error('it unzips to more than 256 MB; unzip it first');
    parts.push(piece);
  }
  return parts.length === 1 ? parts[0] : concat(parts);
}

async function* piecesOf(source: Opened): AsyncGenerator<Uint8Array> {
  if (ArrayBuffer.isView(source)) yield source;
  else if (Symbol.asyncIterator in source) yield* source;
}

/** The contents decide the format where they can, and the name otherwise. Errors name the file. */
export async function decodeFile(source: Opened, name: string, options: DecodeOptions = {}): Promise<Decoded> {
  const rest = piecesOf(source);
  try {
    if ('openHdf5' in source) return decodeHdf5(await source.openHdf5(), options);
    const first: Uint8Array | undefined = (await rest.next()).value;
    if (!first?.length) throw new Error('the file is empty');
    const stored = (async function* () {
      yield first;
      yield* rest;
    })();
    const isZipped = startsWith(first, GZIP_MAGIC);
    const start = isZipped ? inflateStart(first, 'gzip', HDF5_LEAD_BYTES) : first;
    const fileName = options.member === undefined ? name : name.replace(/#[^#]*$/, '');
    const format =
      FORMATS.find(({ magic, recognises }) => recognises?.(start) ?? magic?.some((text) => startsWith(start, text))) ??
      byExtension(fileName, FORMATS, 'read');
    if (options.member !== undefined && !format.hasMembers)
      throw new Error('only .npz, .mat, HDF5 and TIFF files have parts that # can name');
    // A NIfTI header says how far its file may inflate.
    const pieces = isZipped && format !== NIFTI ? gunzipped(stored) : stored;
    return await (format.decodePieces?.(pieces, options) ??
      format.decode!(await whole(pieces, pieces === stored ? Infinity : MOST_UNZIPPED_BYTES), options));
  } catch (error) {
    throw error instanceof ProblemError && error.field === name ? error : new ProblemError(name, messageOf(error));
  } finally {
    await rest.return(undefined);
  }
}

/** As `decodeFile`, but always dense, and finite apart from `holes`: for pictures, kernels and masks. */
export async function decodeArray(source: Opened, name: string, options: DecodeOptions = {}): Promise<DenseArray> {
  const decoded = await decodeFile(source, name, options);
  const { depth, origin } =
    isCsr(decoded) || !ArrayBuffer.isView(Object(decoded).data) ? ({} as DenseArray) : (decoded as DenseArray);
  return {
    ...(options.holes ? gather(decoded, name, NaN) : readArray(decoded, name)),
    ...(depth && { depth }),
    ...(origin && { origin }),
  };
}

/** Opens `path`, or else takes what follows its last # as the name of an array inside the file before it. */
export async function openMember<T extends Opened = Source>(
  path: string,
  open: (path: string) => Promise<T>,
): Promise<[T, string | undefined]> {
  try {
    return [await open(path), undefined];
  } catch (error) {
    const [, file, member] = /^(.+)#([^#\\]+)$/.exec(path) ?? [];
    if (!file) throw error;
    return [await open(file).catch(() => Promise.reject(error)), member];
  }
}

/** The name's extension decides the format. `warn` hears what the format cannot hold, and of values that were clipped. */
export function encodeArray(array: DenseArray, name: string, warn: Warn = () => {}): Uint8Array {
  try {
    const format = byExtension(
      name,
      FORMATS.filter(({ encode }) => encode),
      'written',
    );
    const bytes = format.encode!(array, (warning) => warn(`${name} ${warning}`));
    return /\.gz$/i.test(name) ? gzipSync(bytes, { mtime: 0 }) : bytes;
  } catch (error) {
    throw new ProblemError(name, messageOf(error));
  }
}
