import { ProblemError, type ArrayInput } from '../../index.js';
import { norm } from '../../base/vectors.js';
import { checkAmounts, type Job, type MeasuredJobOptions } from '../picture.js';
import { checkFit, MODEL_ERROR, readScan, scanNoise, type ScanOptions } from '../scan.js';
import { measuredJob } from './measured.js';

export interface TomographyOptions extends MeasuredJobOptions, ScanOptions {}

/** The smallest image that explains a [detectors, angles] sinogram, with bounded total variation. */
export async function tomography(sinogram: ArrayInput, options: TomographyOptions = {}): Promise<Job> {
  checkAmounts(options);
  const { slices, angles, center, size } = readScan(sinogram, options);
  const [values] = slices;
  if (slices.length > 1)
    throw new ProblemError('sinogram', 'must be [detectors, angles]; only the default model takes a stack');
  const measured = {
    point: { data: new Float64Array(size * size), shape: [size, size] },
    operator: { type: 'radon', angles, detectors: values.shape[0], center } as const,
    values,
    noise: options.noise ?? scanNoise(values),
    modelError: MODEL_ERROR * norm(values.data),
    range: options.range ?? ([0, null] as const),
  };
  const job = await measuredJob(measured, options);
  // A pilot that was cut short fits poorly for that reason alone.
  if (options.dataRadius === undefined && !options.pilot?.signal?.aborted)
    checkFit(slices, job.chosen.dataRadius!, measured.noise);
  return job;
}
