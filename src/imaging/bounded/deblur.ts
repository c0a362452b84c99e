import type { ArrayInput, Boundary } from '../../index.js';
import { norm } from '../../base/vectors.js';
import { readKernel, type KernelOptions } from '../kernel.js';
import { measuredJob } from './measured.js';
import { estimateNoise } from '../noise/white.js';
import { checkAmounts, naturalRange, readPicture, type Job, type MeasuredJobOptions } from '../picture.js';

export interface DeblurOptions extends MeasuredJobOptions, KernelOptions {
  /** Default: reflect. */
  boundary?: Boundary;
}

const MODEL_ERROR = 0.001;

/** The image nearest the blurred one that blurs to within the noise of it, with bounded total variation. */
export async function deblur(image: ArrayInput, options: DeblurOptions): Promise<Job> {
  checkAmounts(options);
  const blurred = readPicture(image, 'image');
  const measured = {
    point: blurred,
    operator: { type: 'convolution', kernel: readKernel(options, 2), boundary: options.boundary ?? 'reflect' } as const,
    values: blurred,
    noise: options.noise ?? estimateNoise(blurred),
    modelError: MODEL_ERROR * norm(blurred.data),
    range: options.range ?? naturalRange(blurred),
  };
  return measuredJob(measured, options);
}
