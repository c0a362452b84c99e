/**
 * Finds the noise that JPEG compression left in a picture, whatever format it has now. On the codec's grid, each band of
 * the brightness holds only multiples of one step. No scenery does that, so this needs no flat area.
 */
import { stepOf, type Scene } from '../layout.js';
import { mean } from '../statistics.js';
import { transformBlocks } from './dct.js';
import { mergeTones } from './drawn.js';

const [SIDE, WHITE, LUMA] = [8, 255, [0.299, 0.587, 0.114]];
const MOST_BLOCKS = 1000;
/** Decoded values lie on 8-bit steps, or this share of one once their colours are averaged. Finer ones were changed since. */
const FINEST = 0.3;
/** Decoding rounds the pixels, which hides a finer step. The coarser is that of quality 5 in the lowest bands. */
const STEPS = { least: 3, most: 120 };
/** A step counts where the coefficients keep to it by this many standard errors, and on average this closely. */
const AGREEMENT = { errors: 6, mean: 0.4 };
/** The finest steps of this many bands tell the quality. One band alone may show a step by the pattern of a drawing. */
const BANDS = 5;
/** The level of white noise whose removal best undoes the compression, against the step, both in 8-bit units. */
const LEVEL = { factor: 0.9, power: 0.65 };

/** The DCT of whole blocks on the grid, spread over the picture. */
function gridBlocks({ samples, scale, offset, sides, strides }: Scene): Float64Array {
  const [down, across] = [Math.floor(sides[1] / SIDE), Math.floor(sides[2] / SIDE)];
  const [count, weights] = [Math.min(down * across, MOST_BLOCKS), sides[3] === 3 ? LUMA : [1]];
  const values = new Float64Array(count * SIDE ** 2);
  for (let block = 0, at = 0; block < count; block++) {
    const place = Math.floor((block * down * across) / count);
    const corner = offset + SIDE * (Math.floor(place / across) * strides[1] + (place % across) * strides[2]);
    for (let y = 0; y < SIDE; y++) {
      for (let x = 0, i = corner + y * strides[1]; x < SIDE; x++, at++, i += strides[2])
        for (let c = 0; c < weights.length; c++) values[at] += WHITE * scale * weights[c] * samples[i + c * strides[3]];
    }
    // The bands of dither keep to steps of their own.
    const own = values.subarray(at - SIDE ** 2, at);
    if (mergeTones(own, 0, 1)) own.fill(0);
  }
  transformBlocks(values, { shape: [SIDE, SIDE] });
  return values;
}

const waves: Float64Array[] = [];
const waveOf = (step: number): Float64Array =>
  (waves[step] ??= new Float64Array(step).map((_, k) => Math.cos((2 * Math.PI * k) / step)));

/** `counts` says how often the band has each whole size. */
function stepOfBand(counts: Int32Array): number | undefined {
  const end = counts.findLastIndex(Boolean) + 1;
  let [best, most] = [undefined as number | undefined, AGREEMENT.errors];
  for (let step = STEPS.least; step < Math.min(end, STEPS.most); step++) {
    const wave = waveOf(step);
    let [sum, count] = [0, 0];
    // What was rounded to 0 fits every step.
    for (let size = Math.ceil(step / 2); size < end; size++) {
      sum += counts[size] * wave[size % step];
      count += counts[size];
    }
    const errors = sum / Math.sqrt(count / 2);
    if (errors > most && sum > AGREEMENT.mean * count) [best, most] = [step, errors];
  }
  return best;
}

/** In the scene's units; 0 where it shows no compression. */
export function jpegNoise(scene: Scene): number {
  if (scene.rank !== 2 || !(stepOf(scene) > FINEST / WHITE)) return 0;
  const [spectra, counts, steps] = [gridBlocks(scene), new Int32Array(2 * STEPS.most), [] as number[]];
  for (let band = 1; band < SIDE ** 2; band++) {
    counts.fill(0);
    for (let at = band; at < spectra.length; at += SIDE ** 2) counts[Math.round(Math.abs(spectra[at]))]++;
    const step = stepOfBand(counts);
    if (step) steps.push(step);
  }
  if (steps.length < BANDS) return 0;
  return (LEVEL.factor * mean(steps.sort((a, b) => a - b).slice(0, BANDS)) ** LEVEL.power) / WHITE;
}
