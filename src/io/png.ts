import { decode, encode, type DecodedPng } from 'fast-png';
import { zlibSync } from 'fflate';
import {
  ascii,
  claimedSize,
  concat,
  DEFLATE_RATIO,
  MOST_IMAGE_VALUES,
  startsWith,
  truncated,
  viewOf,
  type DenseArray,
  type Origin,
} from './decoded.js';
import { inflateAtMost, inflateWhole } from './inflate.js';
import { exifOrientation, uprightExif } from './exif.js';
import { fromPalette, rasterOf, sampleOf, toImage, upright, warnOfLosses, withAlpha } from './pixels.js';
import { assemble, chunkOf, hasType, PNG_MAGIC, splitChunks } from './png-chunks.js';
import { toSamples, type Warn } from './samples.js';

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

const MOST_PROFILE_BYTES = 2 ** 24;
/** Where the header chunk ends. */
const HEADER_END = 33;

function sampleReader({ data, depth, width, channels }: DecodedPng): (pixel: number, channel: number) => number {
  if (depth >= 8) return (pixel, channel) => data[pixel * channels + channel];
  const rowBytes = Math.ceil((width * depth) / 8);
  return (pixel) => {
    const bit = (pixel % width) * depth;
    return (data[Math.floor(pixel / width) * rowBytes + (bit >> 3)] >> (8 - depth - (bit & 7))) & (2 ** depth - 1);
  };
}

/** fast-png cannot de-interlace below 8 bits, so each pass is handed to it as a plain image of its own. */
function deinterlace(
  chunks: Uint8Array[],
  stream: Uint8Array,
  width: number,
  height: number,
  depth: number,
): Uint8Array {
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
    const body = chunkOf('IDAT', zlibSync(filtered, { level: 0 }));
    const read = sampleReader(decode(assemble([header, body, chunks[chunks.length - 1]])));
    for (let k = 0; k < rows * cols; k++)
      samples[(top + Math.floor(k / cols) * down) * width + left + (k % cols) * across] = read(k, 0);
  }
  return samples;
}

/** Metadata has no bearing on the values, and a flaw in it should not cost the picture. */
function readMetadata(bodyOf: (type: string) => Uint8Array | undefined): Origin {
  const [size, profile, origin] = [bodyOf('pHYs'), bodyOf('iCCP'), {} as Origin];
  if (size?.[8] === 1) origin.density = [viewOf(size).getUint32(0), viewOf(size).getUint32(4)];
  if (bodyOf('eXIf')) origin.exif = uprightExif(bodyOf('eXIf')!);
  try {
    if (profile) origin.profile = inflateWhole(profile.subarray(profile.indexOf(0) + 2), 'zlib', MOST_PROFILE_BYTES);
  } catch {
    origin.notes = ['its colour profile is damaged, and was left out'];
  }
  return origin;
}

const XMP_KEYWORD = 'XML:com.adobe.xmp\0';

/** As an attribute or an element. */
const XMP_ORIENTATION = /(tiff:Orientation\s*(?:=\s*["']|>\s*))([1-8])/;

/** Empty for another chunk, or a damaged one. */
function xmpOf(chunk: Uint8Array): string {
  if (!hasType(chunk, `iTXt${XMP_KEYWORD}`, `tEXt${XMP_KEYWORD}`)) return '';
  const body = chunk.subarray(8 + XMP_KEYWORD.length, -4);
  // After the flag and the method come a language and a translated keyword.
  const text = hasType(chunk, 'iTXt') ? body.subarray(body.indexOf(0, body.indexOf(0, 2) + 1) + 1) : body;
  try {
    return new TextDecoder().decode(body[0] === 1 ? inflateWhole(text, 'zlib', MOST_PROFILE_BYTES) : text);
  } catch {
    return '';
  }
}

export function orientationOf(chunks: Uint8Array[]): number {
  const turned = exifOrientation(chunks.find((chunk) => hasType(chunk, 'eXIf'))?.subarray(8, -4));
  return turned > 1 ? turned : Number(XMP_ORIENTATION.exec(chunks.map(xmpOf).join(''))?.[2] ?? 1);
}

/** A copy of the chunk. XMP that turns the picture would turn the upright one again. */
function uprightChunk(chunk: Uint8Array): Uint8Array {
  const xmp = xmpOf(chunk);
  if (!XMP_ORIENTATION.test(xmp)) return Uint8Array.from(chunk);
  const text = xmp.replace(XMP_ORIENTATION, (_, name: string) => `${name}1`);
  return chunkOf('iTXt', new TextEncoder().encode(`${XMP_KEYWORD}\0\0\0\0${text}`));
}

export function decodePng(bytes: Uint8Array): DenseArray {
  if (!startsWith(bytes, PNG_MAGIC)) throw new Error('it is not a PNG file');
  if (bytes.length < 33) throw truncated('it ends inside its header');
  const [width, height] = [viewOf(bytes).getUint32(16), viewOf(bytes).getUint32(20)];
  const [depth, colourType, , , interlaced] = bytes.subarray(24, 29);
  const channels = CHANNELS[colourType] >= 3 ? 3 : 1;
  if (!CHANNELS[colourType] || ![1, 2, 4, 8, 16].includes(depth) || width * height === 0)
    throw new Error('its header is damaged');
  if ((claimedSize([height, width, channels], MOST_IMAGE_VALUES) * depth) / 8 > DEFLATE_RATIO * bytes.length) {
    throw truncated(`it is too short for the ${height} × ${width} pixels that it claims`);
  }
  const all = splitChunks(bytes);
  const bodyOf = (type: string): Uint8Array | undefined => all.find((chunk) => hasType(chunk, type))?.subarray(8, -4);
  const chunks = all.filter((chunk) => hasType(chunk, 'IHDR', 'PLTE', 'IDAT', 'IEND'));
  const compressed = concat(chunks.filter((chunk) => hasType(chunk, 'IDAT')).map((chunk) => chunk.subarray(8, -4)));
  const rowBytes = 1 + Math.ceil((width * depth * CHANNELS[colourType]) / 8);
  // Interlacing adds a filter byte and padding for the rows of each pass.
  const declared = height * (rowBytes + 4);
  const packed =
    interlaced && depth < 8
      ? deinterlace(chunks, inflateWhole(compressed, 'zlib', declared), width, height, depth)
      : undefined;
  // fast-png inflates without a bound, and takes missing rows for black, so the length is checked first.
  let length = 0;
  for (const piece of inflateAtMost(compressed, 'zlib', declared)) length += piece.length;
  if (length < height * (rowBytes - Number(interlaced > 0))) throw truncated('its pixel data ends early');
  const read = packed ? (pixel: number) => packed[pixel] : sampleReader(decode(assemble(chunks), { checkCrc: true }));

  const [top, palette, clear] = [2 ** depth - 1, bodyOf('PLTE') ?? [], bodyOf('tRNS')];
  const image =
    colourType === 3
      ? fromPalette(
          { height, width },
          palette.length / 3,
          (entry, channel) => palette[3 * entry + channel] / 255,
          (pixel) => read(pixel, 0),
        )
      : toImage({ height, width, channels }, depth === 16 ? 16 : 8, (pixel, channel) => read(pixel, channel) / top);
  const key = Array.from({ length: channels }, (_, k) => clear && 256 * clear[2 * k] + clear[2 * k + 1]);
  const opacity = (pixel: number): number => {
    if (colourType >= 4) return read(pixel, channels) / top;
    return colourType === 3
      ? (clear![read(pixel, 0)] ?? 255) / 255
      : Number(key.some((value, k) => read(pixel, k) !== value));
  };
  const origin = readMetadata(bodyOf);
  const described = all.filter((chunk) => hasType(chunk, 'tEXt', 'zTXt', 'iTXt', 'gAMA', 'cHRM', 'sRGB', 'cICP'));
  if (described.length > 0) origin.chunks = described.map(uprightChunk);
  if (colourType >= 4 || clear) origin.alpha = new Float64Array(height * width).map((_, pixel) => opacity(pixel));
  return upright({ ...image, origin }, orientationOf(all));
}

/** PNG has only 8 and 16 unsigned bits; anything else is written from 0 to 1 at 16 bits. */
export function encodePng(array: DenseArray, warn: Warn): Uint8Array {
  const { alpha, profile, density, exif, chunks = [] } = array.origin ?? {};
  const raster = rasterOf(array.shape);
  const wanted = sampleOf(array, 8);
  const sample = /u[12]/.test(wanted.type) ? wanted : ({ type: 'u2', unit: 65535 } as const);
  if (sample !== wanted && array.origin?.sample)
    warn("cannot hold the input's sample type, so 0 to 1 was written at 16 bits; .tif keeps it");
  warnOfLosses(array, ['alpha', 'profile', 'density', 'exif', 'chunks'], warn);
  const data = withAlpha(
    toSamples(array.data, sample.type, sample.unit, warn),
    raster.channels,
    alpha,
    sample,
  ) as Uint8Array;
  const file = encode({
    ...raster,
    channels: data.length / (raster.height * raster.width),
    depth: sample.type === 'u1' ? 8 : 16,
    data,
  });
  const size = new Uint8Array(9).fill(1);
  density?.forEach((value, k) => viewOf(size).setUint32(4 * k, Math.round(value)));
  const extras = [
    ...(profile ? [chunkOf('iCCP', concat([ascii('ICC profile\0\0'), zlibSync(profile)]))] : []),
    ...(density ? [chunkOf('pHYs', size)] : []),
    ...(exif ? [chunkOf('eXIf', exif)] : []),
    ...chunks,
  ];
  return concat([file.subarray(0, HEADER_END), ...extras, file.subarray(HEADER_END)]);
}
