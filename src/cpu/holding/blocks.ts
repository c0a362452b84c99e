/** A guide's block DCT against a level σ for each coefficient; see `weighBlocks` and `thresholdBlocks` in solver/holder.ts. */
import { RULE } from '../../solver/holder.js';
import { blocksOf, longestSides, type Block } from '../operators/strips.js';
import type { Vector } from '../workspace.js';

/** A block that an edge cuts short takes the nearest band of a whole one. */
function levelsOf({ sides }: Block, coefficients: number[], layout: Int32Array, rule: Vector, level: number): number[] {
  const mean = coefficients[0] / Math.sqrt(coefficients.length);
  let [variance] = rule;
  for (let at = 1; at < 3 * RULE.segments; at += 3)
    variance += rule[at + 2] * Math.min(Math.max(mean - rule[at], 0), rule[at + 1]);
  const whole = longestSides(layout);
  const bands = sides.reduce(
    (outer: number[], n, axis) =>
      outer.flatMap((band) =>
        Array.from({ length: n }, (_, k) => band * whole[axis] + Math.floor((k * whole[axis] + (n >> 1)) / n)),
      ),
    [0],
  );
  return bands.map((band) => level * Math.sqrt(Math.max(variance, 0)) * rule[RULE.levelsAt + band]);
}

export const blockLoops = {
  weighBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _scratch: Vector,
    guide: Vector,
    rule: Vector,
    level: number,
    height: number,
    weight: Vector,
  ): void {
    for (const block of blocksOf(part, parts, layout, matrices)) {
      const coefficients = block.transform(
        block.places.map((i) => guide[i]),
        false,
      );
      levelsOf(block, coefficients, layout, rule, level).forEach((sigma, k) => {
        weight[block.places[k]] = sigma && height * sigma * (sigma / (Math.abs(coefficients[k]) + sigma));
      });
    }
  },

  thresholdBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _scratch: Vector,
    guide: Vector,
    rule: Vector,
    level: number,
    total: Vector,
    count: Vector,
  ): void {
    for (const block of blocksOf(part, parts, layout, matrices)) {
      const coefficients = block.transform(
        block.places.map((i) => guide[i]),
        false,
      );
      const kept = levelsOf(block, coefficients, layout, rule, level).map(
        (sigma, k) => Math.abs(coefficients[k]) >= sigma,
      );
      const share = (kept.length / Math.max(kept.filter(Boolean).length, 1)) ** 2;
      block
        .transform(
          coefficients.map((value, k) => (kept[k] ? value : 0)),
          true,
        )
        .forEach((value, k) => {
          total[block.places[k]] += share * value;
          count[block.places[k]] += share;
        });
    }
  },
};
