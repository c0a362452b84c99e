/** Reads a sinogram, finds its geometry, and refuses one that no picture explains as it is described. */
import { describe, showShape } from '../base/messages.js';
import { LIMITS, ProblemError, type ArrayInput } from '../index.js';
import { dot, norm } from '../base/vectors.js';
import { readArray, readImage, type Picture } from './arrays.js';
import { permute } from './boxes.js';
import { median, rms } from './statistics.js';

export interface ScanOptions {
  /** One per view, in degrees unless `radians` is set. Default: evenly from 0 up to 180, or 360 with `fullTurn`. */
  angles?: ArrayInput;
  radians?: boolean;
  fullTurn?: boolean;
  /** The sinogram is [angles, detectors]. */
  transposed?: boolean;
  /** The values are intensities, of which this much passes through air; `true` takes that from the edges. */
  transmission?: boolean | number;
  /** The detector position of the rotation axis. Default: found from the data. */
  center?: number;
  /** The object lies in the circle that the detectors sweep, and the image is as wide as they are. Default: from the data. */
  circle?: boolean;
  /** The side of the image. Default: ⌊detectors / √2⌋, or the detectors under `circle`. */
  size?: number;
}

export const SCAN_OPTIONS = ['angles', 'radians', 'fullTurn', 'transposed', 'transmission', 'center', 'circle', 'size'];

export interface Scan {
  /** Line integrals, each [detectors, views]. */
  slices: Picture[];
  /** In degrees. */
  angles: number[];
  center: number;
  circle: boolean;
  size: number;
}

/** Ways of discretising the Radon transform differ by about this share of the data. */
export const MODEL_ERROR = 0.004;
/** Moments up to this order test the angles. */
const MOMENTS = 5;
/** Another reading of the data must be this many times more consistent to be named. */
const CLEARLY_BETTER = 4;
/** An axis found nearer than this to the middle detector is taken to be on it. */
const LEAST_OFFSET = 0.12;
/** Intensities are kept above this share of the open beam, so that a starved detector has a logarithm. */
const DARKEST = 1e-6;

const viewsOf = (sinogram: Picture): Float64Array[] => {
  const [[detectors, views], { data }] = [sinogram.shape, permute(sinogram, [1, 0])];
  return Array.from({ length: views }, (_, view) => data.subarray(view * detectors, (view + 1) * detectors));
};

/** From fourth differences along the detectors. Empty air that was never measured holds exact zeros, and is left out. */
export function scanNoise({ data, shape: [, views] }: Picture): number {
  const sizes = new Float64Array(data.length);
  let count = 0;
  for (let i = 2 * views; i < data.length - 2 * views; i++) {
    if (data[i] !== 0)
      sizes[count++] = Math.abs(
        data[i - 2 * views] + data[i + 2 * views] - 4 * (data[i - views] + data[i + views]) + 6 * data[i],
      );
  }
  return median(sizes.subarray(0, count)) / (0.6745 * Math.sqrt(70));
}

/** Takes out of `values` what the columns explain, and returns the last column's coefficient and its own length. */
function regress(values: Float64Array, columns: Float64Array[]): { coefficient: number; length: number } {
  const last = { coefficient: 0, length: 0 };
  columns.forEach((column, k) => {
    last.length = norm(column);
    if (last.length <= 1e-9) return;
    const takeOut = (other: Float64Array): number => {
      const share = dot(other, column) / last.length ** 2;
      other.forEach((value, i) => (other[i] = value - share * column[i]));
      return share;
    };
    columns.slice(k + 1).forEach(takeOut);
    last.coefficient = takeOut(values);
  });
  return last;
}

const harmonic = (angles: number[], order: number): Float64Array[] =>
  [Math.cos, Math.sin].map((wave) => Float64Array.from(angles, (angle) => wave((order * angle * Math.PI) / 180)));

/** Each view's centre of mass swings about the rotation axis as a sinusoid. The middle detector, if the data cannot tell. */
function findCenter(views: Float64Array[], angles: number[]): number {
  const middle = views[0].length >> 1;
  const air = Math.min(...[0, -1].map((edge) => views.reduce((sum, view) => sum + view.at(edge)!, 0) / views.length));
  // Noise in the air is no offset, and taking it for one would bias every view alike.
  const offset = Math.abs(air) > (4 * rms(views.map((view) => view[0] - air))) / Math.sqrt(views.length) ? air : 0;
  const masses = views.map((view) => view.reduce((sum, value) => sum + value - offset, 0));
  const mass = masses.reduce((a, b) => a + b) / views.length;
  const centres = Float64Array.from(
    views,
    (view) => view.reduce((sum, value, d) => sum + (value - offset) * (d - middle), 0) / mass,
  );
  const { coefficient, length } = regress(centres, [...harmonic(angles, 1), new Float64Array(views.length).fill(1)]);
  const doubt = norm(centres) / Math.sqrt(views.length - 3) / length;
  return Math.abs(coefficient) > Math.max(LEAST_OFFSET, 3 * doubt) && Math.abs(coefficient) < middle
    ? middle + coefficient
    : middle;
}

/**
 * Helgason and Ludwig's conditions: a view's moment of order n is a sum of the harmonics n, n − 2, … of its angle.
 * Returns how far the data are from that, as the noise that would explain it.
 */
function inconsistency(views: Float64Array[], angles: number[], center: number): number {
  const reach = Math.max(center, views[0].length - 1 - center) + 0.5;
  const misses = Array.from({ length: MOMENTS + 1 }, (_, order) => {
    const weights = views[0].map((_, d) => Math.cos(order * Math.acos((d - center) / reach)));
    const moments = Float64Array.from(views, (view) => dot(view, weights) / norm(weights));
    regress(moments, Array.from({ length: (order >> 1) + 1 }, (_, k) => harmonic(angles, order - 2 * k)).flat());
    return rms(moments);
  });
  return rms(misses);
}

const evenly = (count: number, turn: number): number[] => Array.from({ length: count }, (_, k) => (turn * k) / count);

/** The level of the outermost detectors, on the higher side. */
const edgeLevel = (views: Float64Array[]): number =>
  Math.max(...[0, -1].map((edge) => median(views.map((view) => view.at(edge)!))));

/** Throws if the data fit another description far better than the one given. */
function checkDescription(sinogram: Picture, angles: number[], options: ScanOptions): void {
  const [detectors, count] = sinogram.shape;
  const refuse = (cause: string, fix: string): never => {
    throw new ProblemError('sinogram', `${cause}; ${fix}`);
  };
  const judge = (data: Picture, tried: number[]): number => {
    const views = viewsOf(data);
    return inconsistency(views, tried, findCenter(views, tried));
  };
  const given = judge(sinogram, angles);
  const floor = Math.max(scanNoise(sinogram), (MODEL_ERROR / 2) * rms(sinogram.data));
  const beats = (data: Picture, tried: number[]): boolean =>
    tried.length > 2 * MOMENTS && given > 2 * floor && given > CLEARLY_BETTER * Math.max(judge(data, tried), floor / 2);
  if ([180, 360].some((turn) => beats(permute(sinogram, [1, 0]), evenly(detectors, turn)))) {
    refuse(
      `its ${detectors} rows look like the angles`,
      `${options.transposed ? 'leave out' : 'pass'} --transposed (transposed) for [angles, detectors]`,
    );
  }
  const [views, level] = [viewsOf(sinogram), sinogram.data.reduce((a, b) => a + b) / sinogram.data.length];
  if (
    !options.transmission &&
    detectors > 4 &&
    edgeLevel(views) > level + floor &&
    level > 0 &&
    Math.min(...[0, -1].map((edge) => median(views.map((view) => view.at(edge)!)))) > level
  ) {
    refuse(
      'it is brightest at its edges, like transmission data',
      'pass --transmission (transmission) to take its logarithm',
    );
  }
  const span = Math.max(...angles) - Math.min(...angles);
  if (
    !options.radians &&
    count > 2 &&
    span > 1 &&
    span <= 2 * Math.PI + 1e-6 &&
    judge(
      sinogram,
      angles.map((angle) => (angle * 180) / Math.PI),
    ) <
      CLEARLY_BETTER * Math.max(given, floor)
  ) {
    refuse(`its angles span only ${span.toFixed(2)}°, and look like radians`, 'pass --radians (radians)');
  }
  if (
    span < 200 &&
    beats(
      sinogram,
      angles.map((angle) => 2 * angle),
    )
  ) {
    refuse('its views look like a full turn of 360°', 'pass --full-turn (fullTurn), or the right --angles');
  }
  if (
    span > 200 &&
    beats(
      sinogram,
      angles.map((angle) => angle / 2),
    )
  )
    refuse('its views look like half a turn, of 180°', 'pass the right --angles');
}

/** Whether the detectors saw something outside the shadow of the square that their span holds at every angle. */
function reachesPastSquare(sinogram: Picture, angles: number[], center: number, size: number): boolean {
  const [outside, noise]: [number[], number] = [[], scanNoise(sinogram)];
  viewsOf(sinogram).forEach((view, k) => {
    const [cos, sin] = harmonic([angles[k]], 1).map(([value]) => Math.abs(value));
    view.forEach((value, d) => Math.abs(d - center) > (size / 2) * (cos + sin) + 2 && outside.push(value));
  });
  const air = Math.min(edgeLevel(viewsOf(sinogram)), median(outside));
  return rms(outside.map((value) => value - air)) > 1.2 * noise + MODEL_ERROR * rms(sinogram.data);
}

function readAngles({ angles, radians, fullTurn }: ScanOptions, [detectors, views]: number[]): number[] {
  if (angles === undefined) return evenly(views, fullTurn ? 360 : 180);
  const { data } = readArray(angles, 'angles');
  if (data.length === views) return Array.from(data, (angle) => (radians ? (angle * 180) / Math.PI : angle));
  const hint = data.length === detectors ? '; transpose the sinogram, or pass --transposed (transposed)' : '';
  throw new ProblemError('angles', `there are ${data.length}, but the sinogram has ${views} columns${hint}`);
}

/** A sinogram is [detectors, angles], and a stack of them [slices, detectors, angles]. */
export function readScan(input: ArrayInput, options: ScanOptions): Scan {
  const given = readImage(input, 'sinogram');
  const rank = given.shape.length;
  if (rank !== 2 && rank !== 3)
    throw new ProblemError(
      'sinogram',
      `must be [detectors, angles], or a stack of those, not ${showShape(given.shape)}`,
    );
  if (rank === 3 && given.shape[2] === 3 && given.data.every((value, i) => value === given.data[i - (i % 3)])) {
    return readScan({ data: given.data.filter((_, i) => i % 3 === 0), shape: given.shape.slice(0, 2) }, options);
  }
  if (rank === 3 && given.shape[2] === 3 && options.angles === undefined)
    throw new ProblemError('sinogram', 'is in colour; save it in grey');
  const stack = permute({ ...given, shape: [1, ...given.shape].slice(-3) }, options.transposed ? [0, 2, 1] : [0, 1, 2]);
  const shape = stack.shape.slice(1);
  const length = shape[0] * shape[1];
  const slices = Array.from({ length: stack.shape[0] }, (_, k) => {
    const slice = { data: stack.data.subarray(k * length, (k + 1) * length), shape };
    if (!options.transmission) return slice;
    const beam = options.transmission === true ? edgeLevel(viewsOf(slice)) : options.transmission;
    if (!(beam > 0)) throw new ProblemError('transmission', `the open beam must be above 0, not ${describe(beam)}`);
    return { shape, data: slice.data.map((value) => -Math.log(Math.max(value / beam, DARKEST))) };
  });
  const angles = readAngles(options, shape);
  // The slices' mean is the sinogram of their mean, with less noise.
  const typical = {
    shape,
    data: new Float64Array(length).map((_, i) => slices.reduce((sum, { data }) => sum + data[i], 0) / slices.length),
  };
  checkDescription(typical, angles, options);
  const center = options.center ?? findCenter(viewsOf(typical), angles);
  if (!(center >= 0 && center <= shape[0] - 1))
    throw new ProblemError('center', `must be from 0 to ${shape[0] - 1}, not ${describe(center)}`);
  const square = Math.max(1, Math.floor(shape[0] / Math.SQRT2));
  const circle = options.circle ?? (options.size === undefined && reachesPastSquare(typical, angles, center, square));
  const size = options.size ?? (circle ? shape[0] : square);
  if (!Number.isInteger(size) || size < 1 || size * size > LIMITS.vectorLength) {
    throw new ProblemError(
      'size',
      `must be a whole number from 1 to ${Math.floor(Math.sqrt(LIMITS.vectorLength))}, not ${size}`,
    );
  }
  return { slices, angles, center, circle, size };
}

/** A fit this much worse than the noise and the model's error explain is no picture of the data. */
const WORST_FIT = { noise: 2, share: 0.02 };

/** `misfit` is the length of what the result leaves unexplained. */
export function checkFit(slices: Picture[], misfit: number, noise: number): void {
  const sinogram = slices.reduce((a, b) => (rms(a.data) > rms(b.data) ? a : b));
  const [each, level] = [
    misfit / Math.sqrt(slices.length * sinogram.data.length),
    rms(slices.map(({ data }) => rms(data))),
  ];
  if (each <= WORST_FIT.noise * noise + WORST_FIT.share * level) return;
  const isNegative = sinogram.data.reduce((a, b) => a + b) < 0;
  const likely = isNegative
    ? 'Its values are mostly negative: change their sign, or pass --range none'
    : edgeLevel(viewsOf(sinogram)) > 3 * noise + WORST_FIT.share * level
      ? 'The object reaches past the detectors, or the air is not 0: pass a larger --size, or subtract the background'
      : 'Check --angles, --center and --size, or pass --noise if the data are this noisy';
  throw new ProblemError(
    'sinogram',
    `no image fits it: ${((100 * each) / level).toFixed(0)}% of the data is left unexplained. ${likely}`,
  );
}
