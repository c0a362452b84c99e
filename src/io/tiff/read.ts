import { product } from '../../base/vectors.js';
import type { DecodeOptions, DenseArray, FileBytes, Origin } from '../decoded.js';
import type { Pages } from '../paged.js';
import { fromPalette, imageShape, INCHES_A_METRE, upright } from '../pixels.js';
import { isSampleType } from '../samples.js';
import { checkClaim, describePage, noDataOf, readPage, type Page } from './blocks.js';
import {
  CREDITS,
  BLACK_IS_ZERO,
  PALETTE,
  readDirectories,
  RGB,
  WHITE_IS_ZERO,
  YCBCR,
  type Directory,
} from './directory.js';
import { isOme } from './ome.js';
import { selectPages } from './pages.js';
import { impliedPages, isImageJ, shapedOf, stackOf } from './stack.js';

const [PREMULTIPLIED, ALPHA] = [1, 2];
const [INCH, CENTIMETRE] = [2, 3];

function addCredits(page: Directory, origin: Origin): void {
  const unread = (['exif', 'xmp', 'iptc'] as const).filter((tag) => page.has(tag)).map((tag) => tag.toUpperCase());
  if (unread.length > 0) origin.unread = unread;
  try {
    const credits = CREDITS.flatMap((tag) =>
      page
        .texts(tag)
        .filter(Boolean)
        .map((text) => [tag, text]),
    );
    if (credits.length > 0) origin.tiff!.credits = Object.fromEntries(credits);
  } catch {
    // A flaw in them should not cost the picture.
    origin.notes!.push('its credits are damaged, and were left out');
  }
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
      ...((isImageJ(description) || isOme(description)) && { description }),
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
  if (alphaAt > 0 && stride > 1)
    [data, origin.alpha] = splitAlpha(samples, stride, alphaAt, extras[position] === PREMULTIPLIED);
  const shape = imageShape({
    height: Math.max(rows, height),
    width,
    channels: stride - Number(origin.alpha !== undefined),
  });
  return { data, shape, depth: kind !== 'u' || bits > 16 ? 'float' : bits > 8 ? 16 : 8 };
}

/** Whether a page's separate samples are the planes of an array, as tifffile stores one whose first axis is 3 or 4 long. */
function holdsPlanes(first: Directory, { height, width, stride }: Page, description: string): boolean {
  const { shape = [], axes = '' } = shapedOf(description) ?? {};
  const isColour = axes.at(-3) === 'S' && first.value('model', BLACK_IS_ZERO) === RGB;
  return (
    stride > 1 &&
    first.value('planar', 1) === 2 &&
    !isColour &&
    String(shape.slice(-3)) === String([stride, height, width])
  );
}

function toPlanes(samples: Float64Array, pixels: number, stride: number): void {
  for (let start = 0; start < samples.length; start += pixels * stride) {
    const stored = samples.slice(start, start + pixels * stride);
    for (let i = 0; i < stored.length; i++) samples[start + (i % stride) * pixels + Math.floor(i / stride)] = stored[i];
  }
}

/** Holes become NaN where the caller takes them, and else keep their stored value. */
function markHoles(samples: Float64Array, noData: number | undefined, holes: boolean, origin: Origin): void {
  const count = noData === undefined ? 0 : samples.reduce((sum, value) => sum + Number(value === noData), 0);
  if (count === 0) return;
  origin.tiff!.noData = noData;
  origin.notes!.push(
    `${count} values are ${noData}, which it marks as no data; ${holes ? 'they were taken as holes' : 'they were read as stored'}`,
  );
  for (let i = 0; holes && i < samples.length; i++) if (samples[i] === noData) samples[i] = NaN;
}

type Selected = ReturnType<typeof selectPages> & { notes: string[]; stored: Page; pageCount: number };

function select(file: FileBytes, member: string | undefined): Selected {
  const notes: string[] = [];
  const selected = selectPages(readDirectories(file), member, notes);
  const { pages, description } = selected;
  const [first] = pages;
  const stored = describePage(first);
  const model = first.value('model', BLACK_IS_ZERO);
  if (model > PALETTE && (model !== YCBCR || stored.stride < 3))
    throw new Error('its colours are not grey, RGB or a palette; convert it to RGB');
  const size = product([stored.depth, stored.height, stored.width, stored.stride]);
  const pageCount =
    pages.length === 1 && first.value('compression', 1) === 1 ? impliedPages(description, size) : pages.length;
  return { ...selected, notes, stored, pageCount };
}

/** Decodes `pageCount` pages, from number `from` on. */
async function decodePages(selected: Selected, holes: boolean, from = 0): Promise<DenseArray> {
  const { pages, description, stack: settled, stored, pageCount } = selected;
  const [[first], notes] = [pages, [...selected.notes]];
  const [size, model] = [
    product([stored.depth, stored.height, stored.width, stored.stride]),
    first.value('model', BLACK_IS_ZERO),
  ];
  checkClaim(first, pageCount * stored.depth);
  const samples = new Float64Array(pageCount * size);
  for (let k = 0; k < pageCount; k++)
    await readPage(
      pages[from + k] ?? first,
      samples.subarray(k * size, (k + 1) * size),
      pages[from + k] ? 0 : ((from + k) * size * stored.bits) / 8,
    );
  const page = holdsPlanes(first, stored, description) ? { ...stored, stride: 1 } : stored;
  if (page !== stored) toPlanes(samples, page.height * page.width, stored.stride);
  if (page !== stored && stored.stride === 3)
    notes.push(
      'its three planes were read as a stack, as tifffile was given them; if they are colours, pass --axes SYX',
    );
  const count = samples.length / (page.height * page.width * page.stride);
  const origin = metadataOf(first, description, notes);
  addCredits(first, origin);
  markHoles(samples, noDataOf(first), holes, origin);
  const { data, shape, depth } = toValues(first, page, samples, origin);
  const pageShape = shape.with(0, page.height);
  const stack = settled && product(settled.shape) === count ? settled : stackOf(description, count, pageShape);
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

/** Pages stack along the axes that the file names, or into a volume. */
export const decodeTiff = async (
  bytes: Uint8Array,
  { member, holes = false }: DecodeOptions = {},
): Promise<DenseArray> => decodePages(select(bytes, member), holes);

/** Undefined for anything but grey pages along one axis. */
export async function tiffPages(file: FileBytes, member: string | undefined): Promise<Pages | undefined> {
  const selected = select(file, member);
  const {
    stored,
    pageCount,
    description,
    stack = stackOf(description, pageCount, [stored.height, stored.width]),
  } = selected;
  if (pageCount === 1 || stored.stride > 1 || stored.depth > 1 || stack.shape.length > 1) return undefined;
  const decoded = (k: number): Promise<DenseArray> => decodePages({ ...selected, pageCount: 1 }, true, k);
  const { shape, depth, origin } = await decoded(0);
  return shape.length > 2
    ? undefined
    : { shape: [pageCount, ...shape], depth, origin, page: async (k) => (await decoded(k)).data };
}
