import { applyOperator, ProblemError, type OperatorInput } from '../index.js';
import type { Picture } from './arrays.js';
import { spatialShape } from './picture.js';

const WIDEST_GAUSSIAN = 100;

/** Sampled out to three widths, and summing to 1. */
export function gaussianTaps(width: number): Float64Array {
  if (!(width > 0 && width <= WIDEST_GAUSSIAN)) {
    throw new ProblemError('width', `must be above 0 and at most ${WIDEST_GAUSSIAN} pixels, not ${width}`);
  }
  const reach = Math.ceil(3 * width);
  const taps = Float64Array.from({ length: 2 * reach + 1 }, (_, k) => Math.exp(-0.5 * ((k - reach) / width) ** 2));
  const sum = taps.reduce((total, tap) => total + tap, 0);
  return taps.map((tap) => tap / sum);
}

/** A 2-D Gaussian blur with this standard deviation in pixels. */
export function gaussianKernel(width: number): Picture {
  const taps = gaussianTaps(width);
  const side = taps.length;
  const data = Float64Array.from({ length: side * side }, (_, k) => taps[Math.floor(k / side)] * taps[k % side]);
  return { data, shape: [side, side] };
}

export function filterAxes(
  picture: Picture,
  taps: Float64Array,
  axes = [...spatialShape(picture.shape).keys()],
): Picture {
  const operators = axes.map((axis): OperatorInput => {
    const shape = picture.shape.map((_, other) => (other === axis ? taps.length : 1));
    return { type: 'convolution', kernel: { data: taps, shape } };
  });
  return applyOperator({ type: 'compose', operators }, picture);
}
