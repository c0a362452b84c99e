export function product(shape: readonly number[]): number {
  return shape.reduce((total, length) => total * length, 1);
}

/** A loop that has met five kinds of array runs ten times slower from then on, and plain lists come in four. */
const typed = (values: ArrayLike<number>): ArrayLike<number> =>
  Array.isArray(values) ? new Float64Array(values) : values;

export function dot(left: ArrayLike<number>, right: ArrayLike<number>): number {
  const a = typed(left);
  const b = typed(right);
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export function total(values: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i];
  return sum;
}

export function norm(values: ArrayLike<number>): number {
  return Math.sqrt(dot(values, values));
}

export function maxAbs(given: ArrayLike<number>): number {
  const values = typed(given);
  let largest = 0;
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    if (!(size <= largest)) largest = Math.max(largest, size);
  }
  return largest;
}

/** Infinity where there is none. */
export function leastPositive(values: ArrayLike<number>): number {
  let least = Infinity;
  for (let i = 0; i < values.length; i++) if (values[i] > 0 && values[i] < least) least = values[i];
  return least;
}

export const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);

/** Scaling by a power of two loses no bits. */
export function nearestPowerOfTwo(value: number): number {
  return value > 0 ? 2 ** Math.round(Math.log2(value)) : 1;
}

/** Values from −1 to 1 that are the same on every run and backend. */
export function noiseVector(length: number, seed = 0x2545f491): Float64Array {
  const vector = new Float64Array(length);
  let state = seed;
  for (let i = 0; i < length; i++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    vector[i] = state / 2 ** 31;
  }
  return vector;
}

/** `count` copies, end to end. */
export function tiled(values: Float64Array, count: number): Float64Array {
  const copies = new Float64Array(values.length * count);
  for (let k = 0; k < count; k++) copies.set(values, k * values.length);
  return copies;
}
