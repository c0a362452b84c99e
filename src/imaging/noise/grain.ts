/** Reads the flattest blocks' spectrum as a camera's grain, and says how far that reading can be trusted. */
import { mean, ramp } from '../statistics.js';
import { curveOf, evened, type Curve } from './curve.js';
import type { Known } from './model.js';
import { evenSpectrumOf, measure, type Rings, type Spectrum } from './rings.js';

/** Shares of the blocks, by roughness: those that give the spectrum, and others that grain would leave alike. */
const SHARES = { flat: [0, 0.15], ordinary: [0.3, 0.5] };
/** A camera's gamma leaves the shadows up to this many times the variance of the lights. */
const MOST_FALL = 9;
const MIDDLE_RINGS = [2, 3, 4];
/** The most that the variance of grain rises from ring 2 to ring 1, in brightness and in colour. More is scenery. */
const STEEPEST = [1.7, 4];
/** When blocks are ranked, no ring weighs more than this many times the brightness's ring 2. */
const MOST_WEIGHT = 10;
/**
 * A camera smooths flat areas most, and a JPEG rounds their weak bands away, so elsewhere the grain is stronger and wider.
 * The model has these multiples of the peak in its rings, and goes half way to the ordinary blocks' level, up to `uneven`.
 */
const WIDENED = { rings: [1.2, 1.1, 1.1, 1.05, 1, 1, 1], uneven: 1.4 };
/**
 * Grain was smoothed, so its spectrum is a plateau and then a drop, where that of scenery falls steadily. And its colours
 * drop too, where white noise would leave them level. Trust rises from the first of these ratios to the second.
 */
const SMOOTHED = { bend: [1.2, 2], colour: [1.3, 2] };
/**
 * The signs of texture, which add up as logarithms. It differs from block to block. Its spectrum departs from the `usual`
 * fall, but so does that of coarse grain, so this counts at most `most` times the first. And it spares some brightness,
 * such as the sky's.
 */
const SIGNS = { fall: { weight: 0.5, usual: 1.23, most: 2 }, spared: 0.15 };
/** Trust ends between these sums of the signs, however faint the grain. */
const PLAINLY_TEXTURE = [0.95, 1.3];
/** Before that, it is halved where the texture that they suggest is this share of the contrast, and falls by this power. */
const STAKE = { share: 0.034, power: 8 };

export interface Grain {
  spectrum: Spectrum;
  curve: Curve;
  /** How far the flattest blocks look smoothed, from 0 to 1. */
  likeness: number;
  /** At most that, and less where a wrong call would cost much. */
  trust: number;
}

const peakOf = (levels: number[], component: number): number =>
  Math.max(Math.min(levels[1], STEEPEST[Math.min(component, 1)] * levels[2]), levels[2]);

const forRanking = (spectrum: Spectrum): Spectrum =>
  spectrum.map((levels, c) =>
    levels.map(
      (variance, ring) => Math.max(ring < 2 ? peakOf(levels, c) : variance, spectrum[0][2] / MOST_WEIGHT) || 1,
    ),
  );

/** How much the level falls from ring 1 to ring 3. */
const fallOf = (levels: number[]): number => Math.sqrt(levels[1] / levels[3]);

/** `step` is that between the picture's values, whose rounding is white too. */
function likenessOf([luma, ...colours]: Spectrum, step: number): number {
  const bend = ramp(Math.sqrt(luma[2] / luma[6]) / fallOf(luma), SMOOTHED.bend);
  const [middle, top] = [3, 6].map((ring) => colours.reduce((sum, levels) => sum + levels[ring] / 2, 0));
  const white = top - (step / 2) ** 2;
  return Math.min(bend, white > 0 ? ramp(Math.sqrt(middle / white), SMOOTHED.colour) : 1) || 0;
}

function signsOfTexture(unevenness: number, luma: number[], { variances }: Curve, blurred?: boolean): number {
  const uneven = Math.max(Math.log(unevenness), 0);
  const fall = Math.min(
    SIGNS.fall.weight * Math.abs(Math.log(fallOf(luma) / SIGNS.fall.usual)),
    // A blur evens texture out.
    blurred ? Infinity : SIGNS.fall.most * uneven,
  );
  return uneven + fall - (SIGNS.spared * Math.log(Math.min(...variances))) / 2;
}

/** Undefined where the blocks show no grain, unless it is known to be there. */
export function grainOf(
  rings: Rings,
  contrast: number,
  step: number,
  { correlated: isKnown, blurred }: Known,
): Grain | undefined {
  const all = [...rings.means.keys()];
  const spectrumIn = (blocks: Rings, expected: Spectrum, shares = SHARES.flat): Spectrum =>
    measure(blocks, all, expected, shares).spectrum;
  const quietest = spectrumIn(rings, forRanking(spectrumIn(rings, evenSpectrumOf(rings))));
  const [likeness, expected] = [isKnown ? 1 : likenessOf(quietest, step), forRanking(quietest)];
  const reading = {
    upper: MIDDLE_RINGS,
    between: [0, 1],
    lower: [0, 1],
    components: [0],
    expected,
    mostFall: MOST_FALL,
  };
  const curve = likeness > 0 && curveOf(rings, reading);
  if (!curve) return undefined;

  const even = evened(rings, curve);
  const [flat, [ordinary]] = [spectrumIn(even, expected), spectrumIn(even, expected, SHARES.ordinary)];
  const [[luma], peak] = [flat, peakOf(flat[0], 0)];
  const unevenness = Math.sqrt(mean(MIDDLE_RINGS.map((ring) => ordinary[ring] / luma[ring])));
  const signs = signsOfTexture(unevenness, luma, curve, blurred);
  const stake = (signs * Math.sqrt(peak / rings.components)) / (STAKE.share * contrast);
  const widening = Math.min(Math.max(unevenness || 1, 1), WIDENED.uneven);
  return {
    spectrum: flat.map((levels, c) =>
      WIDENED.rings.map((share) => widening * share ** 2 * Math.max(peakOf(levels, c), peak)),
    ),
    curve,
    likeness,
    trust: isKnown ? 1 : (likeness * (1 - ramp(signs, PLAINLY_TEXTURE))) / (1 + stake ** STAKE.power) || 0,
  };
}
