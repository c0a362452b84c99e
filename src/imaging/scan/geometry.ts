/** Finds a scan's angles and its rotation axis. */
import { ProblemError } from '../../index.js';
import { readArray, type Picture } from '../arrays.js';
import { Turn } from './lines.js';
import { Mirror } from './mirror.js';
import { centerOfMass, MOMENTS, rebinned, type Estimate } from './moments.js';
import type { ScanOptions } from './options.js';

/** An axis found nearer than this to the middle detector, or than three standard errors, is taken to be on it. */
const LEAST_OFFSET = 0.12;
/** An axis that is less sure than this, in detectors, blurs the image. */
export const MOST_DOUBT = 0.5;
/** A fan is rebinned about the last estimate, this many times. */
const REBINNINGS = 3;
/** Views two apart must differ this much more than neighbours do, in squares, to show that the object moves. */
const MOVING = 1.3;

export const evenly = (count: number, turn: number): number[] =>
  Array.from({ length: count }, (_, k) => (turn * k) / count);

/** Many scanners end a full turn with the first view again. */
function endsWhereItBegan({ data, shape: [detectors, views] }: Picture): boolean {
  const apart = (a: number, b: number): number => {
    let sum = 0;
    for (let i = 0; i < detectors * views; i += views) sum += (data[i + a] - data[i + b]) ** 2 || 0;
    return sum;
  };
  const last = views - 1;
  const [one, two] = [1, 2].map((step) => (apart(0, step) + apart(last, last - step)) / 2);
  return (
    views > 8 &&
    two > MOVING * one &&
    apart(last, 0) < one &&
    (apart(last, 1) + apart(last - 1, 0)) / 2 < one + (two - one) / 3
  );
}

export function readAngles({ angles, radians, fullTurn }: ScanOptions, sinogram: Picture): number[] {
  const [detectors, views] = sinogram.shape;
  if (angles === undefined)
    return evenly(views, !fullTurn ? 180 : endsWhereItBegan(sinogram) ? (360 * views) / (views - 1) : 360);
  const { data } = readArray(angles, 'angles');
  if (data.length === views) return Array.from(data, (angle) => (radians ? (angle * 180) / Math.PI : angle));
  const hint = data.length === detectors ? '; transpose the sinogram, or pass --transposed (transposed)' : '';
  throw new ProblemError('angles', `there are ${data.length}, but the sinogram has ${views} columns${hint}`);
}

/** `isCut` says that the object reaches past the detectors. The middle detector, where the data cannot tell. */
export function findCenter(sinogram: Picture, angles: number[], divergence: number, isCut: boolean): Estimate {
  const middle = sinogram.shape[0] >> 1;
  let found: Estimate = isCut
    ? new Mirror(sinogram, new Turn(angles)).center(divergence)
    : { center: middle, doubt: Infinity };
  for (let pass = 0; !isCut && pass < (divergence ? REBINNINGS : 1); pass++) {
    const parallel = rebinned(sinogram, angles, { center: found.center, divergence });
    if (parallel.angles.length > (divergence ? MOMENTS : 0)) found = centerOfMass(parallel);
  }
  return Math.abs(found.center - middle) > Math.max(LEAST_OFFSET, 3 * found.doubt)
    ? found
    : { ...found, center: middle };
}
