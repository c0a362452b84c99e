import { norm } from '../base/vectors.js';

export const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b) / values.length;

export const rms = (values: ArrayLike<number>): number => norm(values) / Math.sqrt(values.length);

/** The value with this share of the others below it, by Hoare's selection; 0 if there are none. */
export function quantile(values: ArrayLike<number>, share: number): number {
  const own = new Float64Array(values);
  const wanted = Math.min(Math.floor(share * own.length), own.length - 1);
  for (let first = 0, last = own.length - 1; first < last;) {
    const pivot = own[wanted];
    let i = first;
    let j = last;
    while (i <= j) {
      while (own[i] < pivot) i++;
      while (own[j] > pivot) j--;
      if (i > j) break;
      const value = own[i];
      own[i++] = own[j];
      own[j--] = value;
    }
    if (j < wanted) first = i;
    if (i > wanted) last = j;
  }
  return own[wanted] ?? 0;
}

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

/** 0 up to `from`, 1 from `to` on, and linear between. */
export const ramp = (value: number, [from, to]: number[]): number =>
  Math.min(Math.max((value - from) / (to - from), 0), 1);
