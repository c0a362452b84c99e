import { ProblemError, type ArrayInput } from '../index.js';
import { readArray } from '../problem/arrays.js';
import { norm } from '../problem/vectors.js';
import { gaussianKernel } from './filters.js';
import { measuredJob } from './measured.js';
import { estimateNoise } from './noise.js';
import { checkAmounts, naturalRange, readPicture, type Job, type MeasuredJobOptions, type Picture } from './picture.js';

export interface DeblurOptions extends MeasuredJobOptions {
  /** The blur, as a 2-D array. It is scaled to sum to 1. */
  kernel?: ArrayInput;
  /** In place of a kernel: the standard deviation of a Gaussian blur, in pixels. */
  width?: number;
}

const MODEL_ERROR = 0.001;

function readKernel({ kernel, width }: DeblurOptions): Picture {
  if ((kernel === undefined) === (width === undefined))
    throw new ProblemError('kernel', 'give either a kernel or a Gaussian width');
  if (width !== undefined) return gaussianKernel(width);
  const { data, shape } = readArray(kernel, 'kernel');
  if (shape.length !== 2) throw new ProblemError('kernel', `must have 2 axes (a grey image), not ${shape.length}`);
  const values = new Float64Array(data);
  const sum = values.reduce((total, value) => total + value, 0);
  if (!(sum > 0)) throw new ProblemError('kernel', `must have a positive sum, not ${sum}`);
  return { data: values.map((value) => value / sum), shape };
}

/** The image nearest the blurred one that blurs to within the noise of it, with bounded total variation. */
export async function deblur(image: ArrayInput, options: DeblurOptions): Promise<Job> {
  checkAmounts(options);
  const blurred = readPicture(image, 'image');
  const measured = {
    point: blurred,
    operator: { type: 'convolution', kernel: readKernel(options), boundary: 'reflect' } as const,
    values: blurred,
    noise: options.noise ?? estimateNoise(blurred),
    modelError: MODEL_ERROR * norm(blurred.data),
    range: options.range ?? naturalRange(blurred),
  };
  return measuredJob(measured, options);
}
