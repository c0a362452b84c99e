/**
 * The magnitude of a complex value A with Gaussian noise σ in each part, as in MRI. Its mean square is A² + 2σ². Its mean m
 * has m² = A² + σ² + 0.897 σ⁴ / m², which is exact at A = 0 and gives A to within 0.02 σ elsewhere.
 * shaders/frames/rician.wgsl has the same formula.
 */
import { product } from '../../base/vectors.js';
import { median, quantile, rms } from '../statistics.js';
import type { Blocks } from './blocks.js';
import { pooled, type Level } from './level.js';
import { overallLevel, type NoiseModel } from './model.js';

/** m² where A = 0, in units of σ². */
const FLOOR = Math.PI / 2;
const FLOOR_TERM = FLOOR * (FLOOR - 1);
/** Where the model has its knots, as m² against the floor's. */
const KNOTS = [1, 1.3, 1.8, 3, 6, 16, 1e3];
/** The darkest blocks are at most `spread` times as bright as this share of them all. Air has between these multiples of its ratio. */
const AIR = { share: 0.05, spread: 1.3, ratios: [0.85, 1.15] };

/** The true value whose magnitudes have this mean. */
export function withoutBias(mean: number, sigma: number): number {
  const square = mean * mean;
  const variance = sigma * sigma;
  return mean > 0 && square > FLOOR * variance
    ? Math.sqrt(Math.max(square - variance - (FLOOR_TERM * variance * variance) / square, 0))
    : 0;
}

/** Magnitudes vary less than σ in the dark. */
export function ricianModel(sigma: number): NoiseModel {
  const knots = sigma > 0 ? KNOTS : KNOTS.slice(-1);
  return {
    frequencies: [0],
    levels: [[sigma]],
    brightness: {
      at: knots.map((knot) => sigma * Math.sqrt(FLOOR * knot)),
      factors: knots.map((knot) => Math.sqrt(1 - (FLOOR - 1) / knot)),
    },
  };
}

/** A model's σ is its level in the light. */
export const sigmaOf = (model: NoiseModel): number => overallLevel(model) * model.brightness.factors.at(-1)!;

/** σ from the darkest blocks, if they are air: their variance then has a fixed ratio to their squared mean, which tells σ closely. */
function noiseOfAir({ shape, count, spectra }: Blocks): number | undefined {
  const volume = product(shape);
  const means = new Float64Array(count).map((_, block) => spectra[block * volume] / Math.sqrt(volume));
  const brightest = AIR.spread * quantile(means, AIR.share);
  const darkest = [...means.keys()].filter((block) => means[block] <= brightest);
  const mean = median(darkest.map((block) => means[block]));
  const variance = median(darkest.map((block) => rms(spectra.subarray(block * volume + 1, (block + 1) * volume)) ** 2));
  const ratio = variance / mean ** 2 / (2 / FLOOR - 1);
  return ratio > AIR.ratios[0] && ratio < AIR.ratios[1] ? mean / Math.sqrt(FLOOR) : undefined;
}

/** Without air, σ comes from the variance at each brightness, which is σ² − 0.897 σ⁴ / m². */
export function ricianNoise(blocks: Blocks, levels: Level[]): number {
  const each = levels.map(({ brightness, variance, doubt }) => {
    const gain = 2 / (1 + Math.sqrt(Math.max(1 - (4 * FLOOR_TERM * variance) / brightness ** 2, 0)));
    return { brightness, variance: Math.min(gain * variance, brightness ** 2 / FLOOR), doubt: gain * doubt };
  });
  return noiseOfAir(blocks) ?? Math.sqrt(pooled(each.filter(({ variance }) => variance > 0)).variance);
}
