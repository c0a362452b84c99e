/** The signs that deblurring has made a picture worse. Each test returns what to tell the user, or nothing. */
import { eachLine, extremesOf, variationOf, type Extremes, type Scene } from '../layout.js';
import { estimateModel } from '../noise/estimate.js';

/** What is known of a blurred scene. */
export interface Input extends Extremes {
  spread: number;
  size: number;
  variation: number;
  /** The noise that the job allows for. */
  doubt: number;
  /** Values from here up were clipped, and are only bounds. */
  ceiling?: number;
}

interface Given {
  width?: number;
  noise?: number;
  noiseModel?: unknown;
  strength?: number;
}

/** A right kernel leaves about the noise unexplained. A wrong one leaves this many times that, and this share of the range. */
const MISFIT = { noises: 1.7, share: 0.005 };
/** Flat areas of a good result are at most a few times as rough as the noise, and its total variation about twice the input's. */
const AMPLIFIED = { noises: 5.5, share: 0.025, variation: 2.5 };
/** Ringing multiplies the total variation, and takes this share of the values past the input's on both sides. A field of stars or beads takes most to one. */
const RINGING = { variation: 3, share: 0.005, field: 0.5 };
/** Milder ringing is told by a fit that is this much worse than the noise, together with this share of the values overshooting. */
const STRAINED = { noises: 1.12, share: 0.03 };

const fitsByChoice = (given: Given): boolean => given.noise !== undefined || given.noiseModel !== undefined;
const kernelAdvice = ({ width }: Given): string =>
  width === undefined ? 'check the --kernel and its orientation' : 'try a smaller --width';

/** `misfit` is the length of what the result leaves unexplained. */
export function misfitIn(misfit: number, scenes: Input[], given: Given): string | undefined {
  const expected = Math.hypot(
    ...scenes.map(
      ({ size, doubt, spread }) => Math.sqrt(size) * Math.max(MISFIT.noises * doubt, MISFIT.share * spread),
    ),
  );
  // Noise that the caller has understated, or heavy smoothing, fits poorly by choice.
  if (fitsByChoice(given) || misfit <= expected * Math.max(given.strength ?? 1, 1)) return undefined;
  return `no picture blurs to this one with that kernel, so the result is worse than the input; ${kernelAdvice(given)}`;
}

/** The share of the values that pass the input's on the side where fewer do. */
function overshootOf(result: Scene, { low, high, size }: Input): number {
  const [{ samples, sides, strides }, counts] = [result, [0, 0]];
  eachLine(result, (start) => {
    for (let colour = 0; colour < sides[3]; colour++) {
      for (let k = 0, i = start + colour * strides[3]; k < sides[2]; k++, i += strides[2])
        if (samples[i] <= low || samples[i] >= high) counts[Number(samples[i] >= high)]++;
    }
  });
  return Math.max(...counts) < RINGING.field * size ? Math.min(...counts) / size : 0;
}

export function harmIn(result: Scene, misfit: number, input: Input, given: Given): string | undefined {
  const growth = variationOf(result.samples, result) / input.variation;
  const isStrained =
    !fitsByChoice(given) &&
    misfit > STRAINED.noises * Math.max(given.strength ?? 1, 1) * input.doubt * Math.sqrt(input.size);
  // Lights that were clipped add to the variation by right.
  if (!(growth > AMPLIFIED.variation || isStrained) || input.ceiling !== undefined) return undefined;
  const roughness = (): number => Math.max(...estimateModel(result, extremesOf(result), true).levels[0]);
  const isAmplified =
    growth > AMPLIFIED.variation &&
    roughness() > Math.max(AMPLIFIED.noises * input.doubt, AMPLIFIED.share * input.spread);
  const overshoot = overshootOf(result, input);
  const rings = (growth > RINGING.variation && overshoot > RINGING.share) || (isStrained && overshoot > STRAINED.share);
  const cause =
    given.noise !== undefined ? 'a larger --noise' : (given.strength ?? 1) < 1 ? 'a larger --strength' : undefined;
  if (rings && !(isAmplified && cause))
    return `the result rings, as the picture is sharper than the kernel allows; ${kernelAdvice(given)}`;
  if (!isAmplified) return undefined;
  return `the noise was amplified, so the result is worse than the input; ${cause ? `try ${cause}, or else ` : ''}${kernelAdvice(given)}`;
}
