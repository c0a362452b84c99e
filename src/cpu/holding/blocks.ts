/** A guide's block DCT against a level σ for each coefficient; see `weighBlocks` and what follows it in solver/holder.ts. */
import { RULE } from '../../solver/holder.js';
import { blocksOf, longestSides, type Block, type Strips } from '../operators/strips.js';
import type { Vector } from '../workspace.js';

export type Guided = [...Strips, guide: Vector, rule: Vector, level: number, variances: Vector | undefined];

/** The entry of a block that lies this many quarters along each axis. */
const quartersIn = ({ sides, places }: Block, quarters: number): number =>
  places[sides.reduce((at, side) => at * side + ((quarters * side) >> 2), 0)];

/** One part's blocks, with the guide's coefficients and their σ. A block that an edge cuts short takes the nearest band of a whole one. */
function* guidedBlocks(
  part: number,
  [parts, layout, matrices, , guide, rule, level, variances]: Guided,
): Generator<Block & { coefficients: number[]; sigmas: number[] }> {
  const whole = longestSides(layout);
  for (const block of blocksOf(part, parts, layout, matrices)) {
    const coefficients = block.transform(
      block.places.map((i) => guide[i]),
      false,
    );
    const mean = coefficients[0] / Math.sqrt(coefficients.length);
    let [variance] = rule;
    for (let at = 1; at < 3 * RULE.segments; at += 3)
      variance += rule[at + 2] * Math.min(Math.max(mean - rule[at], 0), rule[at + 1]);
    if (variances) variance *= (variances[quartersIn(block, 1)] + variances[quartersIn(block, 3)]) / 2;
    const bands = block.sides.reduce(
      (outer: number[], n, axis) =>
        outer.flatMap((band) =>
          Array.from({ length: n }, (_, k) => band * whole[axis] + Math.floor((k * whole[axis] + (n >> 1)) / n)),
        ),
      [0],
    );
    const sigmas = bands.map((band) => level * Math.sqrt(Math.max(variance, 0)) * rule[RULE.levelsAt + band]);
    yield { ...block, coefficients, sigmas };
  }
}

const weightOf = (coefficient: number, sigma: number, height: number): number =>
  sigma && height * sigma * (sigma / (Math.abs(coefficient) + sigma));

export const blockLoops = {
  weighBlocks(part: number, ...args: [...Guided, height: number, weight: Vector]): void {
    const [height, weight] = [args[8], args[9]];
    for (const { places, coefficients, sigmas } of guidedBlocks(part, args.slice(0, 8) as Guided))
      places.forEach((i, k) => (weight[i] = weightOf(coefficients[k], sigmas[k], height)));
  },

  /** The last argument is scratch for the SIMD twin. */
  shrinkBlocks(part: number, ...args: [...Guided, height: number, x: Vector, weights: Vector]): void {
    const [height, x] = [args[8], args[9]];
    for (const { places, transform, coefficients, sigmas } of guidedBlocks(part, args.slice(0, 8) as Guided)) {
      const shrunk = transform(
        places.map((i) => x[i]),
        false,
      ).map(
        (value, k) => Math.sign(value) * Math.max(Math.abs(value) - weightOf(coefficients[k], sigmas[k], height), 0),
      );
      transform(shrunk, true).forEach((value, k) => (x[places[k]] = value));
    }
  },

  thresholdBlocks(part: number, ...args: [...Guided, total: Vector, count: Vector]): void {
    const [total, count] = [args[8], args[9]];
    for (const { places, transform, coefficients, sigmas } of guidedBlocks(part, args.slice(0, 8) as Guided)) {
      const kept = sigmas.map((sigma, k) => Math.abs(coefficients[k]) >= sigma);
      const share = (kept.length / Math.max(kept.filter(Boolean).length, 1)) ** 2;
      transform(
        coefficients.map((value, k) => (kept[k] ? value : 0)),
        true,
      ).forEach((value, k) => {
        total[places[k]] += share * value;
        count[places[k]] += share;
      });
    }
  },
};
