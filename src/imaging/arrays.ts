/** Reads the arrays that the jobs are given. */
import { showShape } from '../base/messages.js';
import { LIMITS, ProblemError, toArray, type ArrayInput } from '../index.js';

export interface Picture {
  data: Float64Array;
  shape: number[];
}

/** Throws for the first value that a job cannot take. With `holes`, NaN may stand in the array. */
export function checkValues(data: ArrayLike<number>, field: string, holes: boolean): void {
  for (let i = 0; i < data.length; i++) {
    if (Math.abs(data[i]) <= LIMITS.magnitude || (holes && Number.isNaN(data[i]))) continue;
    if (holes && !Number.isFinite(data[i])) throw new ProblemError(field, 'holds an infinity; only NaN marks a hole');
    const cause = Number.isFinite(data[i]) ? `is beyond the limit of ±${LIMITS.magnitude}` : 'must be finite';
    throw new ProblemError(field, `entry ${i} ${cause}, but is ${data[i]}`);
  }
}

/** Float data is not copied, nor its values looked at. */
export function readShaped(input: unknown, field: string): ReturnType<typeof toArray> {
  const array = toArray(input, field);
  if (array.shape.length > 0 && array.data.length > 0) return array;
  throw new ProblemError(field, `must be a signal, picture or volume, not ${showShape(array.shape)}`);
}

/** Float64 data is not copied. */
export function readImage(input: ArrayInput, field: string, holes = false): Picture {
  const { data, shape } = readShaped(input, field);
  checkValues(data, field, holes);
  return { data: data instanceof Float64Array ? data : new Float64Array(data), shape };
}

export function readArray(input: unknown, field: string): ReturnType<typeof toArray> {
  const array = toArray(input, field);
  checkValues(array.data, field, false);
  return array;
}
