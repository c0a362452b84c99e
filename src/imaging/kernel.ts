import { describe, showShape } from '../base/messages.js';
import { applyOperator, ProblemError, type ArrayInput } from '../index.js';
import { product } from '../base/vectors.js';
import { readArray, type Picture } from './arrays.js';
import { eachRun, stridesOf } from './boxes.js';
import { gaussianTaps } from './filters.js';

/** Give one of `kernel`, `width`, `disc` and `motion`. */
export interface KernelOptions {
  /** The blur. It is scaled to sum to 1; along an axis of n entries, entry ⌊n/2⌋ (from 0) is its centre. */
  kernel?: ArrayInput;
  /** The standard deviation of a Gaussian blur, in pixels. */
  width?: number;
  /** For a lens out of focus: the radius of the disc that a point spreads over, in pixels. */
  disc?: number;
  /** For a straight move: the length of the line that a point spreads along, in pixels. */
  motion?: number;
  /** That line's direction, in degrees anticlockwise from the horizontal. Default 0. */
  angle?: number;
}

export const BLURS = ['kernel', 'width', 'disc', 'motion'] as const;
export const KERNEL_OPTIONS = [...BLURS, 'angle'];

const LARGEST = { disc: 150, motion: 300 };
/** A disc's rim and a line are sampled this many times a pixel. */
const SAMPLES = 16;
const SPECTRUM_SIDE = 48;

function gaussian(width: number, rank: number): Picture {
  const taps = gaussianTaps(width);
  const shape = Array.from({ length: rank }, () => taps.length);
  const strides = stridesOf(shape);
  return {
    shape,
    data: new Float64Array(product(shape)).map((_, at) =>
      product(strides.map((stride) => taps[Math.floor(at / stride) % taps.length])),
    ),
  };
}

/** How much of each pixel the disc covers. */
function discOf(radius: number): Picture {
  const reach = Math.max(Math.ceil(radius - 0.5), 0);
  const side = 2 * reach + 1;
  const data = new Float64Array(side * side);
  for (let k = 0; k < side * SAMPLES; k++) {
    const y = (k + 0.5) / SAMPLES - side / 2;
    const half = Math.sqrt(Math.max(radius ** 2 - y ** 2, 0));
    for (let x = -reach; x <= reach; x++)
      data[Math.floor(k / SAMPLES) * side + x + reach] += Math.max(
        Math.min(x + 0.5, half) - Math.max(x - 0.5, -half),
        0,
      );
  }
  return { data: reach > 0 ? data : Float64Array.of(1), shape: [side, side] };
}

/** How much of the line lies in each pixel. The line is one pixel wide, so that a slanted one has no stairs. */
function lineOf(length: number, degrees: number): Picture {
  const [sin, cos] = [Math.sin((degrees * Math.PI) / 180), Math.cos((degrees * Math.PI) / 180)];
  const placeOf = (along: number, across: number): number[] =>
    [across * cos - along * sin, along * cos + across * sin].map((at) => Math.sign(at) * Math.round(Math.abs(at)));
  const [count, points] = [Math.ceil(SAMPLES * length), [] as number[][]];
  for (let k = 0; k < count; k++)
    for (let j = 0; j < SAMPLES; j++)
      points.push(placeOf(length * ((k + 0.5) / count - 0.5), (j + 0.5) / SAMPLES - 0.5));
  const reaches = [0, 1].map((axis) => points.reduce((most, point) => Math.max(most, Math.abs(point[axis])), 0));
  const shape = reaches.map((reach) => 2 * reach + 1);
  const data = new Float64Array(product(shape));
  for (const [row, pixel] of points) data[(row + reaches[0]) * shape[1] + pixel + reaches[1]]++;
  return { data, shape };
}

export function checkBlur(options: KernelOptions): void {
  if (BLURS.filter((key) => options[key] !== undefined).length !== 1)
    throw new ProblemError('kernel', 'give either a kernel or a Gaussian width, a disc or a motion');
  for (const key of ['disc', 'motion'] as const) {
    const size = options[key];
    if (size !== undefined && !(typeof size === 'number' && size > 0 && size <= LARGEST[key]))
      throw new ProblemError(key, `must be above 0 and at most ${LARGEST[key]} pixels, not ${describe(size)}`);
  }
  if (options.angle === undefined) return;
  if (options.motion === undefined)
    throw new ProblemError('angle', 'is the direction of a motion, so give its length too');
  if (!Number.isFinite(options.angle))
    throw new ProblemError('angle', `must be a number of degrees, not ${describe(options.angle)}`);
}

function givenKernel({ kernel, disc, motion, angle = 0 }: KernelOptions, rank: number): Picture {
  if (disc !== undefined && rank === 1) throw new ProblemError('disc', 'needs a picture, not a signal');
  if (disc !== undefined) return discOf(disc);
  if (motion !== undefined) return lineOf(motion, rank === 1 ? 0 : angle);
  const { data, shape } = readArray(kernel, 'kernel');
  const isGreyAsRgb = shape.length === 3 && shape[2] === 3 && data.every((value, at) => value === data[at - (at % 3)]);
  return isGreyAsRgb && rank < 3
    ? { data: new Float64Array(data.filter((_, at) => at % 3 === 0)), shape: shape.slice(0, 2) }
    : { data: new Float64Array(data), shape };
}

/** The kernel for a scene with `rank` axes. One with fewer lies along the last of them: a list of numbers is a row. */
export function readKernel(options: KernelOptions, rank: number): Picture {
  checkBlur(options);
  if (options.width !== undefined) return gaussian(options.width, rank);
  const { data, shape: given } = givenKernel(options, rank);
  const shape = rank === 1 && given.includes(data.length) ? [data.length] : given;
  if (shape.length > rank) {
    const cause =
      shape[2] === 3 ? 'its colours differ; save it in grey' : `it has more axes than the ${rank} of the input`;
    throw new ProblemError('kernel', `has shape ${showShape(shape)}, and ${cause}`);
  }
  const sum = data.reduce((total, value) => total + value, 0);
  if (!(sum > 0)) throw new ProblemError('kernel', `must have a positive sum, not ${sum}`);
  return { data: data.map((value) => value / sum), shape: [1, 1, 1, ...shape].slice(-rank) };
}

/** The mean, over all frequencies, of the share of a wave that the blur lets through. */
export function transmissionOf({ data, shape }: Picture): number {
  // Padding samples the spectrum between the zeros that a disc or a line has.
  const padded = shape.map((taps) => (taps > 1 && taps < SPECTRUM_SIDE ? SPECTRUM_SIDE : taps));
  const values = new Float64Array(product(padded));
  const length = shape.at(-1)!;
  eachRun(padded, { start: [], shape }, shape.length - 1, (index, _, run) =>
    values.set(data.subarray(run * length, (run + 1) * length), index),
  );
  const waves = applyOperator({ type: 'fourier' }, { data: values, shape: padded }).data;
  let sum = 0;
  for (let i = 0; i < waves.length; i += 2) sum += Math.sqrt(waves[i] ** 2 + waves[i + 1] ** 2);
  return sum / Math.sqrt(values.length);
}
