/** Which pixels a mask marks as missing. */
import { showShape } from '../base/messages.js';
import { ProblemError, type ArrayInput } from '../index.js';
import { product } from '../base/vectors.js';
import { readImage, type Picture } from './arrays.js';
import { stridesOf } from './boxes.js';
import { extremes } from './layout.js';

/** A mask with this few values holds labels. So does one whose dim pixels are this often equal to a neighbour. */
const LABELS = { values: 8, evenness: 0.85 };

/** Any label marks a hole. In other masks only the brighter half does, so JPEG ringing and soft brushes do no harm. */
function thresholdOf({ data, shape }: Picture): number {
  const { low, high } = extremes(data);
  if (low === high) return 0;
  const [values, strides] = [new Set<number>(), stridesOf(shape)];
  let [dim, even] = [0, 0];
  for (let i = 0; i < data.length; i++) {
    if (values.size <= LABELS.values) values.add(data[i]);
    if (data[i] === low || data[i] > high / 2) continue;
    dim++;
    if (
      strides.every((stride, axis) => shape[axis] === 1 || data[i - stride] === data[i] || data[i + stride] === data[i])
    )
      even++;
  }
  return values.size <= LABELS.values || even > LABELS.evenness * dim ? Math.max(low, 0) : high / 2;
}

/** 1 for each missing entry of an array with this shape and these axes. A mask may leave out the colours, and then the stack. */
export function readMask(input: ArrayInput, shape: number[], axes: string): Uint8Array {
  let mask = readImage(input, 'mask');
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
  const [threshold, own] = [thresholdOf(mask), stridesOf(mask.shape)];
  const strides = [...axes].map((letter) => (letters.includes(letter) ? own.shift()! : 0));
  const missing = new Uint8Array(product(shape));
  let next = 0;
  const mark = (axis: number, from: number): void => {
    for (let k = 0; k < shape[axis]; k++) {
      if (axis + 1 < shape.length) mark(axis + 1, from + k * strides[axis]);
      else missing[next++] = Number(mask.data[from + k * strides[axis]] > threshold);
    }
  };
  mark(0, 0);
  if (!missing.includes(0)) throw new ProblemError('mask', 'marks every pixel as missing; known pixels must be dark');
  return missing;
}

/**
 * The holes of a mask file that has an alpha channel. A picture with parts erased marks them as transparent; a layer
 * painted over the picture marks them as opaque. Where the mask is one flat colour, the picture tells which is meant:
 * its holes are all alike, or else they are the smaller part.
 */
export function maskFromAlpha(
  mask: Picture,
  alpha: ArrayLike<number>,
  image: Picture,
): { mask: Picture; note?: string } {
  const [channels, pixels] = [mask.data.length / alpha.length, alpha.length];
  const opaque = Float64Array.from(alpha, (value) => Number(value > 0.5));
  const share = opaque.reduce((a, b) => a + b) / pixels;
  if (share === 0 || share === 1 || image.data.length % pixels !== 0) return { mask };
  const distinct = ({ data }: Picture, side: number): number => {
    const [values, perPixel] = [new Set<number>(), data.length / pixels];
    for (let i = 0; i < pixels && values.size <= LABELS.values; i++)
      if (opaque[i] === side) values.add(data[i * perPixel]);
    return values.size;
  };
  const isPainted = distinct(mask, 1) <= LABELS.values;
  const [blankClear, blankOpaque] = [0, 1].map((side) => distinct(image, side) === 1);
  if (isPainted && blankClear === blankOpaque && Math.abs(share - 0.5) < 0.2) {
    throw new ProblemError(
      'mask',
      'its alpha channel could mark either half of the picture; save it as white holes on black',
    );
  }
  const side = Number(isPainted && (blankClear === blankOpaque ? share < 0.5 : blankOpaque));
  return {
    mask: {
      data: opaque.map((value) => Number(value === side)),
      shape: mask.shape.slice(0, channels > 1 ? -1 : undefined),
    },
    note: `the mask's ${side ? 'opaque' : 'transparent'} pixels (alpha) were taken as the holes`,
  };
}
