/**
 * A scan as a function on directed lines, whatever its geometry. The ray to detector t of view β has the fan angle
 * γ = atan((t − center) · divergence). It is the line at angle β − γ and offset (t − center) cos γ, in detector widths.
 */
import type { Picture } from '../arrays.js';
import { median } from '../statistics.js';

export const DEGREE = Math.PI / 180;
/** Views are interpolated across gaps of up to this many usual steps. */
const WIDEST_GAP = 3.5;

export interface Geometry {
  center: number;
  /** A detector's width over the source's distance; 0 for parallel rays. */
  divergence: number;
}

const inTurn = (angle: number): number => angle - 360 * Math.floor(angle / 360);

/** The views in their order around the turn, starting after the widest gap. */
export class Turn {
  readonly order: number[];
  /** Rising, in degrees. */
  readonly angles: number[];
  /** The usual gap. */
  readonly step: number;
  /** What the views cover, with half a step at each end. */
  readonly span: number;

  constructor(given: readonly number[]) {
    const sorted = [...given.keys()].sort((a, b) => inTurn(given[a]) - inTurn(given[b]));
    const gaps = sorted.map((view, k) => inTurn(given[view]) - inTurn(given[sorted.at(k - 1)!]) + (k === 0 ? 360 : 0));
    const widest = gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b)));
    this.order = [...sorted.slice(widest), ...sorted.slice(0, widest)];
    this.angles = this.order.map((view, k) => inTurn(given[view]) + (k < sorted.length - widest ? 0 : 360));
    this.step = median(gaps.filter((gap, k) => k !== widest && gap > 1e-6)) || 180;
    this.span =
      gaps[widest] <= Math.min(WIDEST_GAP * this.step, 120) ? 360 : Math.min(360 - gaps[widest] + this.step, 360);
  }

  /** Whether some line was seen from both sides, beyond the seam of half a turn. */
  get overlaps(): boolean {
    return this.span > 180 + 2 * this.step;
  }

  /** The value at this angle of one given for each view, from `first` on. NaN where no view is near. */
  interpolate(values: Float64Array, first: number, wanted: number): number {
    const { angles, order, step } = this;
    const [last, start] = [angles.length - 1, angles[0] - (this.span < 360 ? step / 2 + 1e-6 : 0)];
    const angle = start + inTurn(wanted - start);
    if (angle > start + this.span + 2e-6) return NaN;
    let k = Math.min(Math.max(Math.floor((last * (angle - angles[0])) / (angles[last] - angles[0])) || 0, 0), last);
    while (k < last && angles[k + 1] <= angle) k++;
    while (k > 0 && (angles[k] > angle || (k === last && this.span < 360))) k--;
    const gap = k < last ? angles[k + 1] - angles[k] : angles[0] + 360 - angles[k];
    const [from, to] = [values[first + order[k]], values[first + order[k < last ? k + 1 : 0]]];
    if (gap > WIDEST_GAP * step)
      return Math.min(angle - angles[k], angles[k] + gap - angle) > step / 2
        ? NaN
        : angle - angles[k] < gap / 2
          ? from
          : to;
    return gap > 1e-6 ? from + ((to - from) * (angle - angles[k])) / gap : from;
  }
}

/** Fills `out` with the line integrals at one offset and these angles, plus `turned`. NaN stands where none was measured. */
export function readLines(
  { data, shape: [detectors, views] }: Picture,
  turn: Turn,
  { center, divergence }: Geometry,
  offset: number,
  angles: readonly number[],
  turned: number,
  out: Float64Array,
): Float64Array {
  const fan = Math.asin(offset * divergence);
  const place = center + offset / Math.cos(fan);
  if (!(place >= 0 && place <= detectors - 1 && detectors > 1)) return out.fill(NaN);
  const below = Math.min(Math.floor(place), detectors - 2);
  for (let k = 0; k < angles.length; k++) {
    const angle = angles[k] + turned + fan / DEGREE;
    const from = turn.interpolate(data, below * views, angle);
    out[k] =
      place === below ? from : from + (place - below) * (turn.interpolate(data, (below + 1) * views, angle) - from);
  }
  return out;
}

export const offsetOf = ({ center, divergence }: Geometry, detector: number): number =>
  (detector - center) / Math.hypot(1, (detector - center) * divergence);
