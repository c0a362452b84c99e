/** Finds a scan's angles and its rotation axis. */
import { ProblemError } from '../../index.js';
import { readArray, type Picture } from '../arrays.js';
import { Turn } from './lines.js';
import { Mirror } from './mirror.js';
import { centerOfMass, rebinned, type Estimate } from './moments.js';
import type { ScanOptions } from './options.js';

/** An axis found nearer than this to the middle detector, or than three standard errors, is taken to be on it. */
export const LEAST_OFFSET = 0.12;
/** An axis that is less sure than this, in detectors, blurs the image. */
export const MOST_DOUBT = 0.5;
/** A fan is rebinned about the last estimate, this many times. */
const REBINNINGS = 3;
/** Fewer whole views than this do not pin a sinusoid down. */
const FEWEST_VIEWS = 5;

export const evenly = (count: number, turn: number): number[] =>
  Array.from({ length: count }, (_, k) => (turn * k) / count);

export function readAngles(
  { angles, radians, fullTurn, reverse }: ScanOptions,
  [detectors, views]: number[],
): number[] {
  const sign = reverse ? -1 : 1;
  if (angles === undefined) return evenly(views, sign * (fullTurn ? 360 : 180));
  const { data } = readArray(angles, 'angles');
  if (data.length === views) return Array.from(data, (angle) => sign * (radians ? (angle * 180) / Math.PI : angle));
  const hint = data.length === detectors ? '; transpose the sinogram, or pass --transposed (transposed)' : '';
  throw new ProblemError('angles', `there are ${data.length}, but the sinogram has ${views} columns${hint}`);
}

/** `isCut` says that the object reaches past the detectors. The middle detector, where the data cannot tell. */
export function findCenter(
  sinogram: Picture,
  angles: number[],
  divergence: number,
  isCut: boolean,
  snaps = true,
): Estimate {
  const middle = sinogram.shape[0] >> 1;
  let found: Estimate = isCut
    ? new Mirror(sinogram, new Turn(angles)).center(divergence)
    : { center: middle, doubt: Infinity };
  for (let pass = 0; !isCut && pass < (divergence ? REBINNINGS : 1); pass++) {
    const parallel = rebinned(sinogram, angles, { center: found.center, divergence });
    if (parallel.angles.length > (divergence ? FEWEST_VIEWS : 0)) found = centerOfMass(parallel);
  }
  return !snaps || Math.abs(found.center - middle) > Math.max(LEAST_OFFSET, 3 * found.doubt)
    ? found
    : { ...found, center: middle };
}
