/** What the centres of mass of its views tell of a scan that saw the whole object. */
import { dot, norm, maxAbs, total } from '../../base/vectors.js';
import type { Picture } from '../arrays.js';
import { permute } from '../boxes.js';
import { rms } from '../statistics.js';
import { offsetOf, readLines, Turn, type Geometry } from './lines.js';

/** A detector saw only air if it varies less than this many times as much as the outermost, at under this share of the highest level. */
const AIR = { varying: 2, level: 0.02 };

/** A detector position, and its standard error. */
export interface Estimate {
  center: number;
  doubt: number;
  /** What its model leaves, over what noise from view to view would, in mean squares. */
  excess?: number;
}

/** Parallel views. */
export interface Views {
  views: Float64Array[];
  angles: number[];
}

export function viewsOf(sinogram: Picture, angles: number[]): Views {
  const [[detectors], { data }] = [sinogram.shape, permute(sinogram, [1, 0])];
  return { views: angles.map((_, view) => data.subarray(view * detectors, (view + 1) * detectors)), angles };
}

/** The parallel views, about the same centre, that a fan holds whole. */
export function rebinned(sinogram: Picture, angles: number[], geometry: Geometry): Views {
  if (geometry.divergence === 0) return viewsOf(sinogram, angles);
  const [[detectors], turn, line] = [sinogram.shape, new Turn(angles), new Float64Array(angles.length)];
  const views = angles.map(() => new Float64Array(detectors));
  const [least, most] = [offsetOf(geometry, 1e-6), offsetOf(geometry, detectors - 1 - 1e-6)];
  for (let d = 0; d < detectors; d++) {
    const offset = Math.min(Math.max(d - geometry.center, least), most);
    readLines(sinogram, turn, geometry, offset, angles, 0, line).forEach((value, view) => (views[view][d] = value));
  }
  const isWhole = views.map((view) => !view.includes(NaN));
  return { views: views.filter((_, k) => isWhole[k]), angles: angles.filter((_, k) => isWhole[k]) };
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

/** The first and last detector that saw more than air. An uneven background beyond them would pull on a long lever. */
function shadowOf(views: Float64Array[]): [first: number, last: number] {
  const [levels, squares] = [0, 1].map(() => new Float64Array(views[0].length));
  for (const view of views) {
    for (let d = 0; d < view.length; d++) {
      levels[d] += view[d] / views.length;
      squares[d] += view[d] ** 2 / views.length;
    }
  }
  const spreads = levels.map((level, d) => Math.sqrt(Math.max(squares[d] - level ** 2, 0)));
  const [calm, faint] = [AIR.varying * Math.min(spreads[0], spreads.at(-1)!), AIR.level * maxAbs(levels)];
  const seen = [...levels.keys()].filter((d) => spreads[d] > calm || Math.abs(levels[d]) > faint);
  return [Math.max((seen[0] ?? 0) - 2, 0), Math.min((seen.at(-1) ?? Infinity) + 2, levels.length - 1)];
}

/** Each view's centre of mass swings about the rotation axis as a sinusoid. */
export function centerOfMass({ views: whole, angles }: Views): Estimate {
  const [[first, last], middle] = [shadowOf(whole), whole[0].length >> 1];
  const views = whole.map((view) => view.subarray(first, last + 1));
  const air = Math.min(...[0, -1].map((edge) => views.reduce((sum, view) => sum + view.at(edge)!, 0) / views.length));
  // Noise in the air is no offset, and taking it for one would bias every view alike.
  const offset = Math.abs(air) > (4 * rms(views.map((view) => view[0] - air))) / Math.sqrt(views.length) ? air : 0;
  const levers = views[0].map((_, d) => first + d - middle);
  const mass = views.reduce((sum, view) => sum + total(view), 0) / views.length - offset * levers.length;
  const centres = Float64Array.from(views, (view) => (dot(view, levers) - offset * total(levers)) / mass);
  const { coefficient, length } = regress(centres, [...harmonic(angles, 1), new Float64Array(views.length).fill(1)]);
  const doubt = norm(centres) / Math.sqrt(views.length - 3) / length;
  const steps = centres.subarray(1).map((value, k) => value - centres[k]);
  return Math.abs(coefficient) < middle && doubt >= 0
    ? { center: middle + coefficient, doubt, excess: (2 * dot(centres, centres)) / dot(steps, steps) }
    : { center: middle, doubt: Infinity };
}
