/**
 * Looks at what a job took out of a scene, and knows nothing of the noise model. Noise has no direction that changes from
 * place to place. Letters, grass, fur and brickwork do: their slopes line up within a small patch, and with the next one.
 */
import { dot, norm } from '../../base/vectors.js';
import type { Scene } from '../layout.js';
import { ramp } from '../statistics.js';

/** Patches lie on a JPEG's grid, in pairs side by side. At most this many pairs are looked at. */
const [SIDE, MOST_PAIRS] = [8, 2000];
/**
 * Grain lines up by the first amount at most, and from the second on all that was removed counts as scenery. Each is a
 * mean square, which is 1 for stripes. A JPEG's noise lines up within its blocks, but not from one to the next.
 */
const ALIGNED = { within: [0.01, 0.03], between: [0.005, 0.015] };
/** A scanner's noise may line up this far in one direction everywhere. Water, wood and hair go further. */
const SCANNED = 0.4;
/** Any denoising takes a little from sharp edges. So only the flattest parts of the result are judged, which lost this share of all that was removed. */
const FLATTEST = 0.35;
/** The standard error of the first, for one patch. */
const PATCH_ERROR = 0.06;

export interface Removed {
  /** Its root mean square. */
  size: number;
  /** That of the part that looks like scenery. */
  scenery: number;
}

interface Patch {
  /** Of length 1 together. */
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

/** Along the two diagonals of each 2 × 2 pixels. */
function slopesOf(patch: Float64Array): Float64Array {
  const slopes = new Float64Array(2 * (SIDE - 1) ** 2);
  for (let k = 0; 2 * k < slopes.length; k++) {
    const at = k + Math.floor(k / (SIDE - 1));
    slopes[2 * k] = patch[at + 1] - patch[at + SIDE];
    slopes[2 * k + 1] = patch[at + SIDE + 1] - patch[at];
  }
  const length = norm(slopes);
  return slopes.map((slope) => slope / length);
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
  return { within: Math.max(meanOf(excess), between) - PATCH_ERROR / Math.sqrt(patches.length), between };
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
  const [colours, [, down, across, apart]] = [input.sides[3], input.strides];
  const [corners, patch] = [cornersOf(input), new Float64Array(SIDE ** 2)];
  let squares = 0;
  const patchAt = (corner: number): Patch => {
    patch.fill(0);
    for (let k = 0; k < patch.length; k++) {
      for (let c = 0, i = corner + Math.floor(k / SIDE) * down + (k % SIDE) * across; c < colours; c++, i += apart) {
        const removed =
          ignored.size > 0 && ignored.has(i) ? 0 : input.scale * input.samples[i] - result.scale * result.samples[i];
        patch[k] += removed;
        squares += removed * removed;
      }
    }
    return { slopes: slopesOf(patch), energy: dot(patch, patch) };
  };
  const pairs = corners.map((corner) => {
    const first = input.offset + dot(corner, input.strides);
    const patches = [patchAt(first), patchAt(first + SIDE * across)];
    return { patches, energy: patches[0].energy + patches[1].energy, roughness: roughnessAt(result, corner) };
  });
  const size = Math.sqrt(squares / (2 * corners.length * patch.length * colours)) || 0;
  const changed = pairs.filter(({ patches }) => patches.every(({ slopes }) => !Number.isNaN(slopes[0])));
  let left = FLATTEST * changed.reduce((sum, { energy }) => sum + energy, 0);
  const roughest = changed.toSorted((a, b) => a.roughness - b.roughness).find(({ energy }) => (left -= energy) <= 0);
  const { within, between } = alignmentOf(
    changed.flatMap(({ patches, roughness }) => (roughness <= roughest!.roughness ? patches : [])),
  );
  const share = Math.min(ramp(within / strength ** 2, ALIGNED.within), ramp(between / strength ** 2, ALIGNED.between));
  return { size, scenery: size * Math.sqrt(share) || 0 };
}
