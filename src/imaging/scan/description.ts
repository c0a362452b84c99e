/** Refuses a scan that fits another description far better than the one given, and names the flag for that one. */
import { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import { permute } from '../boxes.js';
import { rms } from '../statistics.js';
import { evenly, findCenter, MOST_DOUBT } from './geometry.js';
import { DEGREE, Turn, type Geometry } from './lines.js';
import { leastOf, Mirror } from './mirror.js';
import { inconsistency, MOMENTS, rebinned } from './moments.js';
import type { ScanOptions } from './options.js';
import { edgesOf, MODEL_ERROR, type Edge } from './sinogram.js';

/** Another reading of the data must be this many times more consistent to be named. Opposite rays are the surer test. */
const CLEARLY_BETTER = 4;
const BETTER_MIRRORED = 1.8;
/** Half of a fan's opening, in degrees. */
const FANS = [-40, -24, -14, -8, -4, -2, 0, 2, 4, 8, 14, 24, 40];
/** Views that are further apart than this, in degrees, cannot be interpolated. */
const WIDEST_STEP = 8;

/** A scan as it was described. */
export interface Described extends Geometry {
  sinogram: Picture;
  angles: number[];
  noise: number;
  edges: Edge[];
  /** That of the centre. */
  doubt: number;
}

const refuse = (cause: string, fix: string): never => {
  throw new ProblemError('sinogram', `${cause}; ${fix}`);
};

/** No description explains the data better than this. */
const floorOf = ({ sinogram, noise }: Described): number => Math.max(noise, (MODEL_ERROR / 2) * rms(sinogram.data));

function checkTransmission({ sinogram, edges }: Described, floor: number): void {
  const level = sinogram.data.reduce((a, b) => a + b) / sinogram.data.length;
  const air = edges.filter((edge) => edge.isSteady && edge.level > level + floor);
  if (
    sinogram.shape[0] > 4 &&
    level > 0 &&
    air.length > 0 &&
    edges.every((edge) => air.includes(edge) || !edge.isSteady)
  )
    refuse(
      'it is brightest at its edges, like transmission data',
      'pass --transmission (transmission) or --flat to take its logarithm',
    );
}

function checkAngles(scan: Described, options: ScanOptions, floor: number): void {
  const { sinogram, angles, divergence, edges, noise } = scan;
  const [[detectors, count], isCut] = [sinogram.shape, edges.some(({ isCovered }) => isCovered)];
  const judge = (data: Picture, tried: number[]): number => {
    const { center } = findCenter(data, tried, divergence, false);
    const parallel = rebinned(data, tried, { center, divergence });
    return parallel.angles.length > 0 ? inconsistency(parallel, center) : Infinity;
  };
  const given = judge(sinogram, angles);
  const beats = (data: Picture, tried: number[]): boolean =>
    tried.length > 2 * MOMENTS && given > 2 * floor && given > CLEARLY_BETTER * Math.max(judge(data, tried), floor / 2);
  const scaled = (factor: number): number[] => angles.map((angle) => factor * angle);
  const looksTransposed = (other: Picture): boolean =>
    (edges.every(({ isSteady }) => !isSteady) && edgesOf(other, noise).every(({ isSteady }) => isSteady)) ||
    [180, 360].some((turn) => beats(other, evenly(detectors, turn)));
  if (
    !options.projections &&
    given > 2 * floor &&
    detectors > 2 * MOMENTS &&
    looksTransposed(permute(sinogram, [1, 0]))
  )
    refuse(
      `its ${detectors} rows look like the angles`,
      `${options.transposed ? 'leave out' : 'pass'} --transposed (transposed) for [angles, detectors]`,
    );
  if (!options.transmission && !options.flat) checkTransmission(scan, floor);

  const span = angles.reduce((a, b) => Math.max(a, b)) - angles.reduce((a, b) => Math.min(a, b));
  if (
    !options.radians &&
    count > 2 &&
    span > 1 &&
    span <= 2 * Math.PI + 1e-6 &&
    (isCut || judge(sinogram, scaled(1 / DEGREE)) < CLEARLY_BETTER * Math.max(given, floor))
  )
    refuse(`its angles span only ${span.toFixed(2)}°, and look like radians`, 'pass --radians (radians)');
  const mirrorsAsFullTurn = (): boolean => {
    const [half, full] = [angles, scaled(2)].map((tried) => new Mirror(sinogram, new Turn(tried)));
    const [seam, { center, doubt }] = [half.compare(scan), full.center(divergence)];
    return (
      doubt < MOST_DOUBT &&
      seam.share > CLEARLY_BETTER ** 2 * full.compare({ center, divergence }).share &&
      seam.error > (2 * floor) ** 2
    );
  };
  if (span < 200 && (isCut ? span > 170 && mirrorsAsFullTurn() : beats(sinogram, scaled(2))))
    refuse('its views look like a full turn of 360°', 'pass --full-turn (fullTurn), or the right --angles');
  if (span > 200 && beats(sinogram, scaled(1 / 2)))
    refuse('its views look like half a turn, of 180°', 'pass the right --angles');
}

/** The divergence that explains the data clearly better than the one given, if there is one. */
function betterDivergence(
  { sinogram, angles, center, doubt, divergence, edges }: Described,
  floor: number,
): number | undefined {
  const [turn, reach] = [new Turn(angles), Math.max(center, sinogram.shape[0] - 1 - center)];
  if (turn.step > WIDEST_STEP) return undefined;
  const best = (miss: (tried: number) => number): number =>
    leastOf(
      miss,
      FANS.map((fan) => Math.tan(fan * DEGREE) / reach),
    );
  if (turn.span > 270) {
    const mirror = new Mirror(sinogram, turn);
    const miss = (tried: number): number => Math.sqrt(mirror.compare({ center, divergence: tried }).error);
    if (!(miss(divergence) > floor)) return undefined;
    const found = best(miss);
    return miss(divergence) > BETTER_MIRRORED * Math.max(miss(found), floor / 2) ? found : undefined;
  }
  const asGiven = rebinned(sinogram, angles, { center, divergence });
  if (
    edges.some(({ isCovered }) => isCovered) ||
    asGiven.angles.length < 4 * MOMENTS ||
    inconsistency(asGiven, center) < 2 * floor
  )
    return undefined;
  // A wider fan leaves fewer whole views, which are easier to explain. Both are judged on the same ones.
  const ratio = (tried: number): number => {
    const axis = doubt > 0 ? findCenter(sinogram, angles, tried, false).center : center;
    const other = rebinned(sinogram, angles, { center: axis, divergence: tried });
    const shared = asGiven.angles.filter((angle) => other.angles.includes(angle));
    const [own, its] = [asGiven, other].map(({ views, angles: all }) => ({
      views: views.filter((_, k) => shared.includes(all[k])),
      angles: shared,
    }));
    return shared.length < 4 * MOMENTS
      ? Infinity
      : Math.max(inconsistency(its, axis), floor / 2) / inconsistency(own, center) || Infinity;
  };
  const found = best(ratio);
  return CLEARLY_BETTER * ratio(found) < 1 ? found : undefined;
}

export function checkDescription(scan: Described, options: ScanOptions): void {
  const floor = floorOf(scan);
  checkAngles(scan, options, floor);
  const found = betterDivergence(scan, floor);
  if (found === undefined) return;
  if (Math.abs(found) * scan.sinogram.shape[0] < 2 * Math.tan(DEGREE) && scan.divergence)
    refuse('its rays look parallel', 'leave out --source-distance (sourceDistance)');
  const distance = ((options.spacing ?? 1) / Math.abs(found)).toPrecision(3);
  const fix = `pass --source-distance ${Number(distance)} (sourceDistance), or your scanner's own figure with its --spacing`;
  refuse(
    `it looks like a fan beam from about ${Number(distance)} pixels away${found < 0 ? ' that turns the other way' : ''}`,
    found < 0 ? `negate the --angles, and ${fix}` : fix,
  );
}
