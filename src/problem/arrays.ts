/** Turns each way of writing an array into checked, flat data. */
import { ProblemError } from '../base/errors.js';
import { describe, showShape } from '../base/messages.js';
import { checkSize, LIMITS } from './limits.js';
import type { Floats, Repeated } from './model.js';
import { isCsr, readCsr, toDense } from './sparse.js';
import { product } from '../base/vectors.js';

export interface NdArray {
  data: Floats;
  /** Empty for a single number. */
  shape: number[];
}

function flatten(list: unknown[], path: string, open?: number): NdArray {
  const shape: number[] = [];
  for (let level: unknown = list; Array.isArray(level); level = level[0]) {
    if (shape.push(level.length) > LIMITS.nesting) throw new ProblemError(path, 'is nested too deep');
  }
  checkSize(product(shape), LIMITS.matrixEntries, path);
  const data = new Float64Array(product(shape));
  let filled = 0;
  const visit = (items: unknown, depth: number, at: string): void => {
    if (!Array.isArray(items) || items.length !== shape[depth]) {
      throw new ProblemError(at, `must be a list of ${shape[depth]} entries, like the first at its level`);
    }
    for (let i = 0; i < items.length; i++) {
      const item: unknown = items[i] ?? open ?? items[i];
      if (depth + 1 < shape.length) visit(item, depth + 1, `${at}[${i}]`);
      else if (typeof item === 'number') data[filled++] = item;
      else throw new ProblemError(`${at}[${i}]`, `must be a number, not ${describe(item)}`);
    }
  };
  visit(list, 0, path);
  return { data, shape };
}

/** As `readArray`, without looking at the values. */
export function gather(input: unknown, path: string, open?: number): NdArray {
  if (typeof input === 'number') return { data: Float64Array.of(input), shape: [] };
  if (Array.isArray(input)) return flatten(input, path, open);
  if (input instanceof Float64Array || input instanceof Float32Array) return { data: input, shape: [input.length] };
  if (ArrayBuffer.isView(input) && 'length' in input) {
    const data = Float64Array.from(input as unknown as ArrayLike<number>, Number);
    return { data, shape: [data.length] };
  }
  if (isCsr(input)) return { data: toDense(readCsr(input, path), path), shape: [...input.shape] };
  if (typeof input === 'object' && input !== null && 'data' in input && 'shape' in input) {
    const { data } = gather(input.data, `${path}.data`, open);
    const { shape } = input;
    if (!Array.isArray(shape) || !shape.every((length) => Number.isInteger(length) && length >= 0)) {
      throw new ProblemError(`${path}.shape`, 'must be a list of axis lengths');
    }
    if (product(shape) !== data.length) {
      throw new ProblemError(path, `has ${data.length} values, but shape ${showShape(shape)} needs ${product(shape)}`);
    }
    return { data, shape: [...shape] };
  }
  const hint = typeof input === 'string' ? '; loadProblem reads problems that name files' : '';
  throw new ProblemError(path, `must be a number, list, typed array or { data, shape }, not ${describe(input)}${hint}`);
}

/** `open` is the infinity that a bound may hold, and that `null` stands for. Float arrays are not copied. */
export function readArray(input: unknown, path: string, open?: number): NdArray {
  const array = gather(input, path, open);
  const { data } = array;
  for (let i = 0; i < data.length; i++) {
    const value = data[i];
    if (Math.abs(value) <= LIMITS.magnitude || (open !== undefined && value * open > 0)) continue;
    const cause = Number.isFinite(value) ? `is beyond the limit of ±${LIMITS.magnitude}` : 'must be finite';
    throw new ProblemError(path, `${array.shape.length > 0 ? `entry ${i}` : 'the value'} ${cause}, but is ${value}`);
  }
  return array;
}

/** Reads an array that pairs entry by entry with one of the given shape. */
export function readMatching(input: unknown, shape: readonly number[], path: string, open?: number): Repeated {
  const array = readArray(input, path, open);
  if (array.shape.length === 0) return new Float64Array(array.data);
  const [given, wanted] = [array.shape, shape].map((lengths) => lengths.filter((length) => length !== 1));
  // Equal counts do not excuse a transposed image.
  const transposed = given.length === wanted.length && given.some((length, axis) => length !== wanted[axis]);
  if (array.data.length !== product(shape) || transposed) {
    throw new ProblemError(
      path,
      `has shape ${showShape(array.shape)} (${array.data.length} values), ` +
        `but must match ${showShape(shape)} (${product(shape)} values)`,
    );
  }
  return new Float64Array(array.data);
}

/** The array with 0 for each entry whose weight is 0, which may hold anything. A weight covers `run` entries. */
export function withoutIgnored(array: NdArray, weights: Repeated, run = 1): NdArray {
  const { data, shape } = array;
  if (!weights.includes(0)) return array;
  if (weights.length === 1) return { data: new Float64Array(data.length), shape };
  if (data.length === weights.length * run)
    return { data: data.map((value, i) => (weights[Math.floor(i / run)] > 0 ? value : 0)), shape };
  return array;
}

export function expand(values: Repeated, size: number): Float64Array {
  return values.length === size ? values : new Float64Array(size).fill(values[0]);
}

/** Values that are all alike are kept once, which saves a memory stream each sweep. */
export function onceIfAlike(values: Repeated): Repeated {
  for (let i = 1; i < values.length; i++) if (values[i] !== values[0]) return values;
  return values.slice(0, 1);
}

/** As `readMatching`, for values that must not be negative. */
export function readWeights(input: unknown, shape: readonly number[], path: string): Repeated {
  const weights = readMatching(input ?? 1, shape, path);
  for (let i = 0; i < weights.length; i++) {
    if (weights[i] < 0)
      throw new ProblemError(path, `${weights.length > 1 ? `entry ${i} ` : ''}must be 0 or more, not ${weights[i]}`);
  }
  return onceIfAlike(weights);
}

/** Any way of writing an array as flat data and a shape; `null` becomes NaN. Float arrays are not copied, nor their values looked at. */
export const toArray = (input: unknown, field = 'array'): NdArray => gather(input, field, NaN);
