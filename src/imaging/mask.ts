/** Which pixels a mask marks as missing. */
import { describe, showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { ProblemError, type ArrayInput } from '../index.js';
import { readImage, type Picture } from './arrays.js';
import { stridesOf } from './boxes.js';
import { isOnDevice, isPixels, readPixels, type Image, type Pixels } from './frames/kinds.js';
import { extremes } from './layout.js';

export interface MaskOptions {
  /** Anything but black, or any label but 0, where the image is missing. Its alpha may mark the holes instead. */
  mask?: ArrayInput | Pixels;
  /** Widens the mask's holes by this many pixels on every side. */
  grow?: number;
}

export interface Holes {
  /** 1 for each missing entry. */
  missing: Uint8Array;
  /** Which of the mask's pixels were the holes, where its alpha marked them. */
  maskAlpha?: 'opaque' | 'transparent';
}

/** A mask with this few values holds labels, or one flat paint. */
const FEW_VALUES = 8;
/** A clean ground makes up this share of the darker values at least. On a noisy one, only the brighter half is marked. */
const CLEAN_GROUND = 0.1;
/** A JPEG's ringing stays below this share of white. */
const RINGING = 1 / 6;

/** Any mark is a hole, however faint, since a caption's soft edge is as legible as its core. */
function thresholdOf(data: Float64Array, isLossy: boolean): number {
  const { low, high } = extremes(data);
  if (low === high) return 0;
  const values = new Set<number>();
  let [dark, ground] = [0, 0];
  for (let i = 0; i < data.length; i++) {
    if (values.size <= FEW_VALUES) values.add(data[i]);
    dark += Number(data[i] <= high / 2);
    ground += Number(data[i] === low);
  }
  if (values.size <= FEW_VALUES) return Math.max(low, 0);
  return ground < CLEAN_GROUND * dark ? high / 2 : Math.max(low, isLossy ? RINGING * high : 0);
}

/** Marks every entry within `reach` of a marked one along this axis, in place. */
function growAlong(marks: Uint8Array, length: number, stride: number, reach: number): void {
  const line = new Uint8Array(length);
  for (let outer = 0; outer < marks.length; outer += length * stride) {
    for (let start = outer; start < outer + stride; start++) {
      for (let k = 0; k < length; k++) line[k] = marks[start + k * stride];
      for (let k = -reach, last = -Infinity; k < length; k++) {
        if (line[k + reach]) last = k + reach;
        if (k >= 0) marks[start + k * stride] = Number(k - last <= reach);
      }
    }
  }
}

/** An ImageData's colours, and its alpha; or an array, and the alpha of the file that it came from. */
function withAlphaApart(input: ArrayInput | Pixels, field: string): Picture & { alpha?: ArrayLike<number> } {
  if (!isPixels(input)) return { ...readImage(input, field, field === 'image'), alpha: Object(input).origin?.alpha };
  const { data, shape } = readPixels(input, field);
  return {
    data: new Float64Array((3 * data.length) / 4).map((_, i) => data[i + Math.floor(i / 3)] / 255),
    shape: shape.with(2, 3),
    alpha: new Float64Array(data.length / 4).map((_, i) => data[4 * i + 3] / 255),
  };
}

export function checkMaskOptions({ mask, grow }: MaskOptions): void {
  if (grow === undefined) return;
  if (!(Number.isInteger(grow) && grow >= 0))
    throw new ProblemError('grow', `must be a whole number of pixels, 0 or more, not ${describe(grow)}`);
  if (mask === undefined) throw new ProblemError('grow', 'widens a mask, so give one');
}

/** For an image with this shape and these axes. A mask may leave out the colours, and then the stack. */
export function readMask({ mask: input, grow = 0 }: MaskOptions, image: Image, shape: number[], axes: string): Holes {
  const { alpha, ...given } = withAlphaApart(input!, 'mask');
  const seen = (): Picture | undefined => (isOnDevice(image) ? undefined : withAlphaApart(image as Pixels, 'image'));
  const byAlpha = alpha && maskFromAlpha(given, alpha, seen());
  let mask = byAlpha?.mask ?? given;
  const matches = (letters: string): boolean =>
    String(shape.filter((_, axis) => letters.includes(axes[axis]))) === String(mask.shape);
  const spans = (): string | undefined => ['ZYX', 'YX', 'TZYX', 'TCZYX', 'TCZYXSA'].find(matches);
  if (mask.shape.length > 2 && mask.shape.at(-1) === 3 && (axes.endsWith('S') || !spans())) {
    const { data } = mask;
    const brightest = new Float64Array(data.length / 3).map((_, i) =>
      Math.max(data[3 * i], data[3 * i + 1], data[3 * i + 2]),
    );
    mask = { data: brightest, shape: mask.shape.slice(0, -1) };
  }
  const letters = spans();
  if (!letters) {
    const size = shape.filter((_, axis) => 'ZYX'.includes(axes[axis])).join(' × ');
    throw new ProblemError('mask', `has shape ${showShape(mask.shape)}, but the image is ${size}`);
  }
  const [threshold, own] = [thresholdOf(mask.data, Object(input).origin?.lossy === true), stridesOf(mask.shape)];
  const strides = [...axes].map((letter) => (letters.includes(letter) ? own.shift()! : 0));
  const marks = new Uint8Array(mask.data.length).map((_, i) => Number(mask.data[i] > threshold));
  shape.forEach((length, axis) => {
    if (grow > 0 && strides[axis] > 0 && 'ZYX'.includes(axes[axis]))
      growAlong(marks, length, strides[axis], Math.min(grow, length));
  });
  if (!marks.includes(0))
    throw new ProblemError(
      'mask',
      `marks every pixel as missing${grow > 0 ? ' once it has grown' : ''}; known pixels must be black`,
    );
  const missing = new Uint8Array(product(shape));
  let next = 0;
  const mark = (axis: number, from: number): void => {
    for (let k = 0; k < shape[axis]; k++) {
      if (axis + 1 < shape.length) mark(axis + 1, from + k * strides[axis]);
      else missing[next++] = marks[from + k * strides[axis]];
    }
  };
  mark(0, 0);
  return { missing, ...(byAlpha?.holes && { maskAlpha: byAlpha.holes }) };
}

/**
 * The holes of a mask file that has an alpha channel. A picture with parts erased marks them as transparent; a layer
 * painted over the picture marks them as opaque. Where the mask is one flat colour, the picture tells which is meant:
 * its holes are all alike, or else they are the smaller part.
 */
export function maskFromAlpha(
  mask: Picture,
  alpha: ArrayLike<number>,
  image?: Picture,
): { mask: Picture; holes?: Holes['maskAlpha']; note?: string } {
  const [channels, pixels, { low, high }] = [mask.data.length / alpha.length, alpha.length, extremes(alpha)];
  if (low === high || low > 0.5 || (image?.data.length ?? 0) % pixels !== 0) return { mask };
  const opaque = Float64Array.from(alpha, (value) => Number(value > (low + high) / 2));
  const share = opaque.reduce((a, b) => a + b) / pixels;
  const distinct = ({ data }: Picture, side: number): number => {
    const [values, perPixel] = [new Set<number>(), data.length / pixels];
    for (let i = 0; i < pixels && values.size <= FEW_VALUES; i++)
      if (opaque[i] === side) values.add(data[i * perPixel]);
    return values.size;
  };
  const isPainted = distinct(mask, 1) <= FEW_VALUES;
  const [blankClear, blankOpaque] = [0, 1].map((side) => image !== undefined && distinct(image, side) === 1);
  if (isPainted && blankClear === blankOpaque && Math.abs(share - 0.5) < 0.2) {
    throw new ProblemError(
      'mask',
      'its alpha channel could mark either half of the picture; save it as white holes on black',
    );
  }
  const holes = isPainted && (blankClear === blankOpaque ? share < 0.5 : blankOpaque) ? 'opaque' : 'transparent';
  return {
    mask: {
      data: Float64Array.from(alpha, (value) => Number(value !== (holes === 'opaque' ? low : high))),
      shape: mask.shape.slice(0, channels > 1 ? -1 : undefined),
    },
    holes,
    note: `the mask's ${holes} pixels (alpha) were taken as the holes`,
  };
}
