/** What denoise and deblur learn of a scene's noise, and the options that tell them instead. */
import { checkAmount, checkSwitch } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import { extremesOf, stepOf, type Extremes, type Scene } from '../layout.js';
import { mean } from '../statistics.js';
import { areFaults } from './dots.js';
import { estimateModel, type Estimate } from './estimate.js';
import { checkModel, interpolate, overallLevel, whiteModel, type Known, type NoiseModel } from './model.js';
import { findOutliers, type OutlierRule } from './outliers.js';
import { ricianModel } from './rician.js';

export interface NoiseOptions {
  /** The standard deviation of white noise. Default: a model is estimated. */
  noise?: number;
  /** True takes all of the flattest parts' texture for grain, and false none. Default: as far as it looks like grain. */
  correlated?: boolean;
  /** An earlier result's `chosen.noiseModel`: one for each channel or slice that is restored apart, or one for all. */
  noiseModel?: NoiseModel | NoiseModel[];
  /** True treats every lone dot as missing, and false none. Default: hot pixels and spikes, but not a drawing's dots. */
  outliers?: boolean;
}

export const NOISE_OPTIONS = ['noise', 'correlated', 'noiseModel', 'outliers'];

export interface Noise extends Estimate {
  /** Absent where the scene has none. */
  outliers?: { rule: OutlierRule; count: number };
  /** Whether it has many lone dots that were taken to belong to it. */
  keepsDots?: boolean;
}

export interface NoiseChoices {
  /** The model's overall level. */
  noise: number;
  /** A list, where the image has several channels or slices that are restored apart. */
  noiseModel: NoiseModel | NoiseModel[];
  /** How many values were treated as missing, in the frame that the noise was estimated from. */
  outliers: number;
}

/** An outlier clears its neighbours by this share of the range, this many σ, and this many steps, which a photon or two do not. */
const LEAST = { share: 0.08, sigmas: 5, steps: 10 };
/** Clean photographs hardly ever have a value that clears them by the first ratio. Where such values are common, the second will do. */
const RATIOS = { rare: 5, common: 1 };
/** Common means this share of the values, and this many. */
const COMMON = { share: 3e-5, count: 3 };

export function checkNoiseOptions({ noise, correlated, noiseModel, outliers }: NoiseOptions): void {
  checkAmount(noise, 'noise');
  checkSwitch(correlated, 'correlated');
  checkSwitch(outliers, 'outliers');
  if (noiseModel === undefined) return;
  if (noise !== undefined) throw new ProblemError('noiseModel', 'give either it or noise');
  if (!Array.isArray(noiseModel)) checkModel(noiseModel, 'noiseModel');
  else noiseModel.forEach((model, k) => checkModel(model, `noiseModel[${k}]`));
}

function givenModel(
  { noise, noiseModel, rician }: NoiseOptions & Known,
  scene: number,
  scenes: number,
): NoiseModel | undefined {
  if (!Array.isArray(noiseModel)) return noise === undefined ? noiseModel : (rician ? ricianModel : whiteModel)(noise);
  if (noiseModel.length === scenes) return noiseModel[scene];
  throw new ProblemError(
    'noiseModel',
    `lists ${noiseModel.length} models, but the image has ${scenes} channels or slices that are restored apart`,
  );
}

/** With each of these values replaced by the nearest other one along its line. */
function mended(scene: Scene, places: number[]): Scene {
  const [samples, bad, across] = [scene.samples.slice(), new Set(places), scene.strides[2]];
  for (const i of places)
    samples[i] =
      samples[[i - across, i + across].find((other) => other in samples && (other < i || !bad.has(other))) ?? i];
  return { ...scene, samples };
}

export function surveyNoise(
  scene: Scene,
  range: Extremes,
  options: NoiseOptions & Known,
  index: number,
  scenes: number,
): Noise {
  const [{ low, high }, given] = [range, givenModel(options, index, scenes)];
  // No dot of a blurred scene is as small as a pixel.
  const areAllFaults = options.outliers || options.blurred;
  const isFault = (places: number[]): boolean => areAllFaults || areFaults(scene, range, places);
  const floor =
    options.outliers === false
      ? Infinity
      : Math.max(LEAST.share * (high - low), options.outliers ? 0 : LEAST.steps * stepOf(scene));
  const plain: OutlierRule = { least: [floor, floor], ratio: RATIOS.rare, low, high, isSalted: false };
  const suspects = floor < high - low ? findOutliers(scene, plain) : [];
  const common = Math.max(COMMON.count, COMMON.share * product(scene.shape));
  const mayBeSalted = suspects.filter((i) => [low, high].includes(scene.scale * scene.samples[i])).length >= common;
  const salt = mayBeSalted ? findOutliers(scene, { ...plain, isSalted: true }) : [];
  // On paper that is itself white, the rule for salt finds nothing.
  const isSalted = mayBeSalted && 2 * salt.length > suspects.length && isFault(salt);
  // Salt and pepper can lie in every block, and so must go before the noise is measured.
  const clean = isSalted && !given ? mended(scene, salt) : scene;
  const estimate = given
    ? { model: given, quietest: 0 }
    : estimateModel(clean, clean === scene ? range : extremesOf(clean), options);
  if (suspects.length === 0) return estimate;

  const { model } = estimate;
  const { at, factors } = model.brightness;
  const leastAt = (value: number): number =>
    Math.max(floor, LEAST.sigmas * overallLevel(model) * interpolate(at, factors, value));
  const sure: OutlierRule = { ...plain, least: [leastAt(low), Math.max(...at.map(leastAt))] };
  const isCommon = isSalted || findOutliers(scene, sure).length >= common;
  const rule = isCommon ? { ...sure, ratio: RATIOS.common, isSalted } : sure;
  const places = findOutliers(scene, rule);
  if (places.length === 0) return estimate;
  // What has no noise has passed through no sensor.
  const isDrawing = !given && !areAllFaults && overallLevel(model) === 0;
  return !isDrawing && (isSalted || isFault(places))
    ? { ...estimate, outliers: { rule, count: places.length } }
    : { ...estimate, keepsDots: isCommon };
}

export const outliersOf = (scene: Scene, { outliers }: Noise): Set<number> =>
  new Set(outliers && findOutliers(scene, outliers.rule));

/** What was left because the data could not settle it, and the flags that remove it. */
export function doubtsIn(found: Noise[]): string[] {
  return [
    ...new Set(found.map(({ unsettled }) => unsettled)),
    found.some(({ keepsDots }) => keepsDots) &&
      'its lone dots may belong to it, so they were left; if they are faults, --outliers removes them',
  ].filter((doubt) => typeof doubt === 'string');
}

export function noiseChoices(found: Noise[]): NoiseChoices {
  const models = found.map(({ model }) => model);
  return {
    noise: mean(models.map(overallLevel)),
    noiseModel: models.length > 1 ? models : models[0],
    outliers: found.reduce((total, { outliers }) => total + (outliers?.count ?? 0), 0),
  };
}
