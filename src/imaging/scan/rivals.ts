/**
 * One rule settles every doubt about geometry: a rival reading wins if it leaves less than half as much of the data
 * unexplained, and what the given one leaves is more than noise. Here are the rule and the ways to measure that.
 */
import { norm } from '../../base/vectors.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import { filterAxes } from '../filters.js';
import { rms } from '../statistics.js';
import { CoarseScan, type Reading } from './coarse.js';
import { findCenter, MOST_DOUBT } from './geometry.js';
import { Turn } from './lines.js';
import { Mirror } from './mirror.js';
import type { Estimate } from './moments.js';
import { binned } from './readings.js';
import { isCut, MODEL_ERROR, type Edge } from './sinogram.js';
import { toBinned } from './units.js';

/** A scan as it was described. */
export interface Described extends Reading, Estimate {
  noise: number;
  edges: Edge[];
}

/** What a reading leaves unexplained, as a mean square. No reading is asked to leave less than `floor`. */
export interface Measure {
  unexplained(reading: Omit<Reading, 'sinogram'>): number;
  floor: number;
}

/** Rivals are tried on at most this many detectors and views. */
const SMALL = { detectors: 256, views: 400 };
/** Edges are sought at this share of the detectors' width, or 2 detectors. Finer ones drown in noise. */
const EDGE_WIDTH = 1 / 64;
/** Opposite rays are compared over more than this arc, in degrees, where views are no further apart than that. */
const OPPOSITE = { span: 270, step: 8 };
/** Between two defaults nobody is overruled, and the better one is taken once it is better than by chance. */
const BEYOND_CHANCE = 1.15;
/** An `excess` above this has a smooth part that is larger than the noise. */
const FAULTY = 2;

/** In mean squares. False where either is NaN. */
export const wins = (rival: number, given: number, floor: number): boolean => given > 4 * Math.max(rival, floor);

/** Ways of discretising differ by this much, so a reading that comes so near does no harm. */
export const harmlessIn = ({ data }: Picture): number => ((MODEL_ERROR / 2) * rms(data)) ** 2;

/** `bin` of the scan's detectors make one of the result's. */
export function shrunk(scan: Described): Described & { bin: number } {
  const [detectors, views] = scan.sinogram.shape;
  const [bin, step] = [Math.ceil(detectors / SMALL.detectors), Math.ceil(views / SMALL.views)];
  const angles = scan.angles.filter((_, view) => view % step === 0);
  const data = new Float64Array(detectors * angles.length).map(
    (_, i) => scan.sinogram.data[Math.floor(i / angles.length) * views + (i % angles.length) * step],
  );
  const { sinogram } = binned([{ sinogram: { data, shape: [detectors, angles.length] } }], bin);
  return {
    ...scan,
    sinogram,
    angles,
    bin,
    center: toBinned(scan.center, bin),
    divergence: scan.divergence * bin,
    noise: scan.noise / Math.sqrt(bin),
  };
}

/** The axis is found again, unless the user gave it. */
export function changed(scan: Described, change: Partial<Described>): Described {
  const rival = { ...scan, ...change };
  return rival.doubt > 0
    ? { ...rival, center: findCenter(rival.sinogram, rival.angles, rival.divergence, isCut(rival), false).center }
    : rival;
}

/** Against the best coarse image. It serves any two readings. */
export function byImage(scan: Described, mayOverhang = isCut(scan)): Measure & { motion: number } {
  const coarse = new CoarseScan(scan, mayOverhang);
  return {
    unexplained: (reading) => coarse.unexplained(reading),
    floor: coarse.noiseGain * scan.noise ** 2,
    motion: coarse.motion,
  };
}

/** The second derivative of a blur, with a gain of 1 at its best frequency. A hardened or drifting beam hardly passes it. */
function edgesIn(sinogram: Picture): { edges: Picture; noiseGain: number; reach: number } {
  const width = Math.max(EDGE_WIDTH * sinogram.shape[0], 2);
  const reach = Math.ceil(4 * width);
  const taps = Float64Array.from({ length: 2 * reach + 1 }, (_, k) => ((k - reach) / width) ** 2).map(
    (square) => (Math.E * (1 - square) * Math.exp(-square / 2)) / (2 * width * Math.sqrt(2 * Math.PI)),
  );
  return { edges: filterAxes(sinogram, taps, [0]), noiseGain: norm(taps) ** 2, reach };
}

/** Between the edges in lines that were measured from both sides. It is the sharper test of a fan, where there are such lines. */
export function byOppositeRays(scan: Described): Measure & { agrees(reading: Reading): boolean } {
  const { edges, noiseGain, reach } = edgesIn(scan.sinogram);
  // The filter finds false edges where the detectors cut the object off.
  const [[detectors, views], margin] = [edges.shape, isCut(scan) ? Math.min(reach, edges.shape[0] >> 2) : 0];
  const inner = crop(edges, { start: [margin, 0], shape: [detectors - 2 * margin, views] });
  const mirror = new Mirror(inner, new Turn(scan.angles));
  const compare = ({ angles, center, divergence }: Omit<Reading, 'sinogram'>): ReturnType<Mirror['compare']> =>
    (angles === scan.angles ? mirror : new Mirror(inner, new Turn(angles))).compare({
      center: center - margin,
      divergence,
    });
  return {
    unexplained: (reading) => compare(reading).error / 2,
    floor: noiseGain * scan.noise ** 2,
    agrees: (reading) => wins(compare(reading).share, 1, 0),
  };
}

/** Whether enough lines were measured from both sides, in views close enough to interpolate. */
export function seesTwice(angles: number[]): boolean {
  const { span, step } = new Turn(angles);
  return span > OPPOSITE.span && step <= OPPOSITE.step;
}

/** For even angles that nobody stated. Many scanners end a turn, or half of one, with the first view again. */
export function withLastView(scan: Described): number[] {
  const [small, views] = [shrunk(scan), scan.angles.length];
  if (views < 3) return scan.angles;
  const stretched = (angles: number[]): number[] => angles.map((angle) => (angle * views) / (views - 1));
  const [own, rival] = [changed(small, {}), changed(small, { angles: stretched(small.angles) })];
  const measures = [byImage(small), ...(seesTwice(small.angles) ? [byOppositeRays(small)] : [])];
  const isBetter = ({ unexplained }: Measure): boolean => unexplained(own) > BEYOND_CHANCE * unexplained(rival);
  return measures.some(isBetter) ? stretched(scan.angles) : scan.angles;
}

/**
 * An arc under half a turn sees no line twice, and a shift of the axis is then nearly a shift of the object. The least
 * fault moves the axis that is found, so where the data show one, that axis must win against the middle.
 */
export function axisOfArc(scan: Described): Estimate {
  const [{ center, doubt }, { span, step }, middle] = [scan, new Turn(scan.angles), scan.sinogram.shape[0] >> 1];
  const hasFaults = (scan.excess ?? 1) > FAULTY;
  if (span > 180 - 2 * step || !hasFaults || Math.abs(center - middle) <= MOST_DOUBT) return { center, doubt };
  const small = shrunk(scan);
  const { unexplained, floor } = byImage(small);
  const isFound = wins(unexplained(small), unexplained({ ...small, center: toBinned(middle, small.bin) }), floor);
  return isFound ? { center, doubt } : { center: middle, doubt: Infinity };
}
