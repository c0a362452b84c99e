import { truncated, type DenseArray, type Origin } from '../decoded.js';
import { fromPalette, imageShape, INCHES_A_METRE, upright } from '../pixels.js';
import { isSampleType } from '../samples.js';
import { checkClaim, describePage, readPage, type Page } from './blocks.js';
import { BLACK_IS_ZERO, PALETTE, readDirectories, RGB, WHITE_IS_ZERO, YCBCR, type Directory } from './directory.js';
import { imageJCount, isOme, stackOf } from './stack.js';

/** The bits of the tag that mark a page as a reduced copy or a mask. */
const SECONDARY = 0b101;
const [PREMULTIPLIED, ALPHA] = [1, 2];
const [INCH, CENTIMETRE] = [2, 3];

function mainPages(directories: Directory[], notes: string[]): Directory[] {
  const main = directories.filter((page) => !(page.value('kind', 0) & SECONDARY));
  const pages = main.length > 0 ? main : directories.slice(0, 1);
  if (pages.length === 0) throw truncated('it has no image');
  if (pages.length < directories.length)
    notes.push(`${directories.length - pages.length} thumbnail or mask page(s) were left out`);
  const summary = (page: Directory): string => {
    const { height, width, stride, bits, kind } = describePage(page);
    return `${height} × ${width} with ${stride} ${kind}${bits} sample(s)`;
  };
  const odd = pages.findIndex((page) => summary(page) !== summary(pages[0]));
  if (odd < 0) return pages;
  throw new Error(
    `its pages differ: page 1 is ${summary(pages[0])}, and page ${odd + 1} is ${summary(pages[odd])}; choose one, as in FILE#1`,
  );
}

function metadataOf(page: Directory, description: string, notes: string[]): Origin {
  const [across, down] = (['across', 'down'] as const).map((tag) => page.value(tag, 0) / (page.list(tag)?.[1] ?? 1));
  const unit = page.value('resolutionUnit', INCH);
  const hasSize = across > 0 && down > 0 && across + down < Infinity;
  const microns = /^unit=(micron|um|\\u00B5m|.m)$/m.exec(description)?.[1];
  const perMetre =
    unit === INCH
      ? INCHES_A_METRE
      : unit === CENTIMETRE
        ? 100
        : microns && ({ mm: 1e3, cm: 1e2, nm: 1e9 }[microns] ?? 1e6);
  if (page.bytes('geoKeys')) notes.push('its map coordinates are not carried into results');
  return {
    notes,
    ...(hasSize && perMetre && { density: [across * perMetre, down * perMetre] }),
    ...(page.bytes('profile') && { profile: Uint8Array.from(page.bytes('profile')!) }),
    ...(page.value('compression', 1) === 7 && { lossy: true }),
    tiff: {
      ...(hasSize && { resolution: [across, down, unit] }),
      ...((description.startsWith('ImageJ=') || isOme(description)) && { description }),
    },
  };
}

function toRgb(samples: Float64Array, stride: number): void {
  const clip = (value: number): number => Math.min(Math.max(Math.round(value), 0), 255);
  for (let i = 0; i < samples.length; i += stride) {
    const [luma, blue, red] = [samples[i], samples[i + 1] - 128, samples[i + 2] - 128];
    samples[i] = clip(luma + 1.402 * red);
    samples[i + 1] = clip(luma - 0.344136 * blue - 0.714136 * red);
    samples[i + 2] = clip(luma + 1.772 * blue);
  }
}

/** Takes the sample at `position` out of each pixel. */
function splitAlpha(
  samples: Float64Array,
  stride: number,
  position: number,
  isPremultiplied: boolean,
): [Float64Array, Float64Array] {
  const alpha = new Float64Array(samples.length / stride).map((_, pixel) => samples[pixel * stride + position]);
  const rest = new Float64Array(samples.length - alpha.length);
  for (let i = 0, to = 0; i < samples.length; i++) {
    if (i % stride !== position) rest[to++] = samples[i] / ((isPremultiplied && alpha[Math.floor(i / stride)]) || 1);
  }
  return [rest, alpha];
}

/** A table that only tints the values, as in microscopy, leaves them the data; any other gives the colours. */
function isTint(table: Float64Array): boolean {
  const entries = table.length / 3;
  const isRamp = (channel: number): boolean =>
    table
      .subarray(channel * entries, (channel + 1) * entries)
      .every((value, k, ramp) => Math.abs(value - (ramp[entries - 1] * k) / (entries - 1)) <= 257);
  return entries >= 256 && [0, 1, 2].every(isRamp) && table.some((value) => value > 257);
}

/** All pages, one below the other, from 0 to 1 unless they are signed or floats. */
function toValues(
  page: Directory,
  { height, width, stride, bits, kind }: Page,
  samples: Float64Array,
  origin: Origin,
): DenseArray {
  const model = page.value('model', BLACK_IS_ZERO);
  const rows = samples.length / (width * stride);
  const table = model === PALETTE ? page.list('lookupTable') : undefined;
  if (table && !isTint(table) && !origin.tiff?.description) {
    const entries = Math.floor(table.length / 3);
    return fromPalette(
      { height: rows, width },
      entries,
      (entry, channel) => table[channel * entries + entry] / 65535,
      (pixel) => samples[pixel * stride],
    );
  }
  if (table) {
    origin.tiff!.lookupTable = [...table];
    origin.notes!.push('its lookup table was taken as a way to show the values, and is not applied');
  }
  if (model === YCBCR) toRgb(samples, stride);
  const top = kind === 'f' ? 1 : 2 ** (kind === 'i' ? bits - 1 : bits) - 1;
  // Floats and signed values have no white to count down from.
  const isInverted = model === WHITE_IS_ZERO && kind === 'u';
  if (model === WHITE_IS_ZERO)
    origin.notes!.push(
      `it shows 0 as white; ${isInverted ? 'it was inverted, so that 0 is black' : 'its values were read as stored'}`,
    );
  for (let i = 0; i < samples.length; i++) samples[i] = (isInverted ? top - samples[i] : samples[i]) / top;
  const type = `${kind}${bits <= 8 ? 1 : bits <= 16 && kind !== 'f' ? 2 : bits <= 32 ? 4 : 8}`;
  origin.sample = { type: isSampleType(type) ? type : 'f8', unit: bits < 8 ? 255 : top };
  if (bits % 8 !== 0) origin.notes!.push(`its ${bits}-bit samples are written back in ${8 * Number(type[1])} bits`);

  const extras = [...(page.list('extras') ?? [])];
  const position = extras.findIndex((extra) => extra === ALPHA || extra === PREMULTIPLIED);
  // Some writers give RGBA no tag for its alpha.
  const alphaAt =
    position >= 0 ? stride - extras.length + position : model === RGB && stride === 4 && extras.length === 0 ? 3 : -1;
  let data = samples;
  if (alphaAt > 0) [data, origin.alpha] = splitAlpha(samples, stride, alphaAt, extras[position] === PREMULTIPLIED);
  const shape = imageShape({ height: Math.max(rows, height), width, channels: stride - Number(alphaAt > 0) });
  return { data, shape, depth: kind !== 'u' || bits > 16 ? 'float' : bits > 8 ? 16 : 8 };
}

/** Pages stack along the axes that the file names, or into a volume. `member` picks a page, counting from 1. */
export async function decodeTiff(bytes: Uint8Array, { member }: { member?: string } = {}): Promise<DenseArray> {
  const [directories, notes] = [readDirectories(bytes), [] as string[]];
  if (member !== undefined && !directories[Number(member) - 1])
    throw new Error(`it has pages 1 to ${directories.length}, but no "${member}"`);
  const pages = member === undefined ? mainPages(directories, notes) : [directories[Number(member) - 1]];
  const [first] = pages;
  const page = describePage(first);
  const model = first.value('model', BLACK_IS_ZERO);
  if (model > PALETTE && (model !== YCBCR || page.stride < 3))
    throw new Error('its colours are not grey, RGB or a palette; convert it to RGB');
  const description =
    member === undefined ? new TextDecoder().decode(first.bytes('description')).replace(/\0+$/, '') : '';
  // ImageJ may describe only the first page, and lay the others right behind it.
  const count =
    pages.length === 1 && first.value('compression', 1) === 1
      ? Math.max(imageJCount(description, 'images'), 1)
      : pages.length;
  checkClaim(first, count);
  const size = page.height * page.width * page.stride;
  const samples = new Float64Array(count * size);
  for (let k = 0; k < count; k++) {
    await readPage(
      pages[k] ?? first,
      samples.subarray(k * size, (k + 1) * size),
      pages[k] ? 0 : (k * size * page.bits) / 8,
    );
  }
  const origin = metadataOf(first, description, notes);
  const { data, shape, depth } = toValues(first, page, samples, origin);
  const pageShape = shape.with(0, page.height);
  const stack = stackOf(description, count, pageShape);
  origin.axes = `${stack.axes}YX${shape.length === 2 ? '' : shape[2] === 3 && model >= RGB ? 'S' : 'C'}`;
  const orientation = first.value('orientation', 1);
  if (count === 1) return upright({ data, shape, depth, origin }, orientation);
  const turnPages = (values: DenseArray['data'], each: number[]): number[] => {
    const length = values.length / count;
    for (let at = 0; at < values.length; at += length)
      values.set(upright({ data: values.subarray(at, at + length), shape: each }, orientation).data, at);
    return orientation >= 5 && orientation <= 8 ? [each[1], each[0], ...each.slice(2)] : each;
  };
  if (origin.alpha) turnPages(origin.alpha, pageShape.slice(0, 2));
  return { data, shape: [...stack.shape, ...turnPages(data, pageShape)], depth, origin };
}
