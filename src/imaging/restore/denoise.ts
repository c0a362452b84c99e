import { checkAmount } from '../../base/messages.js';
import type { Image } from '../frames/frame.js';
import { whiteNoise } from '../noise/white.js';
import { rangeConstraints } from '../picture.js';
import { BASES, blockSideOf, evenSpectrum, priorFor } from '../prior.js';
import { mean } from '../statistics.js';
import type { Restored, RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Kind, type Stage, type Survey } from './recipe.js';
import { restoreOnce } from './restorer.js';

export interface RemoveNoiseOptions extends RestoreOptions {
  /** The standard deviation of white noise. Default: estimated. */
  noise?: number;
  /** Whether the noise differs from one frequency to the next, as in a JPEG. It is then estimated for each. */
  correlated?: boolean;
}

interface Noisy extends Survey {
  noise: number;
}

/** In units of the noise: the first estimate drops coefficients below the threshold, and weights are height / (|c| + knee). */
const PRIOR = { threshold: 2.7, height: 0.64, knee: 0.25 };
/** Twice as many gain 0.03 dB. */
const SWEEPS = 5;

const stageFor = (rank: number): Stage<Noisy> => ({
  into: 'result',
  overlaps: Array.from({ length: rank }, () => 2 * blockSideOf(rank)),
  sweeps: SWEEPS,
  cuts: [['input', 'scene']],
  setUp: (form, { scale, range }) => ({
    problem: { point: scale, shape: form.shape, penalties: priorFor(form), constraints: rangeConstraints(range) },
  }),
  async work(task, [point], found, { run, form }) {
    await task.projector.load({ point });
    await task.projector.reweight({
      ...PRIOR,
      height: PRIOR.height / BASES,
      noise: run.strength * found.noise,
      spectrum: evenSpectrum(form),
    });
    return task.converge({ tolerance: PICTURE_TOLERANCE, sweeps: SWEEPS, leastDistance: leastDistanceOf(form, found) });
  },
});

export const denoising: Kind<RemoveNoiseOptions, Noisy> = {
  options: ['noise', 'correlated'],
  recipeFor({ noise }) {
    checkAmount(noise, 'noise');
    return {
      study: (scene, survey) => ({ ...survey, noise: noise ?? whiteNoise(scene, survey) }),
      stagesFor: ({ rank }) => [stageFor(rank)],
      choices: (found) => ({ noise: mean(found.map((each) => each.noise)) }),
    };
  },
};

/** Removes noise from a signal, a picture or a volume. */
export function removeNoise(image: Image, options: RemoveNoiseOptions = {}): Promise<Restored> {
  return restoreOnce(denoising, image, options);
}
