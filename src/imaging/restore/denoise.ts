import type { Image } from '../frames/frame.js';
import { isColoured, spectrumOf } from '../noise/model.js';
import {
  checkNoiseOptions,
  NOISE_OPTIONS,
  noiseChoices,
  surveyNoise,
  type Noise,
  type NoiseOptions,
} from '../noise/survey.js';
import { rangeConstraints } from '../picture.js';
import { BASES, blockSideOf, priorFor } from '../prior.js';
import type { Restored, RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Kind, type Stage, type Survey } from './recipe.js';
import { restoreOnce } from './restorer.js';

export interface RemoveNoiseOptions extends RestoreOptions, NoiseOptions {}

type Noisy = Survey & Noise;

/** In units of the noise: the first estimate drops coefficients below the threshold, and weights are height / (|c| + knee). */
const PRIOR = { threshold: 2.7, height: 0.74, knee: 0.35 };
/** Twice as many gain 0.03 dB. */
const SWEEPS = 5;

const stageFor = (rank: number): Stage<Noisy> => ({
  into: 'result',
  overlaps: Array.from({ length: rank }, () => (rank < 3 ? 4 : 2) * blockSideOf(rank)),
  sweeps: SWEEPS,
  cutsFor: ({ outliers }) => [{ from: outliers ? 'sifted' : 'input', outside: 'scene' }],
  setUp: (form, { scale, range, model }) => ({
    problem: {
      point: scale,
      shape: form.shape,
      penalties: priorFor(form, undefined, isColoured(model)),
      constraints: rangeConstraints(range),
    },
  }),
  async work(task, [point], found, { run, form }) {
    const [{ projector }, { model, outliers }] = [task, found];
    await (outliers ? projector.fill(point, rank) : projector.load({ point }));
    await projector.reweight({
      ...PRIOR,
      height: PRIOR.height / BASES,
      noise: run.strength,
      spectrum: spectrumOf(model, form),
      brightness: model.brightness,
    });
    return task.converge({ tolerance: PICTURE_TOLERANCE, sweeps: SWEEPS, leastDistance: leastDistanceOf(form, found) });
  },
});

export const denoising: Kind<RemoveNoiseOptions, Noisy> = {
  options: NOISE_OPTIONS,
  recipeFor(options) {
    checkNoiseOptions(options);
    return {
      study: (scene, survey, ...place) => ({ ...survey, ...surveyNoise(scene, survey, options, ...place) }),
      stagesFor: ({ rank }) => [stageFor(rank)],
      choices: noiseChoices,
    };
  },
};

/** Removes noise from a signal, a picture or a volume. */
export function removeNoise(image: Image, options: RemoveNoiseOptions = {}): Promise<Restored> {
  return restoreOnce(denoising, image, options);
}
