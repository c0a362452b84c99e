/**
 * What the jobs know of pictures: in each of several shifted block DCTs, most coefficients are small.
 * Each basis is a penalty of the sweep, whose weights come from the coefficients of an earlier estimate.
 */
import type { Penalty } from '../index.js';
import type { Form } from './layout.js';

/** Each axis steps through the offsets at its own pace, which spreads the blocks' corners evenly. */
const PACES = [1, 3, 5];
/** How many bases have each multiple of the usual side. Twice as many add under 0.1 dB; the small ones sharpen edges. */
const FAMILIES = [
  { scale: 1, count: 8 },
  { scale: 0.5, count: 4 },
];

/** A signal has few neighbours to a sample, so its blocks are longer. */
export const blockSideOf = (rank: number): number => (rank === 1 ? 16 : 8);

/** The blocks are cut as if the scene began `before` places into the array, along each of the three axes. */
export function priorFor({ shape, rank }: Form, before = [0, 0, 0]): Penalty[] {
  const operators = FAMILIES.flatMap(({ scale, count }) => {
    const blockSize = scale * blockSideOf(rank);
    const offsetsOf = (k: number): number[] =>
      shape.map((_, axis) =>
        axis < rank
          ? (k * PACES[axis] * (blockSize / count) + (scale < 1 ? 2 * axis : 0) + before[3 - rank + axis]) % blockSize
          : 0,
      );
    return Array.from({ length: count }, (_, k) => ({ type: 'dct', blockSize, offset: offsetsOf(k) }) as const);
  });
  return operators.map((operator, k) => ({ name: `block DCT ${k + 1}`, operator, cost: { type: 'l1' } }));
}

export const BASES = FAMILIES.reduce((total, { count }) => total + count, 0);

/** The same level in every band but the blocks' means, which are free. */
export const evenSpectrum =
  ({ rank }: Form) =>
  (frequencies: number[]): number =>
    Number(frequencies.some((frequency, axis) => axis < rank && frequency > 0));
