/** Reads the noise's variance from the flattest of some blocks, less what their texture adds, and says how sure that is. */
import { evenSpectrumOf, measure, type Rings, type Spectrum } from './rings.js';

/** The share of the blocks, flattest first, that speak for their noise, and the smaller one that bounds it. */
const FLAT_SHARES = [0.2, 0.04];
/**
 * Texture puts about this share of its excess in the lower rings into the upper ones too, and one is unsure by this many
 * times that. Where it falls more steeply towards them, as after a blur, less of it arrives.
 */
const LEAK = { share: 0.3, doubt: 1.5, steepest: 5 };
/**
 * Where texture could explain all of the upper rings, this share of their variance still counts as noise. Denoising is
 * harmed by too much, and deblurring by too little.
 */
const LEAST_SHARE = { sharp: 0.1, blurred: 0.6 };
/** No model is expected to meet a reading more closely than this share. */
const MODEL_ERROR = 0.08;
/** A finding begins to count at this many times its doubt. */
const SIGNIFICANCE = 3;

/** Which rings tell the variance, and which tell of texture, in these colour components and against this spectrum. */
export interface Reading {
  upper: number[];
  between: number[];
  lower: number[];
  components: number[];
  expected: Spectrum;
  /** The most times that the shadows' variance can be the lights'. More is scenery, such as letters on paper. */
  mostFall: number;
  blurred?: boolean;
}

/** White noise shows best in the top rings. */
export const whiteReading = (rings: Rings, blurred?: boolean): Reading => ({
  blurred,
  upper: [5, 6],
  between: [4],
  lower: [2, 3],
  components: Array.from({ length: rings.components }, (_, c) => c),
  expected: evenSpectrumOf(rings),
  mostFall: 2.5,
});

export interface Level {
  brightness: number;
  variance: number;
  doubt: number;
}

/** The part of a finding that its doubt leaves standing. It grows smoothly from none to all. */
export const believed = (finding: number, doubt: number, significance = SIGNIFICANCE): number =>
  finding * Math.max(1 - ((significance * doubt) / finding) ** 4, 0) || 0;

/** The variance in the upper, middle and lower rings of this share of the blocks, with its relative error. */
function readRings(
  rings: Rings,
  blocks: number[],
  reading: Reading,
  share: number,
): { variance: number; error: number; brightness: number }[] {
  const { upper, between, lower, components, expected } = reading;
  const { spectrum, count, brightness } = measure(rings, blocks, expected, [0, share]);
  return [upper, between, lower].map((listed) => {
    let [sum, size] = [0, 0];
    for (const c of components) {
      for (const ring of listed) {
        const own = count * (rings.sizes[0][ring] + rings.sizes[1][ring]);
        sum += (own * spectrum[c][ring]) / expected[c][ring];
        size += own;
      }
    }
    return { variance: sum / size, error: Math.sqrt(2 / size), brightness };
  });
}

export function readLevel(rings: Rings, blocks: number[], reading: Reading): Level {
  const [[high, middle, low], [flattest]] = FLAT_SHARES.map((share) => readRings(rings, blocks, reading, share));
  const excess = Math.min(
    low.variance - high.variance * (1 + low.error),
    LEAK.steepest * (middle.variance - high.variance),
  );
  const leak = LEAK.share * Math.max(excess, 0);
  // Noise is the same in the flattest few.
  const uneven = Math.max(high.variance - flattest.variance * (1 + SIGNIFICANCE * flattest.error), 0);
  const variance = Math.max(
    high.variance - Math.max(leak, uneven),
    LEAST_SHARE[reading.blurred ? 'blurred' : 'sharp'] * high.variance,
  );
  const doubt = Math.hypot(variance * high.error, variance * MODEL_ERROR, LEAK.doubt * Math.max(leak, uneven));
  return { brightness: high.brightness, variance, doubt };
}

/** One level from several, each weighted by how sure it is. They share their texture, so the doubt does not shrink. */
export function pooled(levels: Level[]): Omit<Level, 'brightness'> {
  const sum = (of: (level: Level) => number): number =>
    levels.reduce((total, level) => total + of(level) / level.doubt ** 2, 0);
  return {
    variance: sum(({ variance }) => variance) / sum(() => 1) || 0,
    doubt: sum(({ doubt }) => doubt) / sum(() => 1) || 0,
  };
}
