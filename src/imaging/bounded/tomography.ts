import { ProblemError, type ArrayInput } from '../../index.js';
import type { StoredArray } from '../../base/stored.js';
import { norm } from '../../base/vectors.js';
import { checkAmounts, type Job, type MeasuredJobOptions } from '../picture.js';
import { checkFit } from '../scan/fit.js';
import { withStoredScan, type ScanOptions } from '../scan/options.js';
import { openScan, radonOf, surveyScan } from '../scan/scan.js';
import { lengthOf } from '../scan/slabs.js';
import { MODEL_ERROR } from '../scan/sinogram.js';
import { voxelSizeOf } from '../scan/units.js';
import { measuredJob } from './measured.js';

export interface TomographyOptions extends MeasuredJobOptions, ScanOptions {}

/** The smallest image that explains a [detectors, angles] sinogram, with bounded total variation. */
export async function tomography(sinogram: ArrayInput | StoredArray, options: TomographyOptions = {}): Promise<Job> {
  checkAmounts(options);
  const scan = await surveyScan(openScan(sinogram, withStoredScan(sinogram, options)));
  if (lengthOf(scan.picked) > 1 || scan.centerRow !== undefined)
    throw new ProblemError('sinogram', 'must be [detectors, angles]; only the default model takes a stack');
  const [slice, size, { voxel, noiseGain }] = [await scan.slice(scan.picked[0]), options.size ?? scan.extent, scan];
  const values = { data: slice.data, shape: slice.shape };
  const measured = {
    point: { data: new Float64Array(size * size), shape: [size, size] },
    operator: radonOf(scan, scan.angles),
    values,
    noise: options.noise === undefined ? slice.noise : options.noise * noiseGain,
    modelError: MODEL_ERROR * norm(values.data),
    range: options.range ?? ([0, null] as const),
  };
  const job = await measuredJob(measured, { ...options, dataRadius: options.dataRadius && options.dataRadius / voxel });
  const { dataRadius, noise } = job.chosen;
  // A pilot that was cut short fits poorly for that reason alone.
  const isJudged = options.dataRadius === undefined && !options.pilot?.signal?.aborted;
  const misfit = isJudged && checkFit([slice], dataRadius!, measured.noise, scan);
  if (misfit) throw misfit;
  return {
    ...job,
    chosen: {
      ...job.chosen,
      dataRadius: dataRadius! * voxel,
      noise: noise && noise / noiseGain,
      ...voxelSizeOf(scan, options),
    },
  };
}
