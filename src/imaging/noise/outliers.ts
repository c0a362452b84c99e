/**
 * Finds readings that say nothing of the scene: hot and dead pixels, salt and pepper, spikes. Such a value stands clear
 * of all its neighbours, and leaves them untouched. A line has neighbours like itself, and a star or a bead lifts the
 * nearest ones above the next. shaders/frames/outliers.wgsl applies the same rule on a device.
 */
import { eachLine, type Samples, type Scene } from '../layout.js';

export interface OutlierRule {
  /** An outlier clears its neighbours by this much at the scene's lowest value and at its highest, with its square linear between. */
  least: [number, number];
  /** And by this many times their spread. */
  ratio: number;
  low: number;
  high: number;
  /** Whether values at `low` and `high` are suspect, and may lie side by side. */
  isSalted: boolean;
}

/** A spot whose nearest neighbours stand this share of its height above the next has wings: its width is over 0.45 pixels. */
export const WINGS = 0.08;

/** The nearest neighbours and then the next, as steps in rows and in pixels. */
// prettier-ignore
const AROUND = {
  picture: [[-1, 0], [1, 0], [0, -1], [0, 1], [-1, -1], [-1, 1], [1, -1], [1, 1]],
  signal: [[0, -1], [0, 1], [0, -2], [0, 2]],
};

const mirrored = (at: number, length: number): number => Math.max(Math.min(Math.abs(at), 2 * length - 2 - at), 0);

/** For an outlier, the mean of its neighbours. */
function standInFor(
  value: number,
  around: Float64Array,
  { least, ratio, low, high, isSalted }: OutlierRule,
): number | undefined {
  const isSalt = (each: number): boolean => isSalted && (each === low || each === high);
  let [lowest, highest, total, count, wings] = [Infinity, -Infinity, 0, 0, 0];
  for (let k = 0; k < around.length; k++) {
    wings += ((2 * k < around.length ? 2 : -2) * around[k]) / around.length;
    if (isSalt(around[k])) continue;
    lowest = Math.min(lowest, around[k]);
    highest = Math.max(highest, around[k]);
    total += around[k];
    count++;
  }
  const share = Math.min(Math.max((Math.max(value, highest) - low) / (high - low), 0), 1);
  const needed = Math.sqrt(least[0] ** 2 + share * (least[1] ** 2 - least[0] ** 2));
  const [height, clearance] = [value - total / count, Math.max(value - highest, lowest - value)];
  const isOutlier = isSalt(value)
    ? 2 * count >= around.length && Math.abs(height) > needed
    : count > 0 && clearance > Math.max(needed, ratio * (highest - lowest)) && wings / height < WINGS;
  return isOutlier ? total / count : undefined;
}

/**
 * The first place from `at` on that neither `least` nor the spread of four neighbours rules out; else `end`. Noise
 * hardly ever passes this test, which keeps its one branch predictable.
 */
function nextSuspect(
  samples: Samples,
  at: number,
  end: number,
  step: number,
  near: Int32Array,
  ratio: number,
  least: number,
): number {
  const [toFirst, toSecond, toThird, toFourth] = [near[0], near[1], near[2], near[3]];
  for (; at < end; at += step) {
    const first = samples[at + toFirst];
    const third = samples[at + toThird];
    const gaps =
      Math.abs(first - samples[at + toSecond]) + Math.abs(third - samples[at + toFourth]) + Math.abs(first - third);
    const clearance = Math.abs(samples[at] - first);
    if (Number(3 * clearance > ratio * gaps) & Number(clearance > least)) return at;
  }
  return end;
}

const stepsOf = ({ sides }: Scene): number[][] => (sides[1] > 1 ? AROUND.picture : AROUND.signal);

const offsetsAt = (scene: Scene, row: number, pixel: number): Int32Array =>
  Int32Array.from(
    stepsOf(scene),
    ([rise, run]) =>
      (mirrored(row + rise, scene.sides[1]) - row) * scene.strides[1] +
      (mirrored(pixel + run, scene.sides[2]) - pixel) * scene.strides[2],
  );

/** How far each of these values stands above its neighbours, and the nearest of those above the next. */
export function dotsAt(scene: Scene, places: number[]): { height: number; lift: number }[] {
  const [{ samples, scale }, offsets] = [scene, offsetsAt(scene, 1 % scene.sides[1], Math.min(2, scene.sides[2] - 2))];
  return places.map((i) => {
    let [height, lift] = [scale * samples[i], 0];
    offsets.forEach((offset, k) => {
      const share = (scale * (samples[i + offset] ?? samples[i - offset] ?? 0)) / offsets.length;
      height -= share;
      lift += 2 * k < offsets.length ? 2 * share : -2 * share;
    });
    return { height, lift };
  });
}

/** Their indices among the samples. A volume's planes are taken one by one. `means` is given the mean of each one's neighbours. */
export function findOutliers(scene: Scene, rule: OutlierRule, means?: Map<number, number>): number[] {
  const { samples, scale, sides, strides } = scene;
  const [[, rows, pixels, colours], [, , across, apart]] = [sides, strides];
  const [found, around] = [[] as number[], new Float64Array(stepsOf(scene).length)];
  if (pixels < 3) return found;
  const least = Math.min(...rule.least) / scale;
  const search = (from: number, count: number, offsets: Int32Array): void => {
    for (let i = from, end = from + count * across; i < end; i += across) {
      // Salt among the neighbours does not count towards their spread.
      if (!rule.isSalted && (i = nextSuspect(samples, i, end, across, offsets, rule.ratio, least)) === end) return;
      for (let k = 0; k < offsets.length; k++) around[k] = scale * samples[i + offsets[k]];
      const mean = standInFor(scale * samples[i], around, rule);
      if (mean === undefined) continue;
      found.push(i);
      means?.set(i, mean);
    }
  };
  // Within a run of pixels, the neighbours lie at the same offsets.
  const firsts = [...new Set([0, 1, 2, Math.max(pixels - 2, 2), pixels - 1])];
  const runsOf = (row: number): { first: number; count: number; offsets: Int32Array }[] =>
    firsts.map((first, k) => ({
      first,
      count: (firsts[k + 1] ?? pixels) - first,
      offsets: offsetsAt(scene, row, first),
    }));
  const innerRuns = runsOf(1);
  eachLine(scene, (start, _, row) => {
    const runs = row > 0 && row < rows - 1 ? innerRuns : runsOf(row);
    for (let colour = 0; colour < colours; colour++)
      for (const { first, count, offsets } of runs) search(start + colour * apart + first * across, count, offsets);
  });
  return found;
}
