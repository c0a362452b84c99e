/** Tells whether a scene's lone dots are faults, or belong to it as full stops, dither and small stars do. Only all of them together can tell. */
import { product } from '../../base/vectors.js';
import { eachLine, type Extremes, type Scene } from '../layout.js';
import { median, quantile } from '../statistics.js';
import { dotsAt } from './outliers.js';

/** Faults make at least this share of the steps that are as high as the higher dots. A drawing's strokes make more. */
const OWN_STEPS = { share: 0.7, dots: 0.9, height: 0.85 };
/** A fault leaves its neighbours untouched. The usual star lifts the nearest by over this share of its height, and by this many standard errors. */
const WINGS = { share: 0.015, errors: 3 };
/** Dither's tones lie within this share of the range from its ends. Few values lie between, against its lone dots, and the rarer tone has this share of them all. */
const DITHER = { tone: 0.25, between: 0.1, rarer: 0.01 };

function stepsFrom(scene: Scene, height: number, isDot: Set<number>): { all: number; ofDots: number } {
  const [{ samples, sides, strides }, least] = [scene, height / scene.scale];
  let [all, ofDots] = [0, 0];
  const count = (start: number, pixels: number, step: number): void => {
    for (let i = start, end = start + pixels * strides[2]; i < end; i += strides[2]) {
      if (Math.abs(samples[i + step] - samples[i]) < least) continue;
      all++;
      ofDots += Number(isDot.has(i) || isDot.has(i + step));
    }
  };
  eachLine(scene, (start, _, row) => {
    for (let colour = 0; colour < sides[3]; colour++) {
      count(start + colour * strides[3], sides[2] - 1, strides[2]);
      if (row + 1 < sides[1]) count(start + colour * strides[3], sides[2], strides[1]);
    }
  });
  return { all, ofDots };
}

/** Whether the scene has two tones and little between, and more of each than hot pixels would give. */
function isDither(scene: Scene, { low, high }: Extremes, dots: number): boolean {
  const [{ samples, scale, sides, strides }, counts] = [scene, [0, 0, 0]];
  const [dark, light] = [low + DITHER.tone * (high - low), high - DITHER.tone * (high - low)];
  eachLine(scene, (start) => {
    for (let colour = 0; colour < sides[3]; colour++) {
      for (let k = 0, i = start + colour * strides[3]; k < sides[2]; k++, i += strides[2])
        counts[Number(scale * samples[i] > dark) + Number(scale * samples[i] >= light)]++;
    }
  });
  return counts[1] < DITHER.between * dots && Math.min(counts[0], counts[2]) > DITHER.rarer * product(scene.shape);
}

export function areFaults(scene: Scene, range: Extremes, places: number[]): boolean {
  const dots = dotsAt(scene, places);
  const wings = dots.map(({ height, lift }) => lift / height);
  const usual = median(wings);
  const error = (quantile(wings, 0.75) - quantile(wings, 0.25)) / Math.sqrt(wings.length);
  if (usual > Math.max(WINGS.share, WINGS.errors * error)) return false;
  const high = quantile(
    dots.map(({ height }) => Math.abs(height)),
    OWN_STEPS.dots,
  );
  const { all, ofDots } = stepsFrom(scene, OWN_STEPS.height * high, new Set(places));
  return ofDots >= OWN_STEPS.share * all && !isDither(scene, range, places.length);
}
