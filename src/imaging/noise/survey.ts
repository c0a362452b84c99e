/** What denoise and deblur learn of a scene's noise, and the options that tell them instead. */
import { checkAmount, describe } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import { extremesOf, stepOf, type Extremes, type Scene } from '../layout.js';
import { mean } from '../statistics.js';
import { estimateModel } from './estimate.js';
import { checkModel, interpolate, overallLevel, whiteModel, type NoiseModel } from './model.js';
import { findOutliers, type OutlierRule } from './outliers.js';

export interface NoiseOptions {
  /** The standard deviation of white noise. Default: a model is estimated. */
  noise?: number;
  /** Whether the noise differs from one frequency to the next, as in a JPEG. Default: as the picture shows. */
  correlated?: boolean;
  /** An earlier result's `chosen.noiseModel`: one for each channel or slice that is restored apart, or one for all. */
  noiseModel?: NoiseModel | NoiseModel[];
  /** False keeps hot pixels and spikes. By default they are treated as missing. */
  outliers?: boolean;
}

export const NOISE_OPTIONS = ['noise', 'correlated', 'noiseModel', 'outliers'];

export interface Noise {
  model: NoiseModel;
  /** Absent where the scene has none. */
  outliers?: { rule: OutlierRule; count: number };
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
  for (const [key, value] of Object.entries({ correlated, outliers })) {
    if (value !== undefined && typeof value !== 'boolean')
      throw new ProblemError(key, `must be true or false, not ${describe(value)}`);
  }
  if (noiseModel === undefined) return;
  if (noise !== undefined) throw new ProblemError('noiseModel', 'give either it or noise');
  if (!Array.isArray(noiseModel)) checkModel(noiseModel, 'noiseModel');
  else noiseModel.forEach((model, k) => checkModel(model, `noiseModel[${k}]`));
}

function givenModel({ noise, noiseModel }: NoiseOptions, scene: number, scenes: number): NoiseModel | undefined {
  if (!Array.isArray(noiseModel)) return noise === undefined ? noiseModel : whiteModel(noise);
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
  options: NoiseOptions,
  index: number,
  scenes: number,
): Noise {
  const [{ low, high }, given] = [range, givenModel(options, index, scenes)];
  const floor =
    options.outliers === false ? Infinity : Math.max(LEAST.share * (high - low), LEAST.steps * stepOf(scene));
  const plain: OutlierRule = { least: [floor, floor], ratio: RATIOS.rare, low, high, isSalted: false };
  const suspects = floor < high - low ? findOutliers(scene, plain) : [];
  const common = Math.max(COMMON.count, COMMON.share * product(scene.shape));
  const isSalted = suspects.filter((i) => [low, high].includes(scene.scale * scene.samples[i])).length >= common;
  // Salt and pepper can lie in every block, and so must go before the noise is measured.
  const clean = isSalted && !given ? mended(scene, findOutliers(scene, { ...plain, isSalted })) : scene;
  const model = given ?? estimateModel(clean, clean === scene ? range : extremesOf(clean), options.correlated);
  if (suspects.length === 0) return { model };

  const { at, factors } = model.brightness;
  const leastAt = (value: number): number =>
    Math.max(floor, LEAST.sigmas * overallLevel(model) * interpolate(at, factors, value));
  const sure: OutlierRule = { ...plain, least: [leastAt(low), Math.max(...at.map(leastAt))] };
  const rule =
    isSalted || findOutliers(scene, sure).length >= common ? { ...sure, ratio: RATIOS.common, isSalted } : sure;
  const count = findOutliers(scene, rule).length;
  return { model, ...(count > 0 && { outliers: { rule, count } }) };
}

export function noiseChoices(found: Noise[]): NoiseChoices {
  const models = found.map(({ model }) => model);
  return {
    noise: mean(models.map(overallLevel)),
    noiseModel: models.length > 1 ? models : models[0],
    outliers: found.reduce((total, { outliers }) => total + (outliers?.count ?? 0), 0),
  };
}
