/**
 * Looks at what a job took out of a scene, and knows nothing of the noise model. Noise has no direction that changes from
 * place to place. Letters, grass, fur and brickwork do: their slopes line up within a small patch, and with the next one.
 * Nor does noise repeat itself.
 */
import { dot, norm } from '../../base/vectors.js';
import type { Scene } from '../layout.js';
import { ramp } from '../statistics.js';
import { repeatedShare } from './repeats.js';

/** Patches lie on a JPEG's grid, in pairs side by side. At most this many pairs are looked at. */
const [SIDE, MOST_PAIRS] = [8, 1200];
/**
 * Grain lines up by the first amount at most, and from the second on all that was removed counts as scenery. Each is a
 * mean square, which is 1 for stripes. A JPEG's noise lines up within its blocks, but not from one to the next.
 */
const ALIGNED = { within: [0.01, 0.03], between: [0.005, 0.015] };
/** A scanner's noise may line up this far in one direction everywhere. Water, wood and hair go further. */
const SCANNED = 0.4;
/** Any denoising takes a little from sharp edges. So only the flattest parts of the result are judged, which lost this share of all that was removed. */
const FLATTEST = 0.35;
/** A sensor's fixed pattern repeats up to the first share of its noise. From the second on, all counts as scenery. */
const REPEATED = [0.15, 0.35];
/** The standard error of the first, for one patch. With as few patches as this, chance has a long tail, and the allowance doubles. */
const [PATCH_ERROR, FEW_PATCHES] = [0.06, 16];

export interface Removed {
  /** Its root mean square. */
  size: number;
  /** That of the part that looks like scenery. */
  scenery: number;
}

interface Patch {
  slopes: Float64Array;
  /** Of what was removed from its brightness. */
  energy: number;
}

/** The plane, row and pixel where each pair starts, spread evenly. */
function cornersOf({ sides }: Scene): number[][] {
  const [down, across] = [Math.floor(sides[1] / SIDE), Math.max(Math.floor(sides[2] / SIDE) - 1, 0)];
  const all = sides[0] * down * across;
  const count = Math.min(all, MOST_PAIRS);
  return Array.from({ length: count }, (_, k) => {
    const place = Math.floor((k * all) / count);
    const [plane, row] = [Math.floor(place / (down * across)), Math.floor(place / across) % down];
    return [plane, SIDE * row, SIDE * (place % across)];
  });
}

/** Fills `patch` with what its pixels' colours lost together, and returns the sum of the squares of what each lost. */
function readPatch(
  input: Scene,
  result: Scene,
  ignored: ReadonlySet<number>,
  corner: number,
  patch: Float64Array,
): number {
  const [colours, [, down, across, apart]] = [input.sides[3], input.strides];
  const [before, after, beforeScale, afterScale] = [input.samples, result.samples, input.scale, result.scale];
  let squares = 0;
  for (let y = 0, k = 0; y < SIDE; y++) {
    for (let x = 0; x < SIDE; x++, k++) {
      patch[k] = 0;
      for (let c = 0, i = corner + y * down + x * across; c < colours; c++, i += apart) {
        if (ignored.size > 0 && ignored.has(i)) continue;
        const removed = beforeScale * before[i] - afterScale * after[i];
        patch[k] += removed;
        squares += removed * removed;
      }
    }
  }
  return squares;
}

/** Along the two diagonals of each 2 × 2 pixels, and of length 1 together; NaN for a flat patch. */
function slopesOf(patch: Float64Array): Float64Array {
  const slopes = new Float64Array(2 * (SIDE - 1) ** 2);
  for (let y = 0, k = 0; y < SIDE - 1; y++) {
    for (let at = y * SIDE; at < (y + 1) * SIDE - 1; at++) {
      slopes[k++] = patch[at + 1] - patch[at + SIDE];
      slopes[k++] = patch[at + SIDE + 1] - patch[at];
    }
  }
  const gain = 1 / norm(slopes);
  for (let k = 0; k < slopes.length; k++) slopes[k] *= gain;
  return slopes;
}

/** The sum of the products of two patches' slopes, as complex numbers. With itself, that turns with twice their direction. */
function productOf(first: Float64Array, second: Float64Array): number[] {
  let [real, imaginary] = [0, 0];
  for (let k = 0; k < first.length; k += 2) {
    real += first[k] * second[k] - first[k + 1] * second[k + 1];
    imaginary += first[k] * second[k + 1] + first[k + 1] * second[k];
  }
  return [real, imaginary];
}

/** How far the slopes line up beyond what chance gives. */
function alignmentOf(patches: Patch[]): { within: number; between: number } {
  const weights = patches.map(({ energy }) => energy);
  const meanOf = (values: number[]): number => dot(values, weights) / weights.reduce((a, b) => a + b, 0);
  const own = patches.map(({ slopes }) => productOf(slopes, slopes));
  const everywhere = [0, 1].map((part) => meanOf(own.map((each) => each[part])));
  const common = everywhere.map((part) => part * Math.min(SCANNED / Math.hypot(...everywhere), 1));
  const directions = own.map((each) => each.map((part, i) => part - common[i]));
  // For any Gaussian noise, a patch's product with itself varies twice as much as that with a distant one.
  const chance = patches.map(({ slopes }, k) =>
    productOf(slopes, patches[(k + (patches.length >> 1)) % patches.length].slopes),
  );
  const excess = directions.map((each, k) => dot(each, each) - 2 * dot(chance[k], chance[k]));
  const between = meanOf(directions.map((each, k) => dot(each, directions[k ^ 1])));
  // Where all of them lie one way, chance is overrated. What two patches share, each has at least.
  const allowance = (PATCH_ERROR / Math.sqrt(patches.length)) * (1 + FEW_PATCHES / patches.length);
  return { within: Math.max(meanOf(excess), between) - allowance, between };
}

/** The sum of the squared steps in a pair and a patch around it, from every other pixel. */
function roughnessAt({ samples, offset, sides, strides }: Scene, [plane, top, left]: number[]): number {
  const [[, rows, pixels, colours], [deeper, down, across, apart]] = [sides, strides];
  let sum = 0;
  for (let y = top - SIDE; y < top + 2 * SIDE; y += 2) {
    const line = offset + plane * deeper + Math.min(Math.max(y, 0), rows - 3) * down + (colours >> 1) * apart;
    for (let x = left - SIDE; x < left + 3 * SIDE; x += 2) {
      const i = line + Math.min(Math.max(x, 0), pixels - 3) * across;
      sum += (samples[i + 2 * down] - samples[i]) ** 2 + (samples[i + 2 * across] - samples[i]) ** 2;
    }
  }
  return sum;
}

/** `result` lies as `input` does. The values at `ignored` were outliers. A `strength` above 1 takes some scenery by choice. */
export function removedFrom(input: Scene, result: Scene, ignored: ReadonlySet<number>, strength: number): Removed {
  const patch = new Float64Array(SIDE ** 2);
  let [squares, total] = [0, 0];
  const pairs = cornersOf(input).map((corner) => {
    const first = input.offset + dot(corner, input.strides);
    const starts = [first, first + SIDE * input.strides[2]];
    const energies = starts.map((start) => {
      squares += readPatch(input, result, ignored, start, patch);
      return dot(patch, patch);
    });
    total += energies[0] + energies[1];
    return { starts, energies, roughness: roughnessAt(result, corner) };
  });
  const size = Math.sqrt(squares / (2 * pairs.length * patch.length * input.sides[3])) || 0;

  let left = FLATTEST * total;
  const roughest = pairs
    .toSorted((a, b) => a.roughness - b.roughness)
    .find(({ energies }) => (left -= energies[0] + energies[1]) <= 0);
  const judged = pairs.flatMap(({ starts, energies, roughness }) => {
    if (roughness > roughest!.roughness) return [];
    const both = starts.map((start, k) => {
      readPatch(input, result, ignored, start, patch);
      return { slopes: slopesOf(patch), energy: energies[k] };
    });
    return both.some(({ slopes }) => Number.isNaN(slopes[0])) ? [] : both;
  });
  const { within, between } = alignmentOf(judged);
  const aligned = Math.min(
    ramp(within / strength ** 2, ALIGNED.within),
    ramp(between / strength ** 2, ALIGNED.between),
  );
  const repeated = repeatedShare(input, (first) => {
    let sum = 0;
    for (let c = 0, i = first; c < input.sides[3]; c++, i += input.strides[3])
      if (!(ignored.size > 0 && ignored.has(i)))
        sum += input.scale * input.samples[i] - result.scale * result.samples[i];
    return sum;
  });
  return { size, scenery: size * Math.sqrt(Math.max(aligned || 0, ramp(repeated, REPEATED))) };
}
