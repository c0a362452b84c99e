import { checkSwitch } from '../../base/messages.js';
import { ProblemError } from '../../index.js';
import type { Image } from '../frames/frame.js';
import type { Scene } from '../layout.js';
import { contrastOf } from '../noise/contrast.js';
import { highestLevel, isColoured, spectrumOf, weakened } from '../noise/model.js';
import { canBeMosaic, isMosaic, planesOf } from '../noise/mosaic.js';
import { removedFrom } from '../noise/removed.js';
import { sigmaOf } from '../noise/rician.js';
import {
  checkNoiseOptions,
  doubtsIn,
  NOISE_OPTIONS,
  noiseChoices,
  outliersOf,
  surveyNoise,
  type Noise,
  type NoiseOptions,
} from '../noise/survey.js';
import { rangeConstraints } from '../picture.js';
import { BASES, blockSideOf, priorFor } from '../prior.js';
import type { Restored, RestoreOptions } from './options.js';
import { leastDistanceOf, PICTURE_TOLERANCE, type Kind, type Stage, type Survey } from './recipe.js';
import { restoreOnce } from './restorer.js';

export interface RemoveNoiseOptions extends RestoreOptions, NoiseOptions {
  /** The values are magnitudes of complex data, as in MRI. Their noise also lifts the dark parts, which is undone. */
  rician?: boolean;
  /** Whether the picture is a sensor's raw frame, with four colour planes in a pattern of 2 × 2. Default: as it shows. */
  mosaic?: boolean;
}

interface Noisy extends Survey, Noise {
  /** The strength, up to 1, at which what the model removes has passed its check. */
  passedAt: number;
  /** How often the model was weakened for removing scenery. */
  retreats: number;
}

/** In units of the noise: the first estimate drops coefficients below the threshold, and weights are height / (|c| + knee). */
const PRIOR = { threshold: 2.7, height: 0.74, knee: 0.35 };
/** Twice as many gain 0.03 dB. */
const SWEEPS = 5;
/** Scenery of this share of the contrast may be lost with the noise. That is a change of 37 dB, which the eye hardly finds. */
const SLIGHT = 0.014;
/** A retreat aims at this share of what may be lost. It keeps the quietest noise while the model has this many times that. After this many, nothing is removed. */
const RETREAT = { aim: 0.75, beyondQuietest: 1.3, most: 3 };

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

/** Weakens the model where it removed scenery: at first only what it has beyond the quietest noise, and then all of it. */
function retreat(input: Scene, result: Scene, found: Noisy, strength: number): boolean {
  const { size, scenery } = removedFrom(input, result, outliersOf(input, found), Math.max(strength, 1));
  const allowed = SLIGHT * contrastOf(input) * Math.max(strength, 1);
  if (scenery <= allowed || found.retreats > RETREAT.most) {
    found.passedAt = Math.min(strength, 1);
    return false;
  }
  const share = found.retreats < RETREAT.most ? (RETREAT.aim * allowed) / Math.sqrt(size * scenery) : 0;
  const hasMore = highestLevel(found.model) > RETREAT.beyondQuietest * found.quietest;
  found.model = weakened(found.model, share, hasMore && share > 0 ? found.quietest : 0);
  found.retreats++;
  found.rician &&= sigmaOf(found.model);
  return true;
}

export const denoising: Kind<RemoveNoiseOptions, Noisy> = {
  options: [...NOISE_OPTIONS, 'rician', 'mosaic'],
  recipeFor(options) {
    const { noise, noiseModel, correlated, rician, mosaic, keepProblem } = options;
    checkNoiseOptions(options);
    checkSwitch(rician, 'rician');
    checkSwitch(mosaic, 'mosaic');
    if (keepProblem && (rician || mosaic))
      throw new ProblemError(
        rician ? 'rician' : 'mosaic',
        'its result is that of no single problem, so none can be kept',
      );
    const isTold = noise !== undefined || noiseModel !== undefined || correlated === true;
    let isSplit = false;
    return {
      split(scenes) {
        if (mosaic && !canBeMosaic(scenes[0]))
          throw new ProblemError('mosaic', 'needs a grey picture, or a series of them');
        // A list with a model for each whole scene says that they were not split.
        const mayBe = !keepProblem && !(Array.isArray(noiseModel) && noiseModel.length === scenes.length);
        isSplit = mosaic ?? (mayBe && isMosaic(scenes[scenes.length >> 1]));
        return isSplit ? planesOf : undefined;
      },
      study(scene, survey, ...place) {
        if (rician && survey.low < 0)
          throw new ProblemError('rician', `magnitudes are never negative, but the image holds ${survey.low}`);
        const found = surveyNoise(scene, survey, options, ...place);
        return {
          ...survey,
          ...found,
          rician: rician ? sigmaOf(found.model) : 0,
          passedAt: Number(isTold),
          retreats: 0,
        };
      },
      stagesFor: ({ rank }) => [stageFor(rank)],
      needsReview: ({ passedAt }, { strength }) => passedAt < Math.min(strength, 1),
      review: (input, result, found, { strength }) => retreat(input, result, found, strength),
      choices(found, run) {
        if (found.some(({ retreats }) => retreats > 0))
          run.warnings.push(
            'part of what looked like noise was scenery, so less was removed; --correlated or --noise removes more',
          );
        run.warnings.push(...doubtsIn(found));
        return { ...noiseChoices(found), ...(isSplit && { mosaic: true }) };
      },
    };
  },
};

/** Removes noise from a signal, a picture or a volume. */
export function removeNoise(image: Image, options: RemoveNoiseOptions = {}): Promise<Restored> {
  return restoreOnce(denoising, image, options);
}
