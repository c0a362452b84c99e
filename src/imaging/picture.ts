/** What the jobs share: their input, their options, and the constraints that they all use. */
import { describe, showShape } from '../base/messages.js';
import { applyOperator, ProblemError } from '../index.js';
import type { ArrayInput, Constraint, OperatorInput, Problem, ProjectOptions } from '../index.js';
import { readArray, type Picture } from './arrays.js';

/** Lower and upper bounds on the pixels; `null` leaves a side open. */
export type Range = readonly [number | null, number | null];

export interface JobOptions {
  /** The bound on total variation: lower is smoother. Default: chosen from the data. */
  totalVariation?: number;
  /** Default: 0 to 1 when the input lies there, else open. */
  range?: Range;
  /** For the short pilot solves that choose the radii. */
  pilot?: Pick<ProjectOptions, 'backend' | 'device' | 'signal'>;
}

export interface NoisyJobOptions extends JobOptions {
  /** The noise's standard deviation. Default: estimated. */
  noise?: number;
}

export interface MeasuredJobOptions extends NoisyJobOptions {
  /** The bound on ‖model · x − measurements‖. Default: from the noise. */
  dataRadius?: number;
}

export interface Choices {
  noise?: number;
  totalVariation: number;
  dataRadius?: number;
  range: Range;
}

export interface Job {
  problem: Problem;
  /** What was estimated or given. Passing it back as options builds the same problem without a pilot. */
  chosen: Choices;
}

export const isColour = (shape: readonly number[]): boolean => shape.length === 3 && shape[2] === 3;
export const spatialShape = (shape: readonly number[]): number[] => shape.slice(0, isColour(shape) ? 2 : undefined);

export function readPicture(input: ArrayInput, field: string, allowVolume = false): Picture {
  const { data, shape } = readArray(input, field);
  const fits = shape.length === 2 || isColour(shape) || (allowVolume && (shape.length === 1 || shape.length === 3));
  if (fits && data.length > 0) return { data: data instanceof Float64Array ? data : new Float64Array(data), shape };
  throw new ProblemError(field, `must be [height, width] or [height, width, 3], not ${showShape(shape)}`);
}

export function checkAmounts(options: MeasuredJobOptions): void {
  for (const key of ['noise', 'totalVariation', 'dataRadius'] as const) {
    const value = options[key];
    if (value !== undefined && !(Number.isFinite(value) && value >= 0)) {
      throw new ProblemError(key, `must be a finite number, 0 or more, not ${describe(value)}`);
    }
  }
}

export function naturalRange({ data }: Picture): Range {
  return data.every((value) => value >= 0 && value <= 1) ? [0, 1] : [null, null];
}

export function rangeConstraints([lower, upper]: Range): Constraint[] {
  return lower === null && upper === null ? [] : [{ name: 'range', set: { type: 'box', lower, upper } }];
}

function gradientOf(shape: readonly number[]): { operator: OperatorInput; groupSize: number } {
  const axes = [...spatialShape(shape).keys()];
  // One group for all channels makes them share their edges.
  return { operator: { type: 'gradient', axes }, groupSize: axes.length * (isColour(shape) ? 3 : 1) };
}

export function smoothness(shape: readonly number[], radius: number): Constraint {
  const { operator, groupSize } = gradientOf(shape);
  return { name: 'total variation', operator, set: { type: 'groupBall', groupSize, radius } };
}

/** The squared length of the gradient at each pixel. */
export function squaredSlopes(picture: Picture): Float64Array {
  const { operator, groupSize } = gradientOf(picture.shape);
  const { data } = applyOperator(operator, picture);
  const squares = new Float64Array(data.length / groupSize);
  for (let i = 0; i < data.length; i++) squares[(i / groupSize) | 0] += data[i] * data[i];
  return squares;
}

/** Isotropic total variation, as the jobs bound it. */
export function totalVariation(image: ArrayInput): number {
  return squaredSlopes(readPicture(image, 'image', true)).reduce((sum, square) => sum + Math.sqrt(square), 0);
}

/** Peak signal-to-noise ratio in dB, for pixels from 0 to 1. */
export function psnr(image: ArrayLike<number>, truth: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < truth.length; i++) sum += (image[i] - truth[i]) ** 2;
  return -10 * Math.log10(sum / truth.length);
}
