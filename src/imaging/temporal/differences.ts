/**
 * Measures noise from the difference of two frames. One frame cannot tell grain from texture, but two can: where the
 * camera stood still, the picture's strong edges are missing from their difference, and what is left is new noise.
 */
import type { Scene } from '../layout.js';
import { interpolate, isColoured, overallLevel, type NoiseModel } from '../noise/model.js';
import { mean, median } from '../statistics.js';

/** As in `TileNoise`, at a brightness factor of 1. */
export interface FreshNoise {
  fine: number;
  coarse: number[];
}

/** Patches of this side are sampled, up to this many. Cells of 2 × 2 and of 4 × 4 pixels give the coarse noise. */
const [SIDE, MOST_PATCHES, FEWEST_PATCHES] = [8, 600, 24];
/** This share of the patches, the busiest, are the witnesses. Their differences may have this many times the usual variance. */
const WITNESSES = { share: 0.2, unchanged: 1.5 };
/** They must also hold this many times the noise's variance as scenery, or their stillness shows nothing. */
const LEAST_SCENERY = 2.5;
/** Less than this share of the model's noise is noise that repeats. A model of grain is up to three times too wide. */
const LEAST_SHARE = { white: 0.9, grain: 0.35 };
const COMPONENTS = [
  [1, 1, 1].map((each) => each / Math.sqrt(3)),
  [1, 0, -1].map((each) => each / Math.sqrt(2)),
  [1, -2, 1].map((each) => each / Math.sqrt(6)),
];

interface Patch {
  /** Variances: of the first frame about its mean, and of one frame's noise in a pixel and in each component's cells. */
  scenery: number;
  fine: number;
  coarse: number[];
}

function patchAt(first: Scene, second: Scene, corner: number, { brightness }: NoiseModel): Patch {
  const [colours, [, down, across, apart]] = [first.sides[3], first.strides];
  const read = ({ samples, scale, offset }: Scene): number[] =>
    Array.from({ length: SIDE * SIDE * colours }, (_, k) => {
      const pixel = Math.floor(k / colours);
      return (
        scale *
        samples[offset + corner + Math.floor(pixel / SIDE) * down + (pixel % SIDE) * across + (k % colours) * apart]
      );
    });
  const [before, after] = [read(first), read(second)];
  const factor = interpolate(brightness.at, brightness.factors, mean(before)) || 1;
  const changes = after.map((value, k) => (value - before[k]) / factor / Math.SQRT2);
  const lights = Array.from({ length: colours }, (_, c) => mean(before.filter((_, k) => k % colours === c)));
  const cellsOf = (side: number, weights: number[]): number => {
    const sums = new Float64Array((SIDE / side) ** 2);
    changes.forEach((change, k) => {
      const pixel = Math.floor(k / colours);
      sums[Math.floor(pixel / SIDE / side) * (SIDE / side) + Math.floor((pixel % SIDE) / side)] +=
        weights[k % colours] * change;
    });
    return mean([...sums].map((sum) => (sum / side) ** 2));
  };
  return {
    scenery: mean(before.map((value, k) => ((value - lights[k % colours]) / factor) ** 2)),
    fine: mean(changes.map((change) => change ** 2)),
    coarse: (colours > 1 ? COMPONENTS : [[1]]).map((weights) => Math.max(cellsOf(2, weights), cellsOf(4, weights))),
  };
}

/** Undefined where the scene moved, shows no edges to tell that by, or repeats its noise. */
export function freshNoiseBetween(first: Scene, second: Scene, model: NoiseModel): FreshNoise | undefined {
  const [[planes, ...sides], { strides }] = [first.sides, first];
  const [rows, columns] = sides.slice(0, 2).map((side) => Math.floor(side / SIDE));
  const [all, count] = [planes * rows * columns, Math.min(planes * rows * columns, MOST_PATCHES)];
  const patches = Array.from({ length: count }, (_, k) => {
    const at = Math.floor((k * all) / count);
    const place = [Math.floor(at / columns / rows), SIDE * (Math.floor(at / columns) % rows), SIDE * (at % columns)];
    return patchAt(first, second, place[0] * strides[0] + place[1] * strides[1] + place[2] * strides[2], model);
  }).filter(({ scenery }) => scenery > 0);
  if (patches.length < FEWEST_PATCHES) return undefined;
  const usual = median(patches.map(({ fine }) => fine));
  const witnesses = patches
    .toSorted((a, b) => b.scenery - a.scenery)
    .slice(0, Math.ceil(WITNESSES.share * patches.length));
  const isStill =
    median(witnesses.map(({ fine }) => fine)) <= WITNESSES.unchanged * usual &&
    median(witnesses.map(({ scenery }) => scenery)) >= LEAST_SCENERY * usual;
  const least = LEAST_SHARE[isColoured(model) ? 'grain' : 'white'] * overallLevel(model);
  if (!isStill || !(Math.sqrt(usual) > least)) return undefined;
  // What moved is left out, and the mean of the rest is the variance.
  const quiet = patches.filter(({ fine }) => fine <= 2 * WITNESSES.unchanged * usual);
  return {
    fine: Math.sqrt(mean(quiet.map(({ fine }) => fine))),
    coarse: quiet[0].coarse.map((_, c) => Math.sqrt(mean(quiet.map(({ coarse }) => coarse[c])))),
  };
}
