/** Tells what was drawn from what was measured, in one block. Letters and dither have the flat spectrum of noise, but not its values. */
import { median } from '../statistics.js';

/** Two tones leave less than this share of a dithered block's variance unexplained. Of Gaussian noise they leave 0.36, and of a slope 0.25. */
const BESIDE_TWO_TONES = 0.16;
/** A soft edge has over this share of its values within this share of the gap from its middle. Merging its sides would leave a sharp seam. */
const BETWEEN = { share: 0.04, gap: 0.22 };
/** Of Gaussian noise's steps between neighbours, 16% are this small against their root mean square. Where this many are, the rest are strokes. */
const SMALL_STEPS = { size: 0.2, share: 0.33 };
/** The median step of white noise, in standard deviations. */
const MEDIAN_STEP = 0.954;
/** A palette has at least this many pixels to a tone, and its tones lie this many steps apart on average. */
const PALETTE = { pixels: 5, steps: 2.5 };
/** Fewer values or steps can pass these tests by chance. */
const FEWEST = 32;

/** Whether the block repeats values along an axis, as bars, paper and shapes do: along a whole line, or in most neighbours. */
export function repeatsAlong(block: Float64Array, length: number, stride: number): boolean {
  let [repeats, flatLines] = [0, 0];
  for (let outer = 0; outer < block.length; outer += length * stride) {
    for (let start = outer; start < outer + stride; start++) {
      let same = 0;
      for (let i = start + stride; i < start + length * stride; i += stride) if (block[i] === block[i - stride]) same++;
      repeats += same;
      if (same === length - 1) flatLines++;
    }
  }
  return 2 * repeats > block.length || flatLines * length * length >= block.length;
}

/** Whether the block has few tones and skips most of those between, as pixel art and palettes do. `step` is the scene's least. */
export function hasPalette(block: Float64Array, colours: number, step: number): boolean {
  const [tones, most] = [[] as number[], block.length / colours / PALETTE.pixels];
  if (block.length < FEWEST * colours) return false;
  for (let i = 0; i < block.length && tones.length <= most; i += colours) {
    let tone = 0;
    for (let c = 0; c < colours; c++) tone += block[i + c];
    if (!tones.includes(tone)) tones.push(tone);
  }
  return tones.length <= most && Math.max(...tones) - Math.min(...tones) > PALETTE.steps * step * tones.length;
}

/**
 * Where one colour of the block holds two tones, as dither and hatching do, moves the rarer onto the other. That leaves
 * only their noise. Returns whether it did.
 */
export function mergeTones(block: Float64Array, colour: number, colours: number): boolean {
  const count = block.length / colours;
  if (count < FEWEST) return false;
  let lowest = Infinity;
  let highest = -Infinity;
  for (let i = colour; i < block.length; i += colours) {
    lowest = Math.min(lowest, block[i]);
    highest = Math.max(highest, block[i]);
  }
  const middle = (lowest + highest) / 2;
  let [sum, squares, upperSum, upper] = [0, 0, 0, 0];
  for (let i = colour; i < block.length; i += colours) {
    const value = block[i] - middle;
    sum += value;
    squares += value * value;
    upperSum += Math.max(value, 0);
    upper += Number(value > 0);
  }
  const gap = upperSum / upper - (sum - upperSum) / (count - upper);
  const total = squares - (sum * sum) / count;
  if (!(total - (gap * gap * upper * (count - upper)) / count < BESIDE_TWO_TONES * total)) return false;
  let between = 0;
  for (let i = colour; i < block.length; i += colours)
    between += Number(Math.abs(block[i] - middle) < BETWEEN.gap * gap);
  if (between > BETWEEN.share * count) return false;
  const [rare, usual, move] = 2 * upper < count ? [highest, lowest, -gap] : [lowest, highest, gap];
  const isClean = block.every((value, i) => i % colours !== colour || value === rare || value === usual);
  for (let i = colour; i < block.length; i += colours)
    if (block[i] > middle === rare > middle) block[i] = isClean ? usual : block[i] + move;
  return true;
}

/**
 * Where the block is sharp strokes on a plain ground, the noise of the ground. `pairs` lists the places of neighbouring
 * pixels, and `steps` has room for each pair.
 */
export function groundNoise(
  block: Float64Array,
  colours: number,
  pairs: Int32Array,
  steps: Float64Array,
): number | undefined {
  let [count, squares] = [0, 0];
  for (let k = 0; k < pairs.length; k += 2) {
    let step = 0;
    for (let c = 0; c < colours; c++) step += block[pairs[k] + c] - block[pairs[k + 1] + c];
    steps[count] = Math.abs(step);
    squares += step * step;
    // Clipping and rounding make equal neighbours too.
    count += Number(step !== 0);
  }
  const small = SMALL_STEPS.size * Math.sqrt(squares / count);
  let smallCount = 0;
  for (let k = 0; k < count; k++) smallCount += Number(steps[k] < small);
  if (count < FEWEST || smallCount < SMALL_STEPS.share * count) return undefined;
  return median(steps.subarray(0, count).filter((step) => step < 2 * small)) / MEDIAN_STEP / Math.sqrt(colours);
}
