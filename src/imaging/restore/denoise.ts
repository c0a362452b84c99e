import { checkSwitch } from '../../base/messages.js';
import { ProblemError, type Reweighting, type Shrinker, type Values } from '../../index.js';
import { isBuffer, type Image } from '../frames/kinds.js';
import type { Form, Scene } from '../layout.js';
import { contrastOf } from '../noise/contrast.js';
import { highestLevel, isColoured, overallLevel, spectrumOf, weakened } from '../noise/model.js';
import { canBeMosaic, isMosaic, planesOf } from '../noise/mosaic.js';
import { removedFrom, type Removed } from '../noise/removed.js';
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
import { freshNoiseBetween, type FreshNoise } from '../temporal/differences.js';
import { Groups } from '../temporal/groups.js';
import { HISTORY_FOOTPRINT, Neighbours } from '../temporal/neighbours.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import {
  leastDistanceOf,
  PICTURE_TOLERANCE,
  type Pass,
  type Restoration,
  type Survey,
  type TileWork,
} from './restoration.js';
import { restoreOnce } from './restorer.js';
import type { TileResult } from './solve.js';
import type { Setup } from './solvers.js';

export interface RemoveNoiseOptions extends RestoreOptions, NoiseOptions {
  /** The values are magnitudes of complex data, as in MRI. Their noise also lifts the dark parts, which is undone. */
  rician?: boolean;
  /** Whether the picture is a sensor's raw frame, with four colour planes in a pattern of 2 × 2. Default: as it shows. */
  mosaic?: boolean;
  /** Takes a single sweep, which is several times cheaper and measures no residual. */
  live?: boolean;
  /** Neighbouring times of a stack, and a restorer's earlier frames, help wherever the scene is still. */
  temporal?: boolean;
}

interface Noisy extends Survey, Noise {
  /** The strength, up to 1, at which what the model removes has passed its check. */
  passedAt: number;
  /** How often the model was weakened for removing scenery. */
  retreats: number;
  /** What two frames of a still camera showed, where one could not tell the grain. */
  fresh?: FreshNoise;
}

/** In units of the noise: the first estimate drops coefficients below the threshold, and weights are height / (|c| + knee). */
const PRIOR = { threshold: 2.7, height: 1, knee: 0.53 };
/** The residual is then mostly within the tolerance, and three more gain about 0.05 dB. Noise that varies from place to place takes longer. */
const SWEEPS = { even: 2, uneven: 4 };
/** A live guide takes every other basis of the usual side, which costs 0.1 dB. */
const LIVE_GUIDES = [0, 2, 4, 6];
const SWITCHES = ['rician', 'mosaic', 'live', 'temporal'] as const;
const FOOTPRINT = { checked: 51, live: 6, fill: 9 };
/** With so little memory for each value, a live tile on the CPU can be larger, and loses less to its overlaps. */
const LIVE_CPU_VALUES = 2_000_000;
/** Scenery of this share of the contrast may be lost with the noise. That is a change of 37 dB, which the eye hardly finds. */
const SLIGHT = 0.014;
/** A retreat aims at this share of what may be lost. It keeps the quietest noise while the model has this many times that. After this many, nothing is removed. */
const RETREAT = { aim: 0.75, beyondQuietest: 1.3, most: 3 };

const ruleFor = (
  { found: { model }, form, strength }: TileWork<Noisy>,
  variances?: Values,
): Reweighting & typeof PRIOR => ({
  ...PRIOR,
  variances,
  height: PRIOR.height / BASES,
  noise: strength,
  spectrum: spectrumOf(model, form),
  brightness: model.brightness,
});

const priorOf = (form: Form, { scale, model }: Noisy): Setup['problem'] => ({
  point: scale,
  shape: form.shape,
  penalties: priorFor(form, undefined, isColoured(model)),
  constraints: [],
});

async function solveChecked(tile: TileWork<Noisy>, variances?: Values): Promise<TileResult> {
  const [{ form, found }, [point], solve] = [tile, tile.cuts, await tile.open()];
  await (found.outliers && !variances ? solve.projector.fill(point, form.rank) : solve.projector.load({ point }));
  await solve.projector.reweight(ruleFor(tile, variances));
  const leastDistance = leastDistanceOf(form, found);
  const sweeps = variances ? SWEEPS.uneven : SWEEPS.even;
  return solve.finish(await solve.converge({ tolerance: PICTURE_TOLERANCE, sweeps, leastDistance }));
}

/** On a device the sweep joins the frame's own commands. The range is applied as the tile is blended. */
async function solveLive(tile: TileWork<Noisy>, variances?: Values): Promise<TileResult> {
  const [{ form, found, pieces, solvers }, [x]] = [tile, tile.cuts];
  const rule = { ...ruleFor(tile, variances), guides: LIVE_GUIDES };
  const open = (): Promise<Shrinker> => solvers.shrinkerFor({ problem: priorOf(form, found) });
  if (isBuffer(x)) await pieces.gpu!.record(async () => (await open()).prepare(x, rule));
  else await (await open()).shrink(x, rule);
  return { x, report: { ...(await open()).report, setupSeconds: 0 } };
}

function passFor(scenes: Noisy[], live: boolean, neighbours?: Neighbours<Noisy>): Pass<Noisy> {
  // A smooth fill of the outliers gains up to 3 dB over their neighbours' mean, but costs more than a live frame may.
  const [{ rank }, mends] = [scenes[0].view, live || neighbours !== undefined];
  const fills = !mends && scenes.some(({ outliers }) => outliers);
  const cutsFor: Pass<Noisy>['cutsFor'] = ({ outliers }) => [
    { from: 'input', outside: 'scene', outliers: outliers && { ...outliers, mends } },
  ];
  return {
    overlaps: Array.from({ length: rank }, () => (rank < 3 ? 4 : 2) * blockSideOf(rank)),
    footprint: FOOTPRINT[live ? 'live' : 'checked'] + (fills ? FOOTPRINT.fill : (neighbours?.footprint ?? 0)),
    cpuValues: live ? LIVE_CPU_VALUES : undefined,
    sweeps: live ? 1 : SWEEPS.even,
    cutsFor,
    setUp: (form, found) => ({ problem: { ...priorOf(form, found), constraints: rangeConstraints(found.range) } }),
    solve: async (tile) => (live ? solveLive : solveChecked)(tile, await neighbours?.merge(tile, cutsFor)),
  };
}

/** Weakens the model where it removed scenery: at first only what it has beyond the quietest noise, and then all of it. */
function retreat(input: Scene, result: Scene, found: Noisy, strength: number, groups?: Groups): boolean {
  const measure = (before: Scene, after: Scene): Removed =>
    removedFrom(before, after, outliersOf(before, found), Math.max(strength, 1));
  const { size, scenery } = groups?.removedFrom(input, result, found.retreats, measure) ?? measure(input, result);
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

const PAIRS: NonNullable<Restoration<Noisy>['pairs']> = {
  wants: ({ fresh, model, unsettled }) => !fresh && (isColoured(model) || unsettled !== undefined),
  compare: (earlier, later, found) => void (found.fresh = freshNoiseBetween(earlier, later, found.model)),
};

function checkLive(options: RemoveNoiseOptions): void {
  const asked = (['keepProblem', 'verify', 'tolerance'] as const).find(
    (key) => options[key] !== undefined && options[key] !== false,
  );
  if (asked) throw new ProblemError('live', `solves no problem to a tolerance, so it cannot go with ${asked}`);
}

/** `isSeries` says whether more frames may follow. */
export function denoising(options: RemoveNoiseOptions, isSeries = true): Restoration<Noisy> {
  const { noise, noiseModel, correlated, rician, mosaic, keepProblem, live = false, temporal } = options;
  checkOptions(options, [...NOISE_OPTIONS, ...SWITCHES]);
  checkNoiseOptions(options);
  for (const key of SWITCHES) checkSwitch(options[key], key);
  if (live) checkLive(options);
  if (keepProblem && (rician || mosaic))
    throw new ProblemError(
      rician ? 'rician' : 'mosaic',
      'its result is that of no single problem, so none can be kept',
    );
  const isTold = noise !== undefined || noiseModel !== undefined || correlated === true;
  const neighbours = temporal ? new Neighbours<Noisy>(isSeries) : undefined;
  let isSplit = false;
  const groups = temporal && !noiseModel ? new Groups() : undefined;
  return {
    isLive: live,
    linksTimes: temporal,
    keeps: temporal ? HISTORY_FOOTPRINT : 0,
    split(scenes) {
      groups?.clear();
      if (mosaic && !canBeMosaic(scenes[0]))
        throw new ProblemError('mosaic', 'needs a grey picture, or a series of them');
      // A list with a model for each whole scene says that they were not split.
      const mayBe = !keepProblem && !(Array.isArray(noiseModel) && noiseModel.length === scenes.length);
      isSplit = mosaic ?? (mayBe && isMosaic(scenes[scenes.length >> 1]));
      return isSplit ? planesOf : undefined;
    },
    estimate(scene, survey, ...place) {
      if (rician && survey.low < 0)
        throw new ProblemError('rician', `magnitudes are never negative, but the image holds ${survey.low}`);
      const found = groups?.noiseIn(scene, options) ?? surveyNoise(scene, survey, options, ...place);
      const noisy = {
        ...survey,
        ...found,
        rician: rician ? sigmaOf(found.model) : 0,
        passedAt: Number(isTold),
        retreats: 0,
      };
      const { time } = scene;
      if (temporal && time && PAIRS.wants(noisy))
        PAIRS.compare({ ...scene, offset: scene.offset + (time.at > 0 ? -time.stride : time.stride) }, scene, noisy);
      return noisy;
    },
    isDoubtful: ({ retreats }) => retreats > 0,
    pairs: temporal ? PAIRS : undefined,
    noiseOf: ({ model }) => overallLevel(model),
    passesFor: (scenes) => [passFor(scenes, live, neighbours?.among(scenes))],
    needsCheck: ({ passedAt }, strength) => passedAt < Math.min(strength, 1),
    check: (input, result, found, { strength }) => retreat(input, result, found, strength, groups),
    conclude(found, { warnings }) {
      if (found.some(({ retreats }) => retreats > 0))
        warnings.push(
          'part of what looked like noise was scenery, so less was removed; --correlated or --noise removes more',
        );
      if (temporal && !isSeries && !found[0].view.time)
        warnings.push('it has a single time, so --temporal had no neighbours to use; --axes names a time axis with T');
      warnings.push(...doubtsIn(found));
      neighbours?.finishFrame();
      return { ...noiseChoices(found), ...(isSplit && { mosaic: true }) };
    },
  };
}

/** Removes noise from a signal, a picture or a volume. */
export async function removeNoise(image: Image, options: RemoveNoiseOptions = {}): Promise<Restored> {
  return restoreOnce(denoising(options, false), image, options);
}
