import { LIMITS } from '../problem/limits.js';
import type { Floats } from '../problem/model.js';
import type { StoredArray } from '../base/stored.js';
import { product } from '../base/vectors.js';
import type { SampleType } from './samples.js';

/** Bits per sample of an image file. */
export type Depth = 8 | 16 | 'float';

export interface DenseArray {
  data: Floats;
  shape: number[];
  /** Present for images, so that a result can be written at the same depth. */
  depth?: Depth;
  /** What else the file held. Pass it on with a result, and the result is written as the file came. */
  origin?: Origin;
}

/** A stack that stays in its file. */
export type OpenArray = StoredArray & Omit<DenseArray, 'data'>;

/** A file's bytes, in memory or on a disk. */
export interface FileBytes {
  length: number;
  subarray(start: number, end: number): Uint8Array;
}

export interface Origin {
  /** What was set aside or interpreted, for the user to see. */
  notes?: string[];
  /** The file's sample type; a value of 1 stands for `unit` in it. */
  sample?: { type: SampleType; unit: number };
  /** From 0 to 1, one value a pixel. */
  alpha?: Float64Array;
  /** A letter for each axis: Z, Y and X are space, T time, C channels and S three colours. */
  axes?: string;
  /** An ICC colour profile. */
  profile?: Uint8Array;
  /** Pixels a metre, across and down. */
  density?: [number, number];
  /** Metres from one slice of a volume to the next. */
  sliceDistance?: number;
  /** Set for a scanner's projections, [angles, rows, columns], with what it stored beside them. Angles are in degrees. */
  scan?: {
    flat?: DenseArray | OpenArray;
    dark?: DenseArray | OpenArray;
    angles?: number[]; /** The frame after which some seem to be missing. */
    gap?: string;
  };
  /** Compression has changed the values, and their noise with them. */
  lossy?: boolean;
  /** The date, camera, copyright and so on, as a TIFF directory. It describes the upright picture. */
  exif?: Uint8Array;
  /** A JPEG's XMP, IPTC and comment segments, each whole. */
  captions?: Uint8Array[];
  /** A PNG's chunks of text and of colour space, each whole. */
  chunks?: Uint8Array[];
  /** What else the file held, which no result can. */
  unread?: string[];
  /** Each frame's time in seconds, as a fraction, and how often the whole is played, with 0 for ever. */
  animation?: { delays: [number, number][]; plays: number };
  tiff?: TiffOrigin;
  /** The NIfTI header, with its geometry, scaling and extensions. */
  nifti?: Uint8Array;
  table?: TableOrigin;
}

export interface TiffOrigin {
  /** ImageJ's or OME's, which holds the axes and the spacing. */
  description?: string;
  /** Across, down, and the unit's code. */
  resolution?: [number, number, number];
  lookupTable?: number[];
  /** GDAL's mark for a hole, as the file stores it. */
  noData?: number;
  /** The artist, copyright, date and camera, by their tags' names. */
  credits?: Record<string, string>;
}

export interface TableOrigin {
  /** The lines above the data, as they were. */
  preamble: string[];
  /** The header's names for the columns of numbers. */
  names: string[];
  delimiter: string;
  decimalComma: boolean;
  /** Where the columns of labels stand. */
  labelColumns: number[];
  /** Their cells row by row, in blocks of one cell a line. */
  labels: string[];
  rows: number;
  width: number;
}

export interface DecodeOptions {
  /** NaN and a table's missing cells are holes, not errors. */
  holes?: boolean;
  /** Reads every frame of an animated PNG, along a first axis. */
  frames?: boolean;
  /** The array to take from a file that holds several. */
  member?: string;
}

/** Pictures are restored in tiles, so they may be longer than a problem's x. */
export const MOST_IMAGE_VALUES = 2 ** 28;

/** The one array that is meant, among those a file holds. */
export function chooseMember(names: string[], member: string | undefined): string {
  if (member === undefined ? names.length === 1 : names.includes(member)) return member ?? names[0];
  if (names.length === 0) throw new Error('it holds no array');
  const held = `it holds ${names.length} array${names.length > 1 ? 's' : ''} (${names.slice(0, 20).join(', ')})`;
  throw new Error(
    member === undefined ? `${held}; name the one you mean, as in FILE#${names[0]}` : `${held}, but no "${member}"`,
  );
}

export const ascii = (text: string): Uint8Array => Uint8Array.from(text, (letter) => letter.charCodeAt(0));

/** Refuses a size that a header claims, before anything is allocated for it. */
export function claimedSize(shape: readonly number[], limit: number = LIMITS.vectorLength): number {
  const size = product(shape);
  if (!shape.every((length) => Number.isInteger(length) && length >= 0))
    throw new Error('its header has no valid size');
  if (size > limit) throw new Error(`its size, ${shape.join(' × ')}, is past the limit of ${limit} entries`);
  return size;
}

export const truncated = (detail: string): Error => new Error(`the file is truncated: ${detail}`);

export const damaged = (): Error => new Error('its compressed data is truncated or damaged');

/** The most that Deflate can expand. */
export const DEFLATE_RATIO = 1040;

export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);

export function startsWith(bytes: Uint8Array, magic: string, at = 0): boolean {
  return [...magic].every((letter, i) => bytes[at + i] === letter.charCodeAt(0));
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const joined = new Uint8Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}
