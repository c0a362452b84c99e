import { showShape } from '../base/messages.js';
import { ProblemError, type ArrayInput } from '../index.js';
import { product } from '../base/vectors.js';
import { readArray, type Picture } from './arrays.js';
import { stridesOf } from './boxes.js';
import { gaussianTaps } from './filters.js';

export interface KernelOptions {
  /** The blur. It is scaled to sum to 1; along an axis of n entries, entry ⌊n/2⌋ (from 0) is its centre. */
  kernel?: ArrayInput;
  /** In place of a kernel: the standard deviation of a Gaussian blur, in pixels. */
  width?: number;
}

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

/** The kernel for a scene with `rank` axes. One with fewer lies along the last of them: a list of numbers is a row. */
export function readKernel({ kernel, width }: KernelOptions, rank: number): Picture {
  if ((kernel === undefined) === (width === undefined))
    throw new ProblemError('kernel', 'give either a kernel or a Gaussian width');
  if (width !== undefined) return gaussian(width, rank);
  const given = readArray(kernel, 'kernel');
  let [data, shape] = [new Float64Array(given.data), given.shape];
  const isGreyAsRgb = shape.length === 3 && shape[2] === 3 && data.every((value, at) => value === data[at - (at % 3)]);
  if (isGreyAsRgb && rank < 3) [data, shape] = [data.filter((_, at) => at % 3 === 0), shape.slice(0, 2)];
  if (rank === 1 && shape.includes(data.length)) shape = [data.length];
  if (shape.length > rank) {
    const cause =
      shape[2] === 3 ? 'its colours differ; save it in grey' : `it has more axes than the ${rank} of the input`;
    throw new ProblemError('kernel', `has shape ${showShape(shape)}, and ${cause}`);
  }
  const sum = data.reduce((total, value) => total + value, 0);
  if (!(sum > 0)) throw new ProblemError('kernel', `must have a positive sum, not ${sum}`);
  return { data: data.map((value) => value / sum), shape: [1, 1, 1, ...shape].slice(-rank) };
}
