import { LIMITS, ProblemError, type ArrayInput } from '../index.js';
import { readArray, showShape } from '../problem/arrays.js';
import { norm } from '../problem/vectors.js';
import { measuredJob } from './measured.js';
import { noiseAlong } from './noise.js';
import { checkAmounts, readPicture, type Job, type MeasuredJobOptions } from './picture.js';

export interface TomographyOptions extends MeasuredJobOptions {
  /** In degrees, one per column. Default: evenly spaced from 0 up to 180. */
  angles?: ArrayInput;
  /** The side of the image. Default: ⌊detectors / √2⌋. */
  size?: number;
}

/** Ways of discretising the Radon transform differ by about this much. */
const MODEL_ERROR = 0.004;

/** The smallest image that explains a [detectors, angles] sinogram, with bounded total variation. */
export async function tomography(sinogram: ArrayInput, options: TomographyOptions = {}): Promise<Job> {
  checkAmounts(options);
  const values = readPicture(sinogram, 'sinogram');
  if (values.shape.length !== 2)
    throw new ProblemError('sinogram', `must be [detectors, angles], not ${showShape(values.shape)}`);
  const [detectors, views] = values.shape;
  const even = Array.from({ length: views }, (_, k) => (180 * k) / views);
  const angles = readArray(options.angles ?? even, 'angles').data;
  if (angles.length !== views) {
    const hint = angles.length === detectors ? '; transpose the sinogram' : '';
    throw new ProblemError('angles', `there are ${angles.length}, but the sinogram has ${views} columns${hint}`);
  }
  const size = options.size ?? Math.max(1, Math.floor(detectors / Math.SQRT2));
  if (!Number.isInteger(size) || size < 1 || size * size > LIMITS.vectorLength) {
    throw new ProblemError(
      'size',
      `must be a whole number from 1 to ${Math.floor(Math.sqrt(LIMITS.vectorLength))}, not ${size}`,
    );
  }
  const measured = {
    point: { data: new Float64Array(size * size), shape: [size, size] },
    operator: { type: 'radon', angles, detectors } as const,
    values,
    noise: options.noise ?? noiseAlong(values, [0]),
    modelError: MODEL_ERROR * norm(values.data),
    range: options.range ?? ([0, null] as const),
  };
  return measuredJob(measured, options);
}
