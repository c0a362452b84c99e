/**
 * Finds a scene's noise model from its flattest blocks. Texture looks like coloured noise there, so the noise is taken
 * to be white unless the blocks speak against both: noise is as strong in the next flattest blocks as in the flattest,
 * and its spectrum levels off towards the low bands, where that of texture keeps rising.
 */
import type { Extremes, Scene } from '../layout.js';
import { mean } from '../statistics.js';
import { FEWEST_BLOCKS, sampleBlocks } from './blocks.js';
import { binsOf, curveOf, type Curve } from './curve.js';
import { interpolate, whiteModel, type NoiseModel } from './model.js';
import { measure, RINGS, ringsOf, type Rings, type Spectrum } from './rings.js';
import { whiteNoise } from './white.js';

/** White noise shows best in the top rings. Texture often follows the brightness, so there a curve needs strong evidence. */
const WHITE = { upper: [5, 6], lower: [2, 3], between: [4], penalty: 12 };
const COLOURED = { upper: [2, 3, 4], lower: [0, 1], components: 1, penalty: 3 };
/** Shares of the blocks, by roughness: those that give the spectrum, and two groups that noise would leave alike. */
const SHARES = { flat: [0, 0.15], flattest: [0, 0.04], next: [0.08, 0.2] };
/** The most that noise rises from ring 1 to ring 0 and from ring 2 to ring 1, in brightness and in colour. More is scenery. */
const STEEPEST = [
  [1.4, 1.3],
  [2, 2.2],
];
/** How much cameras' noise rises from ring 3 to ring 1. */
const USUAL_RISE = 1.7;
/** Coloured noise stands this many times above the top rings, and its doubtful part is at most this share of the range. */
const EVIDENCE = { colouring: 1.9, stake: 0.3 };
/**
 * A camera smooths flat areas most, and a JPEG rounds their weak bands away, so elsewhere the noise is wider than there.
 * No band counts as less than this share of the strongest, and no colour as less than the brightness.
 */
const LEAST_SHARE = 0.72;
/** Video halves the colours' resolution, which leaves brightness with at least this many times the mean variance. Texture would rise more towards the low rings. */
const GREY_NOISE = { share: 1.6, rise: 1.6 };
/** When blocks are ranked, no ring weighs more than this many times the middle one. */
const MOST_WEIGHT = 10;

/** Within `STEEPEST`. */
function levelledOff(spectrum: Spectrum): Spectrum {
  return spectrum.map(([first, second, ...rest], component) => {
    const [outer, inner] = STEEPEST[Math.min(component, 1)];
    const limited = Math.min(second, inner ** 2 * rest[0]);
    return [Math.min(first, outer ** 2 * limited), limited, ...rest];
  });
}

const forRanking = (spectrum: Spectrum): Spectrum =>
  levelledOff(spectrum).map((levels) =>
    levels.map((variance) => Math.max(variance, spectrum[0][2] / MOST_WEIGHT) || 1),
  );

const variancesAt = ({ means }: Rings, { at, variances }: Curve): number[] =>
  Array.from(means, (value) => interpolate(at, variances, value));

/** With each block's energies divided by the curve. */
function evened(rings: Rings, curve: Curve): Rings {
  const [variances, energies] = [variancesAt(rings, curve), rings.energies.slice()];
  for (let block = 0, at = 0, width = energies.length / variances.length; block < variances.length; block++)
    for (let k = 0; k < width; k++) energies[at++] /= variances[block] || 1;
  return { ...rings, energies };
}

/** The factors are 1 at the picture's usual brightness, so that the levels are those of its noise. */
function modelOf(rings: Rings, curve: Curve, frequencies: number[], spectrum: Spectrum): NoiseModel {
  const usual = mean(variancesAt(rings, curve));
  return {
    frequencies,
    levels: spectrum.map((levels) => levels.map((variance) => Math.sqrt(variance * usual))),
    brightness: { at: curve.at, factors: curve.variances.map((variance) => Math.sqrt(variance / usual) || 1) },
  };
}

/** `isKnown`: the caller says that the noise is coloured. */
function colouredModel(
  rings: Rings,
  bins: number[][],
  white: Curve,
  spread: number,
  isKnown: boolean,
): NoiseModel | undefined {
  const all = [...rings.means.keys()];
  const spectrumIn = (even: Rings, start: Spectrum): Spectrum =>
    [0, 1].reduce((last) => measure(even, all, forRanking(last), SHARES.flat).spectrum, start);
  const colouringOf = (spectrum: Spectrum): number =>
    Math.sqrt(Math.max(...spectrum.map((levels) => levels[2])) / mean(spectrum.flatMap((levels) => levels.slice(-2))));
  const first = spectrumIn(evened(rings, white), evenFor(rings));
  if (!isKnown && !(colouringOf(first) > EVIDENCE.colouring)) return undefined;
  const curve = curveOf(rings, bins, forRanking(first), COLOURED);
  const even = evened(rings, curve);
  const spectrum = spectrumIn(even, first);

  const [flattest, next] = [SHARES.flattest, SHARES.next].map(
    (shares) => measure(even, all, forRanking(spectrum), shares).spectrum[0],
  );
  const unevenness = Math.sqrt(mean(COLOURED.upper.map((ring) => next[ring] / flattest[ring])));
  const likeTexture = Math.max((unevenness * Math.sqrt(spectrum[0][1] / spectrum[0][3])) / USUAL_RISE, 1);
  const level = Math.sqrt((spectrum[0][2] * mean(variancesAt(rings, curve))) / rings.components);
  const isNoise =
    colouringOf(spectrum) > EVIDENCE.colouring * likeTexture &&
    level * (likeTexture ** 3 - 1) < EVIDENCE.stake * spread;
  if (!isKnown && !isNoise) return undefined;

  const [luma, ...colours] = levelledOff(spectrum);
  const widened = [
    luma,
    ...colours.map((levels) => levels.map((variance, ring) => Math.max(variance, luma[ring]))),
  ].map((levels) => levels.map((variance) => Math.max(variance, LEAST_SHARE ** 2 * Math.max(...levels))));
  return modelOf(rings, curve, rings.frequencies, widened);
}

const evenFor = ({ components }: Rings): Spectrum =>
  Array.from({ length: components }, () => Array.from({ length: RINGS }, () => 1));

/** One level, or one for brightness and each colour where the first is white by itself and far stronger. */
function whiteLevels(even: Rings): Spectrum {
  if (even.components === 1) return [[1]];
  const [luma, ...colours] = measure(even, [...even.means.keys()], evenFor(even), SHARES.flat).spectrum;
  const top = mean(WHITE.upper.map((ring) => luma[ring]));
  if (!(top > GREY_NOISE.share && Math.max(...luma.slice(1)) < GREY_NOISE.rise * top)) return [[1]];
  return [[top], ...colours.map((levels) => [Math.min(Math.max(...levels), top)])];
}

/** `correlated` says whether the noise is coloured, where the caller knows. */
export function estimateModel(scene: Scene, range: Extremes, correlated?: boolean): NoiseModel {
  const blocks = sampleBlocks(scene, range);
  const rings = blocks.count >= 4 * FEWEST_BLOCKS ? ringsOf(blocks) : undefined;
  if (!rings) return whiteModel(whiteNoise(blocks));
  const bins = binsOf(rings);
  const white = curveOf(rings, bins, evenFor(rings), { ...WHITE, components: rings.components });
  // A transform's own rounding is no noise.
  if (!(Math.sqrt(Math.max(...white.variances)) > 64 * Number.EPSILON * Math.max(-range.low, range.high)))
    return whiteModel(0);
  const coloured =
    correlated === false ? undefined : colouredModel(rings, bins, white, range.high - range.low, correlated === true);
  return coloured ?? modelOf(rings, white, [0], whiteLevels(evened(rings, white)));
}
