/** The signs that deblurring has made a picture worse. Each test returns what to tell the user, or nothing. */
import { BLURS, type KernelOptions } from '../kernel.js';
import { interpolate, type NoiseModel } from '../noise/model.js';
import { quantile } from '../statistics.js';
import type { Window } from './windows.js';

/** What is known of a blurred scene. */
export interface Input {
  spread: number;
  size: number;
  model: NoiseModel;
  /** The noise that the job allows for. */
  doubt: number;
  /** Values from here up were clipped, and are only bounds. */
  ceiling?: number;
  /** Set where it may have more grain than the model. */
  unsettled?: string;
}

interface Given extends KernelOptions {
  noise?: number;
  noiseModel?: unknown;
  strength: number;
}

export interface Verdict {
  reason: string;
  /** Otherwise it is only suspect. */
  isWorse: boolean;
}

/** A right kernel leaves about the noise unexplained. A wrong one leaves this many times that, and this share of the range. */
const MISFIT = { noises: 1.7, share: 0.005 };
/**
 * Too wide a kernel makes edges overshoot on both sides, and leaves more than the noise unexplained beside them. Fine
 * stripes do the first alone, and lettering the second. Ringing is the overshoot, as a share of the edges' height, times
 * this power of that misfit, up to `most`.
 */
const RINGING = { power: 0.75, most: 3, suspect: 0.22, worse: 0.28 };
/** Amplified noise is everywhere: even the calmest windows gain this many times the input's noise, and this share of the range. */
const AMPLIFIED = { calmest: 0.05, noises: 3, share: 0.025, evenness: 2 };
/** It comes of allowing for less than these shares of the noise that is there. */
const UNDERSTATED = { suspect: 0.8, worse: 0.5 };
/** A light that blurs to this share of the range above white has a dark ring by right. That of a `far` brighter one reaches too far to leave out. */
const SATURATED = { near: 0.05, far: 1 };

const ADVICE = {
  kernel: 'check the --kernel and its orientation',
  width: 'try a smaller --width',
  disc: 'try a smaller --disc',
  motion: 'check the --motion and its --angle',
};

const adviceOn = (given: Given): string => ADVICE[BLURS.find((key) => given[key] !== undefined)!];
const isNoiseGiven = ({ noise, noiseModel }: Given): boolean => noise !== undefined || noiseModel !== undefined;

/** `misfit` is the length of what the result leaves unexplained. */
export function misfitIn(misfit: number, scenes: Input[], given: Given): string | undefined {
  const expected = Math.hypot(
    ...scenes.map(
      ({ size, doubt, spread }) => Math.sqrt(size) * Math.max(MISFIT.noises * doubt, MISFIT.share * spread),
    ),
  );
  // Noise that the caller has understated, or heavy smoothing, fits poorly by choice.
  if (isNoiseGiven(given) || misfit <= expected * Math.max(given.strength, 1)) return undefined;
  return `no picture blurs to this one with that kernel, so the result is worse than the input; ${adviceOn(given)}`;
}

/** The strongest edges count most. */
function ringingIn(
  windows: Window[],
  { model, doubt, spread, ceiling = Infinity }: Input,
  colours: number,
  strength: number,
): { ringing: number; misfit: number } {
  if (windows.some(({ blurred }) => blurred.high > ceiling + SATURATED.far * spread)) return { ringing: 0, misfit: 0 };
  let [overshoot, height, unexplained, noise] = [0, 0, 0, 0];
  for (const { blurred, result, ...window } of windows) {
    if (blurred.high > ceiling + SATURATED.near * spread) continue;
    const contrast = blurred.high - blurred.low;
    const weight = contrast ** 2;
    const factor = interpolate(model.brightness.at, model.brightness.factors, (blurred.low + blurred.high) / 2);
    overshoot += weight * Math.max(Math.min(result.high - blurred.high, blurred.low - result.low), 0);
    height += weight * contrast;
    unexplained += weight * window.unexplained;
    noise += (weight * Math.max(doubt, model.levels[0][0]) ** 2 * factor ** 2 * Math.max(strength, 1)) / colours;
  }
  const misfit = Math.sqrt(unexplained / noise);
  return { ringing: (overshoot / height) * Math.min(misfit, RINGING.most) ** RINGING.power || 0, misfit };
}

function isAmplified(windows: Window[], { spread }: Input): boolean {
  const levelOf = (key: 'added' | 'unexplained', share: number): number =>
    Math.sqrt(
      quantile(
        windows.map((window) => window[key]),
        share,
      ),
    );
  const calmest = levelOf('added', AMPLIFIED.calmest);
  return (
    calmest > Math.max(AMPLIFIED.noises * levelOf('unexplained', 0.5), AMPLIFIED.share * spread) &&
    levelOf('added', 0.5) < AMPLIFIED.evenness * calmest
  );
}

/** `measure` gives the input's noise by its own evidence, whatever the caller said. */
export function harmIn(
  windows: Window[],
  input: Input,
  colours: number,
  given: Given,
  measure: () => number,
): Verdict | undefined {
  const cause = isNoiseGiven(given) ? 'a larger --noise' : given.strength < 1 ? 'a larger --strength' : undefined;
  // Even texture looks the same, so only a job that was told to expect little noise is suspected.
  if (cause && isAmplified(windows, input)) {
    const allowedFor = (input.doubt * Math.sqrt(given.strength)) / measure();
    if (allowedFor < UNDERSTATED.worse)
      return { reason: `the noise was amplified, so the result is worse than the input; try ${cause}`, isWorse: true };
    if (allowedFor < UNDERSTATED.suspect)
      return { reason: `the noise may have been amplified; if so, try ${cause}`, isWorse: false };
  }
  const { ringing, misfit } = ringingIn(windows, input, colours, given.strength);
  // Small print that was blurred past reading overshoots when it comes back, but then it fits.
  if (ringing > RINGING.worse && misfit > 1) {
    const other = cause ?? (input.unsettled && '--correlated if the picture is grainy');
    const advice = `${adviceOn(given)}${other ? `, or try ${other}` : ''}`;
    return { reason: `the result rings, as the picture is sharper than the kernel allows; ${advice}`, isWorse: true };
  }
  if (ringing > RINGING.suspect)
    return {
      reason: `the result's edges overshoot, so look at them; if they ring, ${adviceOn(given)}`,
      isWorse: false,
    };
  return undefined;
}
