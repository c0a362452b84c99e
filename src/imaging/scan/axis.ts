/** Finds the rotation axis of a stack, which may lean across the detectors from row to row. */
import type { Picture } from '../arrays.js';
import { findCenter, LEAST_OFFSET } from './geometry.js';
import type { Described } from './rivals.js';
import { isCut } from './sinogram.js';

/** The mean sinogram of some rows, and the row at their middle. */
export interface Band extends Picture {
  row: number;
}

/** No centre is surer than this many detectors, however well its own model fits. */
const LEAST_DOUBT = 0.02;

/** The line through each band's own centre: where it meets `row`, and the detectors that it moves for each row. Undefined where it is upright. */
export function findTilt(
  bands: Band[],
  { angles, divergence, edges }: Described,
  row: number,
): { center: number; tilt: number } | undefined {
  const points = bands
    .map((band) => ({ at: band.row - row, ...findCenter(band, angles, divergence, isCut({ edges }), false) }))
    .filter(({ doubt }) => doubt < Infinity)
    .map(({ at, center, doubt }) => ({ at, center, weight: Math.hypot(doubt, LEAST_DOUBT) ** -2 }));
  if (points.length < 2) return undefined;
  const sum = (of: (point: (typeof points)[number]) => number): number =>
    points.reduce((total, point) => total + point.weight * of(point), 0);
  const [middle, level] = [sum(({ at }) => at), sum(({ center }) => center)].map((total) => total / sum(() => 1));
  const lever = sum(({ at }) => (at - middle) ** 2);
  const tilt = sum(({ at, center }) => (at - middle) * center) / lever;
  // Centres that scatter about the line are less sure than they claim.
  const scatter =
    sum(({ at, center }) => (center - level - tilt * (at - middle)) ** 2) / Math.max(points.length - 2, 1);
  const isClear = Math.abs(tilt) > 3 * Math.sqrt(Math.max(scatter, 1) / lever);
  return isClear && Math.abs(tilt * (points.at(-1)!.at - points[0].at)) > 2 * LEAST_OFFSET
    ? { center: level - tilt * middle, tilt }
    : undefined;
}
