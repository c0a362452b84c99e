/** How large an image a scan needs to explain it, and how much of that it shows. */
import { LIMITS, ProblemError } from '../../index.js';
import { extremes } from '../layout.js';
import { median, quantile, rms } from '../statistics.js';
import type { Described } from './rivals.js';
import { DEGREE, offsetOf, Turn } from './lines.js';
import type { ScanOptions } from './options.js';
import { MODEL_ERROR, rowOf } from './sinogram.js';

export interface Extent {
  /** The side of the result. */
  size: number;
  /** The side of the image that is solved for, of which the result is the middle. */
  extent: number;
  /** Whether that image is empty outside its inscribed circle. */
  circle: boolean;
  /** Some of the object was never seen from some side. */
  isTruncated: boolean;
}

/** The shadow's fall towards an edge is measured over this share of the detectors. */
const RIM = 0.08;
/** A shadow that ends within this many detectors of the edge counts as whole. */
const NEGLIGIBLE = 2;
/** A size this many times the width that the detectors see was chosen to hold the whole object. */
const ROOMY = 1.25;

/** How far past one edge the shadow reaches, if it ends as that of a cylinder, whose square falls evenly. At most `most`. */
function overhang({ sinogram }: Described, side: number, most: number): number {
  const [[detectors], { high }] = [sinogram.shape, extremes(sinogram.data)];
  const depth = Math.min(Math.ceil(RIM * detectors), detectors - 1);
  const [outer, inner] = [0, depth].map((inwards) => rowOf(sinogram, side ? detectors - 1 - inwards : inwards));
  const lengths = outer.map((value, view) => {
    const fall = Math.max(inner[view] ** 2 - value ** 2, 0) / depth;
    return value > 0 ? Math.min(value ** 2 / fall, most * Math.min((1.25 * value) / high, 1)) : 0;
  });
  return quantile(lengths, 0.95);
}

/** Whether the detectors saw something outside the shadow of a square whose side is this many of them. */
function reachesPastSquare(scan: Described, side: number): boolean {
  const { sinogram, angles, center, divergence, noise, edges } = scan;
  const [outside, cosines, sines] = [
    [] as number[],
    ...[Math.cos, Math.sin].map((wave) => angles.map((angle) => wave(angle * DEGREE))),
  ];
  for (let d = 0; d < sinogram.shape[0]; d++) {
    const [beyond, fan, row] = [
      (Math.abs(offsetOf(scan, d)) - 2) / (side / 2),
      Math.atan((d - center) * divergence),
      rowOf(sinogram, d),
    ];
    const [cos, sin] = [Math.cos(fan), Math.sin(fan)];
    for (let view = 0; beyond > 1 && view < angles.length; view++)
      if (
        beyond >
        Math.abs(cosines[view] * cos + sines[view] * sin) + Math.abs(sines[view] * cos - cosines[view] * sin)
      )
        outside.push(row[view]);
  }
  const air = Math.min(Math.max(...edges.map(({ level }) => level)), median(outside));
  return rms(outside.map((value) => value - air)) > 1.2 * noise + MODEL_ERROR * rms(sinogram.data);
}

export function findExtent(scan: Described, options: ScanOptions): Extent {
  const [[detectors], { spacing = 1, sourceDistance = Infinity }] = [scan.sinogram.shape, options];
  const reaches = [-offsetOf(scan, -0.5), offsetOf(scan, detectors - 0.5)];
  const farthest = Math.max(...reaches);
  const overhangs = scan.edges.map(({ isCovered }, side) => (isCovered ? overhang(scan, side, farthest) : 0));
  // In a full turn, the longer side of the detectors sees what the shorter one misses.
  const seesBothSides = new Turn(scan.angles).span === 360;
  const radius = Math.max(
    ...reaches.map((reach, side) => (seesBothSides && reach < farthest - 1 ? 0 : reach + overhangs[side])),
  );
  const isCut = Math.max(...overhangs) > NEGLIGIBLE;
  const isTruncated = isCut && (!seesBothSides || radius > farthest + NEGLIGIBLE);
  // The source stays outside the image.
  const pixels = (length: number): number =>
    Math.max(Math.min(Math.round(spacing * length), Math.floor(Math.SQRT2 * sourceDistance) - 3), 1);
  const seen = pixels(isCut && seesBothSides ? 2 * farthest : reaches[0] + reaches[1]);
  const square = Math.max(1, Math.floor(seen / Math.SQRT2));
  const circle = options.circle ?? (options.size === undefined && (isCut || reachesPastSquare(scan, square / spacing)));
  const size = options.size ?? (circle ? seen : square);
  const most = Math.floor(Math.sqrt(LIMITS.vectorLength));
  if (!Number.isInteger(size) || size < 1 || size > most)
    throw new ProblemError('size', `must be a whole number from 1 to ${most}, not ${size}`);
  const isTooSmall = isTruncated
    ? size < ROOMY * seen
    : options.size !== undefined && size < seen && reachesPastSquare(scan, size / spacing);
  const extent = isTooSmall ? Math.min(Math.max(size, isTruncated ? pixels(2 * radius) : seen), most) : size;
  return {
    size,
    extent,
    circle: extent > size ? (options.circle ?? extent > Math.SQRT2 * size) || options.size === undefined : circle,
    isTruncated,
  };
}
