import { ProblemError, type ArrayInput } from '../../index.js';
import { norm } from '../../base/vectors.js';
import { checkAmounts, type Job, type MeasuredJobOptions } from '../picture.js';
import { checkFit } from '../scan/fit.js';
import { withStoredScan, type ScanOptions } from '../scan/options.js';
import { radonOf, readScan } from '../scan/scan.js';
import { MODEL_ERROR } from '../scan/sinogram.js';
import { measuredJob } from './measured.js';

export interface TomographyOptions extends MeasuredJobOptions, ScanOptions {}

/** The smallest image that explains a [detectors, angles] sinogram, with bounded total variation. */
export async function tomography(sinogram: ArrayInput, options: TomographyOptions = {}): Promise<Job> {
  checkAmounts(options);
  const scan = readScan(sinogram, withStoredScan(sinogram, options));
  const [{ slices }, size] = [scan, options.size ?? scan.extent];
  const [{ data, shape, noise }] = slices;
  const values = { data, shape };
  if (slices.length > 1)
    throw new ProblemError('sinogram', 'must be [detectors, angles]; only the default model takes a stack');
  const measured = {
    point: { data: new Float64Array(size * size), shape: [size, size] },
    operator: radonOf(scan, scan.angles),
    values,
    noise: options.noise ?? noise,
    modelError: MODEL_ERROR * norm(values.data),
    range: options.range ?? ([0, null] as const),
  };
  const job = await measuredJob(measured, options);
  // A pilot that was cut short fits poorly for that reason alone.
  if (options.dataRadius === undefined && !options.pilot?.signal?.aborted)
    checkFit(slices, job.chosen.dataRadius!, measured.noise);
  return job;
}
