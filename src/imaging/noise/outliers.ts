/**
 * Finds readings that say nothing of the scene: hot and dead pixels, salt and pepper, spikes. Such a value stands clear
 * of all its neighbours, and leaves them untouched. A line has neighbours like itself, and a star or a bead lifts the
 * nearest ones above the next. shaders/frames/outliers.wgsl applies the same rule on a device.
 */
import { eachLine, type Scene } from '../layout.js';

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

function isOutlier(value: number, around: Float64Array, { least, ratio, low, high, isSalted }: OutlierRule): boolean {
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
  if (isSalt(value)) return 2 * count >= around.length && Math.abs(height) > needed;
  return count > 0 && clearance > Math.max(needed, ratio * (highest - lowest)) && wings / height < WINGS;
}

/** Their indices among the samples. A volume's planes are taken one by one. */
export function findOutliers(scene: Scene, rule: OutlierRule): number[] {
  const { samples, scale, sides, strides } = scene;
  const [[, rows, pixels, colours], [, down, across, apart]] = [sides, strides];
  const steps = rows > 1 ? AROUND.picture : AROUND.signal;
  const [found, around, least] = [[] as number[], new Float64Array(steps.length), Math.min(...rule.least) / scale];
  if (pixels < 3) return found;
  eachLine(scene, (start, _, row) => {
    for (let colour = 0; colour < colours; colour++) {
      for (let pixel = 0, i = start + colour * apart; pixel < pixels; pixel++, i += across) {
        const value = samples[i];
        // Nearly every value is near the one before or after it, which settles it.
        const before = samples[pixel > 0 ? i - across : i + across];
        const after = samples[pixel + 1 < pixels ? i + across : i - across];
        if (!rule.isSalted && (Math.abs(value - before) <= least || Math.abs(value - after) <= least)) continue;
        for (let k = 0; k < steps.length; k++)
          around[k] =
            scale *
            samples[
              i +
                (mirrored(row + steps[k][0], rows) - row) * down +
                (mirrored(pixel + steps[k][1], pixels) - pixel) * across
            ];
        if (isOutlier(scale * value, around, rule)) found.push(i);
      }
    }
  });
  return found;
}
