import { decode, encode, type DecodedPng } from 'fast-png';
import { unzlibSync, zlibSync } from 'fflate';
import { claimedSize, concat, DEFLATE_RATIO, startsWith, truncated, viewOf, type DenseArray } from './decoded.js';
import { fromPalette, quantise, rasterOf, toImage } from './pixels.js';

export const PNG_MAGIC = '\x89PNG\r\n\x1a\n';

/** First column, first row, column step and row step of each interlacing pass. */
const ADAM7 = [
  [0, 0, 8, 8],
  [4, 0, 8, 8],
  [0, 4, 4, 8],
  [2, 0, 4, 4],
  [0, 2, 2, 4],
  [1, 0, 2, 2],
  [0, 1, 1, 2],
];
const CHANNELS: Record<number, number> = { 0: 1, 2: 3, 3: 1, 4: 2, 6: 4 };

/** Each chunk whole: length, type, data and checksum. */
function splitChunks(bytes: Uint8Array): Uint8Array[] {
  const chunks: Uint8Array[] = [];
  for (let at = PNG_MAGIC.length; !chunks.length || !startsWith(chunks[chunks.length - 1], 'IEND', 4);) {
    const end = at + 12 + (at + 12 <= bytes.length ? viewOf(bytes).getUint32(at) : 0);
    if (end > bytes.length) throw truncated('it ends before its last chunk');
    chunks.push(bytes.subarray(at, (at = end)));
  }
  return chunks;
}

function sampleReader({ data, depth, width, channels }: DecodedPng): (pixel: number, channel: number) => number {
  if (depth >= 8) return (pixel, channel) => data[pixel * channels + channel];
  const rowBytes = Math.ceil((width * depth) / 8);
  return (pixel) => {
    const bit = (pixel % width) * depth;
    return (data[Math.floor(pixel / width) * rowBytes + (bit >> 3)] >> (8 - depth - (bit & 7))) & (2 ** depth - 1);
  };
}

/** fast-png cannot de-interlace below 8 bits, so each pass is handed to it as a plain image of its own. */
function deinterlace(chunks: Uint8Array[], width: number, height: number, depth: number): Uint8Array {
  const stream = unzlibSync(concat(chunks.filter((c) => startsWith(c, 'IDAT', 4)).map((c) => c.subarray(8, -4))));
  const samples = new Uint8Array(width * height);
  let at = 0;
  for (const [left, top, across, down] of ADAM7) {
    const [cols, rows] = [Math.ceil((width - left) / across), Math.ceil((height - top) / down)];
    if (cols <= 0 || rows <= 0) continue;
    const filtered = stream.subarray(at, (at += rows * (1 + Math.ceil((cols * depth) / 8))));
    if (at > stream.length) throw truncated('its pixel data ends early');
    const header = concat([chunks[0]]);
    viewOf(header).setUint32(8, cols);
    viewOf(header).setUint32(12, rows);
    header[17] = header[20] = 0;
    const body = concat([
      new Uint8Array(4),
      new TextEncoder().encode('IDAT'),
      zlibSync(filtered, { level: 0 }),
      new Uint8Array(4),
    ]);
    viewOf(body).setUint32(0, body.length - 12);
    const read = sampleReader(decode(assemble([header, body, chunks[chunks.length - 1]])));
    for (let k = 0; k < rows * cols; k++)
      samples[(top + Math.floor(k / cols) * down) * width + left + (k % cols) * across] = read(k, 0);
  }
  return samples;
}

function assemble(chunks: Uint8Array[]): Uint8Array {
  return concat([Uint8Array.from(PNG_MAGIC, (letter) => letter.charCodeAt(0)), ...chunks]);
}

export function decodePng(bytes: Uint8Array): DenseArray {
  if (!startsWith(bytes, PNG_MAGIC)) throw new Error('it is not a PNG file');
  if (bytes.length < 33) throw truncated('it ends inside its header');
  const [width, height] = [viewOf(bytes).getUint32(16), viewOf(bytes).getUint32(20)];
  const [depth, colourType, , , interlaced] = bytes.subarray(24, 29);
  const channels = CHANNELS[colourType] >= 3 ? 3 : 1;
  if ((claimedSize([height, width, channels]) * depth) / 8 > DEFLATE_RATIO * bytes.length) {
    throw truncated(`it is too short for the ${height} × ${width} pixels that it claims`);
  }
  // Metadata has no bearing on the values, and a flaw in it should not cost the picture.
  const chunks = splitChunks(bytes).filter((chunk) =>
    ['IHDR', 'PLTE', 'IDAT', 'IEND'].some((type) => startsWith(chunk, type, 4)),
  );
  const packed = interlaced && depth < 8 ? deinterlace(chunks, width, height, depth) : undefined;
  const read = packed ? (pixel: number) => packed[pixel] : sampleReader(decode(assemble(chunks), { checkCrc: true }));
  if (colourType !== 3) {
    const top = 2 ** depth - 1;
    return toImage({ height, width, channels }, depth === 16 ? 16 : 8, (pixel, channel) => read(pixel, channel) / top);
  }
  const palette = chunks.find((chunk) => startsWith(chunk, 'PLTE', 4))?.subarray(8, -4) ?? [];
  return fromPalette(
    { height, width },
    palette.length / 3,
    (entry, channel) => palette[3 * entry + channel] / 255,
    (pixel) => read(pixel, 0),
  );
}

/** PNG has no floats; they are written at 16 bits. */
export function encodePng({ data, shape, depth = 8 }: DenseArray): Uint8Array {
  const bits = depth === 8 ? 8 : 16;
  return encode({ ...rasterOf(shape), depth: bits, data: quantise(data, bits) });
}
