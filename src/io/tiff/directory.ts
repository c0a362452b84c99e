/** Walks a TIFF's directories. Libraries follow loops and believe any count, so this part is ours. */
import { startsWith, truncated, viewOf, type FileBytes } from '../decoded.js';
import { readSamples } from '../samples.js';

// prettier-ignore
export const TAGS = {
  kind: 254, width: 256, height: 257, bits: 258, compression: 259, model: 262, fillOrder: 266, description: 270,
  stripOffsets: 273, orientation: 274, samples: 277, stripRows: 278, stripLengths: 279, across: 282, down: 283,
  planar: 284, faxOptions: 292, resolutionUnit: 296, predictor: 317, lookupTable: 320, tileWidth: 322, tileHeight: 323,
  tileOffsets: 324, tileLengths: 325, extras: 338, format: 339, jpegTables: 347, subsampling: 530, geoKeys: 34735,
  depth: 32997, tileDepth: 32998, profile: 34675, noData: 42113, lerc: 50674,
  make: 271, camera: 272, date: 306, artist: 315, copyright: 33432, xmp: 700, iptc: 33723, exif: 34665,
};
export type Tag = keyof typeof TAGS;

export const CREDITS = ['make', 'camera', 'date', 'artist', 'copyright'] as const;

export const [WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, YCBCR] = [0, 1, 2, 3, 6];
export const FRACTION = 5;

/** The sample type of each kind of field. A fraction is two of its type. */
const FIELDS: Record<number, string> = {
  1: 'u1',
  2: 'u1',
  3: 'u2',
  4: 'u4',
  5: 'u4',
  6: 'i1',
  7: 'u1',
  8: 'i2',
  9: 'i4',
  11: 'f4',
  12: 'f8',
  16: 'u8',
};

export interface Directory {
  file: FileBytes;
  little: boolean;
  has(tag: Tag): boolean;
  bytes(tag: Tag): Uint8Array | undefined;
  list(tag: Tag): Float64Array | undefined;
  /** Micro-Manager writes one tag twice. */
  texts(tag: Tag): string[];
  /** The tag's first value, or `usual`. */
  value(tag: Tag, usual: number): number;
}

interface Entry {
  type: string;
  start: number;
  length: number;
}

export function readDirectories(file: FileBytes): Directory[] {
  const lead = file.subarray(0, 4);
  const little = startsWith(lead, 'II');
  const version = file.length >= 16 && (little || startsWith(lead, 'MM')) ? viewOf(lead).getUint16(2, little) : 0;
  if (version !== 42 && version !== 43) throw new Error('it is not a TIFF file, or is truncated');
  const [word, countBytes] = version === 43 ? [8, 8] : [4, 2];
  const integer = (at: number, width: number): number => {
    if (at + width > file.length) throw truncated('a directory lies past its end');
    return readSamples(file.subarray(at, at + width), `u${width}`, little)[0];
  };
  const [directories, seen]: [Directory[], Set<number>] = [[], new Set()];
  let entriesLeft = file.length / 12;
  for (let at = integer(word, word); at !== 0; at = integer(at, word)) {
    const count = integer(at, countBytes);
    if (seen.has(at)) throw new Error('its directories form a loop, so the file is damaged');
    if ((entriesLeft -= count) < 0) throw truncated('a directory lies past its end');
    seen.add(at);
    at += countBytes;
    const entries = new Map<number, Entry[]>();
    for (let k = 0; k < count; k++, at += 4 + 2 * word) {
      const field = integer(at + 2, 2);
      const type = FIELDS[field];
      if (!type) continue;
      const length = integer(at + 4, word) * Number(type[1]) * (field === FRACTION ? 2 : 1);
      const [code, start] = [integer(at, 2), length <= word ? at + 4 + word : integer(at + 4 + word, word)];
      entries.set(code, [...(entries.get(code) ?? []).slice(-1), { type, length, start }]);
    }
    const bytesOf = ({ start, length }: Entry): Uint8Array => {
      if (start + length > file.length) throw truncated('a tag lies past its end');
      return file.subarray(start, start + length);
    };
    const read = <T>(tag: Tag, convert: (bytes: Uint8Array, type: string) => T): T[] =>
      (entries.get(TAGS[tag]) ?? []).map((entry) => convert(bytesOf(entry), entry.type));
    directories.push({
      file,
      little,
      has: (tag) => entries.has(TAGS[tag]),
      bytes: (tag) => read(tag, (bytes) => bytes).at(-1),
      list: (tag) => read(tag, (bytes, type) => readSamples(bytes, type, little)).at(-1),
      texts: (tag) => read(tag, (bytes) => new TextDecoder().decode(bytes).split('\0', 1)[0]),
      value: (tag, usual) =>
        read(tag, (bytes, type) => readSamples(bytes.subarray(0, 8), type, little)[0]).at(-1) ?? usual,
    });
  }
  return directories;
}
