/**
 * Compares the lines that were measured from both sides. They agree for the right geometry, however much of the object
 * lies beyond the detectors. Half a turn has such lines only where its last view meets its first.
 */
import type { Picture } from '../arrays.js';
import { filterAxes } from '../filters.js';
import { readLines, type Geometry, type Turn } from './lines.js';
import type { Estimate } from './moments.js';

/** At most this many angles and offsets are compared, and this many centres tried before the best is refined. */
const MOST = { angles: 32, offsets: 64, centers: 400 };
/** Interpolation would otherwise calm the noise at some centres more than at others. Its values are then alike over about 4 detectors. */
const SMOOTHING = Float64Array.of(1, 4, 6, 4, 1).map((tap) => tap / 16);
const ALIKE = 4;
/** The two sides share at least this many offsets, or at a seam, whose one pair of views matches by chance, this share of the detectors. */
const OVERLAP = { offsets: 2, seam: 0.25 };
/** Sides that differ by more than this share of their variance are not the same lines. */
const WORST_MATCH = 0.25;

/** Where `score` is least: the best of these rising candidates, refined between its neighbours by golden sections. */
export function leastOf(score: (at: number) => number, candidates: number[], sections = 12): number {
  const scores = candidates.map(score);
  const best = scores.indexOf(scores.reduce((a, b) => Math.min(a, b)));
  let [low, at, high, least] = [
    candidates[best - 1] ?? candidates[best],
    candidates[best],
    candidates[best + 1] ?? candidates[best],
    scores[best],
  ];
  for (let section = 0; section < sections; section++) {
    const tried = at + 0.382 * (high - at > at - low ? high - at : low - at);
    const value = score(tried);
    if (value < least) [low, high, at, least] = tried > at ? [at, high, tried, value] : [low, at, tried, value];
    else [low, high] = tried > at ? [low, tried] : [tried, high];
  }
  return at;
}

export class Mirror {
  private readonly smooth: Picture;
  private readonly angles: number[];

  constructor(
    sinogram: Picture,
    private readonly turn: Turn,
  ) {
    this.smooth = filterAxes(sinogram, SMOOTHING, [0]);
    const twice = Math.min(Math.max(turn.span - 180, 0), 180);
    const length = Math.min(Math.round(twice / turn.step) + 1, MOST.angles);
    this.angles = Array.from({ length }, (_, k) => turn.angles[0] - turn.step / 2 + (twice * (k + 0.5)) / length);
  }

  /** The mean square of the two sides' difference, that as a share of their variance, and how many lines it rests on. */
  compare(geometry: Geometry, mostOffsets = Infinity): { error: number; share: number; count: number } {
    const { smooth, turn, angles } = this;
    const reach = Math.min(geometry.center, smooth.shape[0] - 1 - geometry.center);
    const [front, back] = [0, 1].map(() => new Float64Array(angles.length));
    let [errors, sum, squares, count] = [0, 0, 0, 0];
    for (
      let step = Math.max(1, (2 * reach) / mostOffsets), offset = -step * Math.floor(reach / step);
      offset <= reach;
      offset += step
    ) {
      readLines(smooth, turn, geometry, offset, angles, 0, front);
      readLines(smooth, turn, geometry, -offset, angles, 180, back);
      for (let k = 0; k < angles.length; k++) {
        if (Number.isNaN(front[k] + back[k])) continue;
        errors += (front[k] - back[k]) ** 2;
        sum += front[k] + back[k];
        squares += front[k] ** 2 + back[k] ** 2;
        count++;
      }
    }
    const variance = squares - sum ** 2 / (2 * count);
    return variance > 1e-12 * squares
      ? { error: errors / count, share: errors / variance, count }
      : { error: Infinity, share: Infinity, count };
  }

  center(divergence: number): Estimate {
    const [detectors] = this.smooth.shape;
    const margin = this.turn.overlaps ? OVERLAP.offsets : OVERLAP.seam * detectors;
    const step = Math.max(1, detectors / MOST.centers);
    const places = Array.from(
      { length: Math.max(Math.floor((detectors - 1 - 2 * margin) / step) + 1, 1) },
      (_, k) => margin + k * step,
    );
    const rough = leastOf((center) => this.compare({ center, divergence }, MOST.offsets).share, places);
    const errorAt = (center: number): number => this.compare({ center, divergence }).error;
    const center = leastOf(errorAt, [rough - step, rough, rough + step]);
    const { error, share, count } = this.compare({ center, divergence });
    const rise = Math.min(errorAt(center - 1), errorAt(center + 1)) - error;
    return { center, doubt: share < WORST_MATCH && rise > 0 ? Math.sqrt((ALIKE * error) / (count * rise)) : Infinity };
  }
}
