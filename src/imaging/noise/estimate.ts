/**
 * Finds a scene's noise model from its flattest blocks. White noise shows in their top rings. What the lower rings hold
 * beyond that is grain or texture, and no test parts the two for sure, so it counts only as far as it is trusted.
 */
import { product } from '../../base/vectors.js';
import { stepOf, type Extremes, type Scene } from '../layout.js';
import { mean } from '../statistics.js';
import { FEWEST_BLOCKS, sampleBlocks } from './blocks.js';
import { contrastOf } from './contrast.js';
import { brightnessOf, curveOf, evened, levelsByBrightness } from './curve.js';
import { grainOf } from './grain.js';
import { jpegNoise } from './jpeg.js';
import { believed, pooled, readLevel, whiteReading, type Level, type Reading } from './level.js';
import { whiteModel, type Known, type NoiseModel } from './model.js';
import { ricianModel, ricianNoise } from './rician.js';
import { ringsOf, type Rings } from './rings.js';
import { whiteNoise } from './white.js';

/** Grain that is less than this share of the variance is not worth a spectrum. */
const NEGLIGIBLE = 0.1;
/** White noise of this share of a JPEG's came after the compression, and hides the steps that tell its quality. */
const LATER_NOISE = 0.35;
/** The user hears of grain that was trusted less than this share of its likeness, if it has this many times the model's variance. */
const DOUBTFUL = { trust: 0.6, excess: 2 };
/** In fewer values, any change passes for noise. */
const FEWEST_VALUES = 16;

const DOUBTS = {
  few: 'it has too few values to tell their noise, so they were left; --noise gives it',
  grain: 'its fine texture may be scenery, so most of that was left; --correlated removes it, and any detail like it',
};

export interface Estimate {
  model: NoiseModel;
  /** The white noise at the quietest brightness, which is the part that scenery is least likely to have faked. */
  quietest: number;
  /** What the data could not settle, and the flag that does. */
  unsettled?: string;
}

/** The variance of each component. Texture lies mostly in the brightness, which therefore has the colours' unless it clearly differs. */
function whiteLevels(even: Rings, white: Reading): number[] {
  const read = (components: number[]): Omit<Level, 'brightness'> => {
    const reading = { ...white, components };
    // One brightness may have no flat block, and a few blocks may hide their texture by chance.
    const [apart, together] = [
      pooled(levelsByBrightness(even, reading)),
      readLevel(even, [...even.means.keys()], reading),
    ];
    return together.variance < apart.variance ? together : apart;
  };
  const luma = read([0]);
  if (even.components === 1) return [luma.variance];
  const colour = read([1, 2]).variance;
  // Its doubt is already a generous one, for texture.
  const own = colour + believed(luma.variance - colour, luma.doubt, 1);
  return own === colour ? [colour] : [own, colour, colour];
}

const certain = (model: NoiseModel): Estimate => ({ model, quietest: model.levels[0][0] });

export function estimateModel(scene: Scene, range: Extremes, { correlated, rician, blurred }: Known = {}): Estimate {
  if (product(scene.shape) < FEWEST_VALUES) return { ...certain(whiteModel(0)), unsettled: DOUBTS.few };
  const blocks = sampleBlocks(scene, range);
  const rings = blocks.count >= 4 * FEWEST_BLOCKS ? ringsOf(blocks) : undefined;
  if (!rings) return certain((rician ? ricianModel : whiteModel)(whiteNoise(blocks)));
  const reading = whiteReading(rings, blurred);
  if (rician) return certain(ricianModel(ricianNoise(blocks, levelsByBrightness(rings, reading))));

  const whiteCurve = curveOf(rings, reading);
  const measured = whiteCurve ? whiteLevels(evened(rings, whiteCurve), reading) : [0];
  const compression = correlated === false ? 0 : rings.components * jpegNoise(scene) ** 2;
  const floor = Math.max(compression - Math.min(...measured) / LATER_NOISE ** 2, 0);
  const white = measured.map((variance) => Math.max(variance, floor));
  const grain =
    whiteCurve && correlated !== false
      ? grainOf(rings, contrastOf(scene), stepOf(scene), { correlated, blurred })
      : undefined;
  // A smooth signal is as even as noise, and leaves no patches to check what was removed.
  const trust = grain && (correlated || scene.rank > 1) ? grain.trust : 0;
  const spectrum = (grain?.spectrum ?? [[0]]).map((levels, c) =>
    levels.map((variance) => Math.max(trust ** 2 * variance, white[c] ?? white[0])),
  );
  const grainShare = 1 - white[0] / Math.max(...spectrum[0]) || 0;
  const isGrainy = grainShare > NEGLIGIBLE;
  const whiteShare = floor > measured[0] ? measured[0] / floor : 1;
  const isDoubtful =
    grain &&
    trust < DOUBTFUL.trust * grain.likeness &&
    grain.likeness * mean(grain.spectrum[0]) > DOUBTFUL.excess * mean(spectrum[0]);
  return {
    model: {
      frequencies: isGrainy ? rings.frequencies : [0],
      levels: (isGrainy ? spectrum : white.map((variance) => [variance])).map((levels) => levels.map(Math.sqrt)),
      brightness: brightnessOf([
        [grain?.curve, grainShare],
        [whiteCurve, (1 - grainShare) * whiteShare],
      ]),
    },
    quietest: Math.sqrt(Math.max(Math.min(...measured) * Math.min(...(whiteCurve?.variances ?? [0])), floor)),
    ...(isDoubtful && { unsettled: DOUBTS.grain }),
  };
}
