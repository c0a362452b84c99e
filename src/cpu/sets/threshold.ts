import type { Vector, Workspace } from '../workspace.js';

/** Shorter runs are summed in JavaScript, as the call into WebAssembly would cost more than it saves. */
const SHORT_RUN = 32;

const loops = {
  /** Over the values above the threshold: sums ← their total excess, their count. */
  excess(values: Vector, count: number, threshold: number, sums: Vector): void {
    let total = 0;
    let above = 0;
    for (let i = 0; i < count; i++) {
      if (values[i] <= threshold) continue;
      total += values[i] - threshold;
      above++;
    }
    sums[0] = total;
    sums[1] = above;
  },
};

export type ThresholdFinder = (values: Float64Array, count: number, budget: number, guess: number) => number;

/**
 * Finds θ ≥ floor with Σ max(value − θ, 0) = budget + slope·θ, or the floor if the sum is already below there.
 * The sum is convex and piecewise linear, so Newton's method ends exactly, with no sort.
 */
export function thresholdFinder({ bind, vector }: Workspace, slope: 0 | 1, floor: number): ThresholdFinder {
  const [sums, fast] = [vector(2), bind(loops)];
  return (values, count, budget, guess) => {
    let threshold = Math.max(guess, floor);
    for (let pass = 0, previous = -1; ; pass++) {
      (count < SHORT_RUN ? loops : fast).excess(values, count, threshold, sums);
      const above = sums[1];
      // After the first step θ only rises, so a count that does not fall marks the last piece.
      if (above === previous || (pass > 1 && above > previous)) return threshold;
      previous = above;
      let next = threshold + (sums[0] - budget - slope * threshold) / (above + slope);
      if (above + slope === 0) {
        next = -Infinity;
        for (let i = 0; i < count; i++) next = Math.max(next, values[i] - budget);
      }
      next = Math.max(next, floor);
      if (next === threshold || Number.isNaN(next)) return threshold;
      threshold = next;
    }
  };
}
