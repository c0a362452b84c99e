/**
 * What the jobs know of pictures: in each of several shifted block DCTs, most coefficients are small.
 * Each basis is a penalty of the sweep, whose weights come from the coefficients of an earlier estimate.
 */
import type { Penalty } from '../index.js';
import type { Form } from './layout.js';

/** Each axis steps through the offsets at its own pace, which spreads the blocks' corners evenly. */
const PACES = [1, 3, 5];
/** How many bases have the usual side, and how many another. Twice as many add under 0.1 dB. */
const [USUAL, OTHER] = [8, 4];
export const BASES = USUAL + OTHER;

/** A signal has few neighbours to a sample, so its blocks are longer. */
export const blockSideOf = (rank: number): number => (rank === 1 ? 16 : 8);

/**
 * The blocks are cut as if the scene began `before` places into the array, along each of the three axes. The other
 * bases are half as wide, which sharpens edges, or against `blotches` twice as wide; a volume has no room for those.
 */
export function priorFor({ shape, rank }: Form, before = [0, 0, 0], blotches = false): Penalty[] {
  const families = [
    { scale: 1, count: USUAL },
    { scale: blotches && rank < 3 ? 2 : 0.5, count: OTHER },
  ];
  const operators = families.flatMap(({ scale, count }) => {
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

/** The same level in every band but the blocks' means, which are free. */
export const evenSpectrum =
  ({ rank }: Form) =>
  (frequencies: number[]): number =>
    Number(frequencies.some((frequency, axis) => axis < rank && frequency > 0));
