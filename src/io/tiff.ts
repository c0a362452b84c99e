import type { GeoTIFFImage, Pool } from 'geotiff';
import { claimedSize, concat, truncated, viewOf, type DenseArray } from './decoded.js';
import { fromPalette, quantise, rasterOf, toImage, upright } from './pixels.js';

const [WHITE_IS_ZERO, BLACK_IS_ZERO, RGB, PALETTE, YCBCR] = [0, 1, 2, 3, 6];
const [UNSIGNED, SIGNED, FLOAT] = [1, 2, 3];
const HORIZONTAL_PREDICTOR = 2;

/** geotiff undoes predictors as if every file were little-endian, so big-endian samples are swapped first. */
async function bigEndianPool(bytesPerSample: number): Promise<Pool> {
  const { getDecoder } = await import('geotiff');
  const bindParameters = (compression: number, parameters: Parameters<typeof getDecoder>[1]): unknown => ({
    async decode(block: ArrayBuffer) {
      const plain = await (await getDecoder(compression, parameters)).decodeBlock(block);
      const bytes = new Uint8Array(plain);
      for (let at = 0; at < bytes.length; at += bytesPerSample) bytes.subarray(at, at + bytesPerSample).reverse();
      return (await getDecoder(1, parameters)).decode(plain);
    },
  });
  return { bindParameters } as Pool;
}

async function checkExtent(page: GeoTIFFImage, fileSize: number): Promise<void> {
  const directory = page.fileDirectory;
  const [offsets, counts] = await Promise.all([
    directory.loadValue(page.isTiled ? 'TileOffsets' : 'StripOffsets'),
    directory.loadValue(page.isTiled ? 'TileByteCounts' : 'StripByteCounts'),
  ]);
  const ends = Array.from(offsets ?? [], (offset, k) => Number(offset) + Number(counts?.[k]));
  if (ends.length === 0 || ends.some((end) => !(end <= fileSize))) throw truncated('its pixel data is incomplete');
  const raw = (directory.getValue('Compression') ?? 1) === 1;
  const needed = (page.getHeight() * page.getWidth() * page.getSamplesPerPixel() * page.getBitsPerSample()) / 8;
  if (raw && needed > fileSize)
    throw truncated(`it is too short for the ${page.getHeight()} × ${page.getWidth()} pixels that it claims`);
}

async function decodePage(page: GeoTIFFImage): Promise<DenseArray> {
  const directory = page.fileDirectory;
  const size = { height: page.getHeight(), width: page.getWidth() };
  const [bits, format, stride] = [page.getBitsPerSample(), page.getSampleFormat(), page.getSamplesPerPixel()];
  const model = directory.getValue('PhotometricInterpretation') ?? BLACK_IS_ZERO;
  const predictor = (await directory.loadValue('Predictor')) ?? 1;
  const pool =
    !page.littleEndian && predictor === HORIZONTAL_PREDICTOR && bits > 8 ? await bigEndianPool(bits / 8) : undefined;
  if (predictor > 1 || bits % 8 !== 0) page.littleEndian = true;

  if (model === YCBCR) {
    const colours = await page.readRGB({ interleave: true });
    return toImage({ ...size, channels: 3 }, 8, (pixel, channel) => colours[3 * pixel + channel] / 255);
  }
  if (model > PALETTE) throw new Error('its colours are not grey, RGB or a palette; convert it to RGB');
  const samples = await page.readRasters({ interleave: true, pool });
  if (model === PALETTE) {
    const map = (await directory.loadValue('ColorMap')) ?? [];
    const entries = map.length / 3;
    return fromPalette(
      size,
      entries,
      (entry, channel) => map[channel * entries + entry] / 65535,
      (pixel) => samples[pixel * stride],
    );
  }
  const top = format === FLOAT ? 1 : 2 ** (format === SIGNED ? bits - 1 : bits) - 1;
  const depth = format !== UNSIGNED || bits > 16 ? 'float' : bits > 8 ? 16 : 8;
  return toImage({ ...size, channels: model === RGB ? 3 : 1 }, depth, (pixel, channel) => {
    const value = samples[pixel * stride + channel];
    return (model === WHITE_IS_ZERO ? top - value : value) / top;
  });
}

/** Pages of equal size stack into a volume; thumbnails are skipped. */
export async function decodeTiff(bytes: Uint8Array): Promise<DenseArray> {
  const { fromArrayBuffer } = await import('geotiff');
  const pages: GeoTIFFImage[] = [];
  try {
    const file = await fromArrayBuffer(Uint8Array.from(bytes).buffer);
    for (let k = 0, count = await file.getImageCount(); k < count; k++) pages.push(await file.getImage(k));
  } catch (error) {
    throw new Error('it is not a TIFF file, or is truncated', { cause: error });
  }
  const [first] = pages;
  if (!first) throw truncated('it has no image');
  const stack = pages.filter((page) => page.getWidth() === first.getWidth() && page.getHeight() === first.getHeight());
  claimedSize([stack.length, first.getHeight(), first.getWidth(), Math.min(first.getSamplesPerPixel(), 3)]);
  const images: DenseArray[] = [];
  for (const page of stack) {
    await checkExtent(page, bytes.length);
    images.push(upright(await decodePage(page), Number(await page.fileDirectory.loadValue('Orientation'))));
  }
  if (images.length === 1) return images[0];
  const data = new Float64Array(images.length * images[0].data.length);
  images.forEach((image, k) => data.set(image.data, k * images[0].data.length));
  return { data, shape: [images.length, ...images[0].shape], depth: images[0].depth };
}

/** One uncompressed strip a page. A shape that is no single image is written as a stack of pages. */
export function encodeTiff({ data, shape, depth = 'float' }: DenseArray): Uint8Array {
  const stacked = shape.length === 4 || (shape.length === 3 && shape[2] !== 3 && shape[2] !== 1);
  const { height, width, channels } = rasterOf(stacked ? shape.slice(1) : shape);
  const samples = depth === 'float' ? Float32Array.from(data) : quantise(data, depth);
  const pages = stacked ? shape[0] : 1;
  const pageBytes = samples.byteLength / pages;
  // Per-channel values do not fit in a tag, so the two lists lie right after the header.
  const [bits, format] = [8 * samples.BYTES_PER_ELEMENT, depth === 'float' ? FLOAT : UNSIGNED];
  const head = Uint16Array.of(0x4949, 42, 0, 0, bits, bits, bits, format, format, format);
  const firstDirectory = head.byteLength + samples.byteLength + (samples.byteLength % 2);
  new Uint32Array(head.buffer)[1] = firstDirectory;
  const [SHORT, LONG] = [3, 4];
  const directories = Array.from({ length: pages }, (_, page) => {
    const tags = [
      [256, LONG, 1, width],
      [257, LONG, 1, height],
      [258, SHORT, channels, channels === 1 ? bits : 8],
      [259, SHORT, 1, 1],
      [262, SHORT, 1, channels === 1 ? BLACK_IS_ZERO : RGB],
      [273, LONG, 1, head.byteLength + page * pageBytes],
      [277, SHORT, 1, channels],
      [278, LONG, 1, height],
      [279, LONG, 1, pageBytes],
      [339, SHORT, channels, channels === 1 ? format : 14],
    ];
    const directory = new Uint8Array(6 + 12 * tags.length);
    const view = viewOf(directory);
    view.setUint16(0, tags.length, true);
    tags.forEach(([tag, type, count, value], k) => {
      [tag + 65536 * type, count, value].forEach((word, j) => view.setUint32(2 + 12 * k + 4 * j, word, true));
    });
    view.setUint32(directory.length - 4, page + 1 < pages ? firstDirectory + (page + 1) * directory.length : 0, true);
    return directory;
  });
  return concat([
    new Uint8Array(head.buffer),
    new Uint8Array(samples.buffer),
    new Uint8Array(samples.byteLength % 2),
    ...directories,
  ]);
}
