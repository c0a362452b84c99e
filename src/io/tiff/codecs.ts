/**
 * Undoes the compression of one strip or tile. No decoder may take more memory or time than the block's declared size
 * warrants. So each writes into a buffer of that size, or has its own header held to it first.
 */
import type { ZSTDDecoder } from 'zstddec';
import { damaged, startsWith, viewOf } from '../decoded.js';
import { inflateWhole } from '../inflate.js';
import type { Directory } from './directory.js';
import { decodeFax } from './fax.js';
import { decodeLzw, decodePackBits } from './lzw.js';

export const [RAW, JPEG] = [1, 7];
const [LERC, ZSTD, WEBP] = [34887, 50000, 50001];
const FAX = [2, 3, 4];

export interface Block {
  page: Directory;
  cols: number;
  /** Those of a whole block, and those of this one that lie in the picture. */
  rows: number;
  usedRows: number;
  rowBytes: number;
}

type Codec = (bytes: Uint8Array, block: Block) => Uint8Array | Promise<Uint8Array>;

/** LZW and Deflate pack at most about 1,400 to 1. Codes for runs of any length get more room. */
export const mostRatio = (compression: number): number =>
  compression === RAW ? 1 : [...FAX, LERC, ZSTD].includes(compression) ? 100_000 : 1400;
/** No code takes more than this many bytes for each that it gives, and this many for its tables. */
const WORST_CODE = { times: 12, tables: 2048 };
/** A progressive JPEG has about ten scans, and each takes a pass over the block. */
const MOST_SCANS = 100;

const filling =
  (decode: (bytes: Uint8Array, out: Uint8Array) => number): Codec =>
  (bytes, { usedRows, rowBytes }) => {
    const out = new Uint8Array(usedRows * rowBytes);
    return out.subarray(0, decode(bytes, out));
  };

const fax: Codec = (bytes, { page, cols, usedRows }) => {
  const out = new Uint8Array(usedRows * Math.ceil(cols / 8));
  decodeFax(bytes, out, cols, page.value('compression', RAW), page.value('faxOptions', 0));
  return out;
};

let zstd: Promise<ZSTDDecoder> | undefined;

/** The reference decoder gives nothing where the data would outgrow `most`. */
async function fromZstd(bytes: Uint8Array, most: number): Promise<Uint8Array> {
  zstd ??= import('zstddec').then(async ({ ZSTDDecoder: Decoder }) => {
    const decoder = new Decoder();
    await decoder.init();
    return decoder;
  });
  const out = (await zstd).decode(bytes, most);
  if (out.length === 0) throw damaged();
  return out;
}

function checkSize({ page, cols, rows }: Block, width: number, height: number, samples = 1): void {
  if (width !== cols || !(height <= rows && samples <= page.value('samples', 1)))
    throw new Error(
      `a block of ${rows} × ${cols} pixels holds a picture of ${height} × ${width}, so the file is damaged`,
    );
}

async function byGeotiff(bytes: Uint8Array, { page, cols, rows }: Block): Promise<Uint8Array> {
  const { getDecoder } = await import('geotiff');
  const parameters = {
    tileWidth: cols,
    tileHeight: rows,
    predictor: 1,
    planarConfiguration: page.value('planar', 1),
    bitsPerSample: [page.value('bits', 1)],
    samplesPerPixel: page.value('samples', 1),
    JPEGTables: page.bytes('jpegTables'),
    LercParameters: [4, 0],
  };
  const decoder = await getDecoder(page.value('compression', RAW), parameters);
  return new Uint8Array(await decoder.decodeBlock(Uint8Array.from(bytes).buffer));
}

/** Holds each frame header to the block, and returns how many there are. */
function countFrames(bytes: Uint8Array, block: Block): number {
  let [frames, scans] = [0, 0];
  for (let at = 0; at + 10 <= bytes.length; at++) {
    const marker = bytes[at + 1];
    // These have no length: a stuffed byte, padding, restarts, and the picture's two ends.
    if (bytes[at] !== 0xff || marker === 0 || marker === 0xff || (marker >= 0xd0 && marker <= 0xd9)) continue;
    const view = viewOf(bytes.subarray(at));
    if (marker >= 0xc0 && marker <= 0xc2) {
      checkSize(block, view.getUint16(7), view.getUint16(5), bytes[at + 9]);
      frames++;
    }
    if (marker === 0xda && ++scans > MOST_SCANS) throw damaged();
    at += 1 + view.getUint16(2);
  }
  return frames;
}

const jpeg: Codec = (bytes, block) => {
  const tables = block.page.bytes('jpegTables') ?? new Uint8Array(0);
  if (tables.length > 8 * WORST_CODE.tables || countFrames(tables, block) > 0 || countFrames(bytes, block) !== 1)
    throw damaged();
  return byGeotiff(bytes, block);
};

const lerc: Codec = async (stored, block) => {
  const [wrapping, most] = [block.page.list('lerc')?.[1], 2 * block.rows * block.rowBytes + WORST_CODE.tables];
  const bytes =
    wrapping === 1 ? inflateWhole(stored, 'zlib', most) : wrapping === 2 ? await fromZstd(stored, most) : stored;
  if (!startsWith(bytes, 'Lerc2 ') || bytes.length < 42) throw damaged();
  const version = viewOf(bytes).getInt32(6, true);
  const fields = Array.from({ length: 6 }, (_, k) => viewOf(bytes).getUint32((version >= 3 ? 14 : 10) + 4 * k, true));
  const [height, width, samples, , piece, length] = version >= 4 ? fields : fields.toSpliced(2, 0, 1);
  checkSize(block, width, height, samples);
  if (piece < 1 || length < 42) throw damaged();
  // Whatever followed would be read as further pictures.
  return byGeotiff(bytes.subarray(0, length), block);
};

/** Only a browser has this decoder. */
const webp: Codec = (bytes, block) => {
  if (bytes.length < 31) throw damaged();
  const word = (at: number): number => viewOf(bytes).getUint32(at, true);
  const [width, height] = startsWith(bytes, 'VP8X', 12)
    ? [24, 27].map((at) => (word(at) & 0xffffff) + 1)
    : startsWith(bytes, 'VP8L', 12)
      ? [0, 14].map((shift) => ((word(21) >> shift) & 0x3fff) + 1)
      : [0, 16].map((shift) => (word(26) >> shift) & 0x3fff);
  checkSize(block, width, height);
  return byGeotiff(bytes, block);
};

const deflate: Codec = (bytes, { rows, rowBytes }) => inflateWhole(bytes, 'zlib', rows * rowBytes);

const CODECS: Record<number, Codec> = {
  [RAW]: (bytes) => bytes,
  ...Object.fromEntries(FAX.map((group) => [group, fax])),
  5: filling(decodeLzw),
  [JPEG]: jpeg,
  8: deflate,
  32773: filling(decodePackBits),
  32946: deflate,
  [LERC]: lerc,
  [ZSTD]: (bytes, { rows, rowBytes }) => fromZstd(bytes, rows * rowBytes),
  [WEBP]: webp,
};

const reverseBits = (byte: number): number =>
  (Math.imul(((byte * 0x0802) & 0x22110) | ((byte * 0x8020) & 0x88440), 0x10101) >> 16) & 255;

export function decompress(bytes: Uint8Array, block: Block): ReturnType<Codec> {
  const { page, rows, rowBytes } = block;
  const compression = page.value('compression', RAW);
  if (!CODECS[compression])
    throw new Error(`its compression (code ${compression}) is not read; save it with LZW, Deflate or none`);
  if (bytes.length > WORST_CODE.times * rows * rowBytes + WORST_CODE.tables)
    throw new Error(`its data inflates past the ${rows * rowBytes} bytes that its header declares`);
  return CODECS[compression](
    page.value('fillOrder', 1) === 2 && compression !== JPEG ? Uint8Array.from(bytes, reverseBits) : bytes,
    block,
  );
}
