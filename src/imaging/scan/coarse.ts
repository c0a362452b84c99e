/**
 * How well any image at all explains a reading of a scan. The views are blurred until a few hundred points can stand for
 * the object, and those are fitted by least squares. What is left does not depend on a prior, or on when a solver stops.
 */
import { dot, noiseVector, total } from '../../base/vectors.js';
import type { Picture } from '../arrays.js';
import { DEGREE, type Geometry } from './lines.js';

/** A sinogram, with a claim about its rays. */
export interface Reading extends Geometry {
  sinogram: Picture;
  angles: number[];
}

/** The points across the image, and the blur as a share of their distance. With less blur, detail between them would count as misfit. */
const GRID = { points: 20, blur: 0.8 };
/** The blur is cut off at this many standard deviations, and kept this many from an edge that the object covers. */
const [REACH, MARGIN] = [3.8, 2.5];
/** No point lies further out than this share of the source's distance. */
const NEAREST_SOURCE = 0.8;
/** A reading that fits all but this share of pure noise fits anything, and is not judged. */
const LEAST_FREEDOM = 0.02;
/** Neighbouring views are averaged down to this many, while they span no more than so many degrees. */
const VIEWS = { most: 64, degrees: 6 };
/** An object that covers an edge of the detectors is given this many times their reach. */
const OVERHANG = 1.5;
/** Points that the views can hardly tell apart are held to 0 by this share of the usual point's weight. */
const RIDGE = 1e-7;

/** Runs of neighbouring views; or single ones, where a run would span too wide an angle. */
function pickViews(angles: number[]): number[][] {
  const length = Math.ceil(angles.length / VIEWS.most);
  const count = Math.floor(angles.length / length);
  const runs = Array.from({ length: count }, (_, k) => {
    const first = Math.round((k * (angles.length - length)) / Math.max(count - 1, 1));
    return Array.from({ length }, (__, j) => first + j);
  });
  const isNarrow = runs.every((run) => run.every((view) => Math.abs(angles[view] - angles[run[0]]) <= VIEWS.degrees));
  return isNarrow ? runs : runs.map((run, k) => [run[Math.round((k * (length - 1)) / Math.max(count - 1, 1))]]);
}

/** Solves in place, for each right side, with the lower triangle of a positive definite matrix. */
function solveNormal(matrix: Float64Array, size: number, sides: Float64Array[]): void {
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = matrix[i * size + j];
      for (let k = 0, a = i * size, b = j * size; k < j; k++) sum -= matrix[a + k] * matrix[b + k];
      matrix[i * size + j] = i === j ? Math.sqrt(sum) : sum / matrix[j * size + j];
    }
  }
  for (const x of sides) {
    for (let i = 0; i < size; i++)
      x[i] = (x[i] - dot(matrix.subarray(i * size, i * size + i), x.subarray(0, i))) / matrix[i * size + i];
    for (let i = size - 1; i >= 0; i--) {
      x[i] /= matrix[i * size + i];
      for (let k = 0; k < i; k++) x[k] -= matrix[i * size + k] * x[i];
    }
  }
}

interface Row {
  points: number[];
  weights: number[];
}

/** What least squares leaves of each of `data`. */
function leftOver(rows: Row[], size: number, data: Float64Array[]): Float64Array[] {
  const [normal, sides] = [new Float64Array(size * size), data.map(() => new Float64Array(size))];
  const [places, values] = [new Int32Array(size), new Float64Array(size)];
  rows.forEach(({ points, weights }, ray) => {
    places.set(points);
    values.set(weights);
    for (let a = 0; a < points.length; a++) {
      for (let b = 0, at = places[a] * size, weight = values[a]; b <= a; b++)
        normal[at + places[b]] += weight * values[b];
      for (let k = 0; k < sides.length; k++) sides[k][points[a]] += weights[a] * data[k][ray];
    }
  });
  const ridge =
    (RIDGE * rows.reduce((sum, { weights }) => weights.reduce((more, weight) => more + weight ** 2, sum), 0)) / size;
  for (let i = 0; i < size; i++) normal[i * size + i] += ridge;
  solveNormal(normal, size, sides);
  return sides.map((x, k) =>
    Float64Array.from(rows, ({ points, weights }, ray) =>
      points.reduce((left, point, a) => left - weights[a] * x[point], data[k][ray]),
    ),
  );
}

/** The mean square of what is left of a [views, places] table when each row's and each column's mean is taken off. */
function interactionOf(table: Float64Array, places: number): number {
  const [rows, columns] = [new Float64Array(table.length / places), new Float64Array(places)];
  table.forEach(
    (value, i) => ((rows[Math.floor(i / places)] += value / places), (columns[i % places] += value / rows.length)),
  );
  const level = total(table) / table.length;
  return (
    table.reduce(
      (sum, value, i) => sum + (value - rows[Math.floor(i / places)] - columns[i % places] + level) ** 2,
      0,
    ) / table.length
  );
}

/** Rivals are compared on the same blurred readings, so those are made for the reading that was given. */
export class CoarseScan {
  /** The variance that the blur leaves of white noise with σ = 1. */
  readonly noiseGain: number;
  /** The mean square of what moves across the detectors as the object turns. */
  readonly motion: number;
  private readonly runs: number[][];
  private readonly places: number[];
  private readonly radius: number;
  private readonly pitch: number;
  /** The readings, and white noise that went through the same blur. */
  private readonly data: Float64Array[];

  constructor({ sinogram, angles, center }: Reading, isCut: boolean) {
    const [detectors, views] = sinogram.shape;
    this.radius = (isCut ? OVERHANG : 1) * (Math.max(center, detectors - 1 - center) + 0.5);
    this.pitch = Math.max((2 * this.radius) / GRID.points, 1 / GRID.blur);
    const [blur, runs] = [GRID.blur * this.pitch, (this.runs = pickViews(angles))];
    // The blur must not reach past an edge where the object goes on.
    const margin = isCut ? MARGIN * blur : 0;
    const count = Math.max(Math.floor((detectors - 1 - 2 * margin) / this.pitch) + 1, 1);
    this.places = Array.from({ length: count }, (_, k) => (detectors - 1) / 2 + (k - (count - 1) / 2) * this.pitch);
    const noise = noiseVector(detectors * runs.length);
    const averaged = noise.map((_, i) => {
      const [run, first] = [runs[i % runs.length], Math.floor(i / runs.length) * views];
      return run.reduce((sum, view) => sum + sinogram.data[first + view], 0) / run.length;
    });
    this.data = [averaged, noise].map((values) => {
      const blurred = new Float64Array(runs.length * count);
      this.places.forEach((place, k) => {
        for (let d = Math.ceil(place - REACH * blur); d <= place + REACH * blur; d++) {
          const weight = Math.exp(-0.5 * ((d - place) / blur) ** 2) / (blur * Math.sqrt(2 * Math.PI));
          // Past the edges the air goes on.
          const first = Math.min(Math.max(d, 0), detectors - 1) * runs.length;
          for (let view = 0; view < runs.length; view++) blurred[view * count + k] += weight * values[first + view];
        }
      });
      return blurred;
    });
    this.noiseGain = 1 / (2 * Math.sqrt(Math.PI) * blur * runs[0].length);
    this.motion = interactionOf(this.data[0], count);
  }

  /** The mean square that is left unexplained. A reading with more freedom fits noise better too, and is charged for that. */
  unexplained({ angles, center, divergence }: Omit<Reading, 'sinogram'>): number {
    const { runs, places, pitch, data } = this;
    const radius = Math.min(this.radius + pitch / 2, NEAREST_SOURCE / Math.abs(divergence));
    const line = Array.from(
      { length: 2 * Math.floor(radius / pitch) + 1 },
      (_, k) => (k - Math.floor(radius / pitch)) * pitch,
    );
    const grid = line.flatMap((u) => line.filter((v) => Math.hypot(u, v) <= radius).map((v) => [u, v]));
    const rows = runs.flatMap((run, view) => {
      const angle = (DEGREE * run.reduce((sum, each) => sum + angles[each], 0)) / run.length;
      const [cos, sin, own] = [Math.cos(angle), Math.sin(angle), places.map((): Row => ({ points: [], weights: [] }))];
      grid.forEach(([u, v], point) => {
        const depth = 1 + divergence * (v * cos - u * sin);
        const shift = (u * cos + v * sin) / depth;
        const [gain, at] = [Math.sqrt(1 + (shift * divergence) ** 2) / depth, (center + shift - places[0]) / pitch];
        for (
          let k = Math.max(Math.ceil(at - REACH * GRID.blur), 0);
          k <= Math.min(at + REACH * GRID.blur, places.length - 1);
          k++
        ) {
          own[k].points.push(point);
          own[k].weights.push(gain * Math.exp(-0.5 * ((k - at) / GRID.blur) ** 2));
        }
      });
      // Each view has a level of its own, so that a beam that drifts is not blamed on the geometry.
      for (const { points, weights } of own) [points[points.length], weights[weights.length]] = [grid.length + view, 1];
      return own;
    });
    const [left, ofNoise] = leftOver(rows, grid.length + runs.length, data);
    const freedom = dot(ofNoise, ofNoise) / dot(data[1], data[1]);
    return freedom > LEAST_FREEDOM ? dot(left, left) / left.length / freedom : NaN;
  }
}
