import type { ArrayInput } from '../../index.js';
import { dot } from '../../base/vectors.js';
import type { Picture } from '../arrays.js';
import { filterAxes, gaussianTaps } from '../filters.js';
import { estimateNoise } from '../noise/white.js';
import {
  checkAmounts,
  naturalRange,
  rangeConstraints,
  readPicture,
  smoothness,
  spatialShape,
  squaredSlopes,
} from '../picture.js';
import type { Job, NoisyJobOptions } from '../picture.js';

function spread({ data }: Picture): number {
  const mean = data.reduce((sum, value) => sum + value, 0) / data.length;
  return Math.sqrt(data.reduce((sum, value) => sum + (value - mean) ** 2, 0) / data.length);
}

/**
 * Estimates the clean image's total variation from the slopes of a lightly blurred copy, less the noise's share
 * in them. The constants were fitted to the best radii for photographs and drawings with noise from 0.02 to 0.2.
 */
function chooseRadius(picture: Picture, noise: number): number {
  const axes = spatialShape(picture.shape).length;
  const taps = gaussianTaps(0.5 + 0.8 * Math.min(noise / spread(picture) || 0, 1));
  const [raw, blurred] = [squaredSlopes(picture), squaredSlopes(filterAxes(picture, taps))];
  const groupSize = (axes * picture.data.length) / raw.length;
  const energy = dot(taps, taps);
  const noiseShare = groupSize * noise ** 2 * 2 * (energy - dot(taps.subarray(1), taps)) * energy ** (axes - 1);
  const rawNoiseShare = 2 * groupSize * noise ** 2;
  const significant = rawNoiseShare * (1 + 8 / Math.sqrt(groupSize));
  let [estimate, least, most] = [0, 0, 0];
  for (let i = 0; i < raw.length; i++) {
    estimate += 1.27 * Math.sqrt(Math.max(blurred[i] - 1.5 * noiseShare, 0));
    // Slopes that noise cannot explain are kept whole, which spares sharp edges and nearly clean images.
    if (raw[i] > significant) least += Math.sqrt(raw[i] - rawNoiseShare);
    most += Math.sqrt(raw[i]);
  }
  return Math.min(Math.max(estimate, least), most);
}

/** The image nearest the noisy one, with bounded total variation. Also takes a signal or a volume. */
export async function denoise(image: ArrayInput, options: NoisyJobOptions = {}): Promise<Job> {
  checkAmounts(options);
  const point = readPicture(image, 'image', true);
  const noise = options.noise ?? estimateNoise(point);
  const totalVariation = options.totalVariation ?? chooseRadius(point, noise);
  const range = options.range ?? naturalRange(point);
  const constraints = [smoothness(point.shape, totalVariation), ...rangeConstraints(range)];
  return { problem: { version: 1, point, constraints }, chosen: { noise, totalVariation, range } };
}
