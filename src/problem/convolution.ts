/** Convolution geometry, shared by both backends. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { type NdArray } from './arrays.js';
import type { Operator, Triple } from './model.js';
import type { Boundary } from './types.js';
import { maxAbs, product } from '../base/vectors.js';

/**
 * Along one axis, out[i] = Σₖ kernel[k] · in[sources[i + taps − 1 − k]], as in `scipy.ndimage.convolve`.
 * A source of −1 reads as zero.
 */
export function paddedSources(length: number, taps: number, boundary: Boundary): Int32Array {
  const before = taps - 1 - (taps >> 1);
  return Int32Array.from({ length: length + taps - 1 }, (_, padded) => {
    const at = padded - before;
    if (boundary === 'zero') return at >= 0 && at < length ? at : -1;
    const period = boundary === 'periodic' ? length : 2 * length;
    const phase = ((at % period) + period) % period;
    return phase < length ? phase : period - 1 - phase;
  });
}

/** One factor per axis when the kernel is their outer product to f64 rounding. */
function separate(kernel: Float64Array, shape: Triple): Float64Array[] | undefined {
  const largest = maxAbs(kernel);
  if (largest === 0) return undefined;
  const peak = kernel.findIndex((value) => Math.abs(value) === largest);
  const strides = [shape[1] * shape[2], shape[2], 1];
  const along = (at: number, axis: number): number => Math.floor(at / strides[axis]) % shape[axis];
  const factors = shape.map((length, axis) =>
    Float64Array.from({ length }, (_, k) => kernel[peak + (k - along(peak, axis)) * strides[axis]] / kernel[peak]),
  );
  const exact = kernel.every((value, at) => {
    const rebuilt = factors.reduce((total, factor, axis) => total * factor[along(at, axis)], kernel[peak]);
    return Math.abs(rebuilt - value) <= 64 * Number.EPSILON * largest;
  });
  const first = shape.findIndex((length) => length > 1);
  return exact ? factors.map((f, axis) => (axis === first ? f.map((value) => value * kernel[peak]) : f)) : undefined;
}

export function readConvolution(array: NdArray, boundary: Boundary, input: number[], path: string): Operator {
  const perChannel = array.shape.length === 2 && input.length === 3;
  const axes = array.shape.length === 0 ? input.map(() => 1) : [...array.shape, ...(perChannel ? [1] : [])];
  if (axes.length !== input.length || input.length > 3) {
    const cause = `has shape ${showShape(array.shape)}, but its input has shape ${showShape(input)}`;
    throw new ProblemError(path, `${cause}; both need the same number of axes, at most 3`);
  }
  if (array.data.length === 0) throw new ProblemError(path, 'must not be empty');
  const [shape, kernelShape] = [input, axes].map((lengths) => [1, 1, ...lengths].slice(-3) as Triple);
  const size = product(input);
  const kernel = new Float64Array(array.data);
  const whole = { kind: 'convolution', rows: size, cols: size, shape, boundary, kernel, kernelShape } as const;
  const longAxes = [0, 1, 2].filter((axis) => kernelShape[axis] > 1);
  const factors = longAxes.length > 1 && separate(kernel, kernelShape);
  if (!factors) return whole;
  const stages = longAxes.map((axis) => ({
    ...whole,
    kernel: factors[axis],
    kernelShape: kernelShape.map((length, other) => (other === axis ? length : 1)) as Triple,
  }));
  return { kind: 'compose', rows: size, cols: size, stages };
}
