/** The problem behind deblurring and tomography: fit noisy linear measurements, with bounded total variation. */
import type { OperatorInput } from '../../index.js';
import type { Picture } from '../arrays.js';
import { rangeConstraints, smoothness, type Job, type MeasuredJobOptions, type Range } from '../picture.js';
import { fidelity, findWitness } from './pilot.js';

export interface Measured {
  point: Picture;
  operator: OperatorInput;
  values: Picture;
  noise: number;
  /** The misfit to allow for an imperfect model, even without noise. */
  modelError: number;
  range: Range;
}

/** Leaves the witness strictly inside, since sets that barely touch converge slowly. */
const HEADROOM = 1.01;
/** A good answer absorbs a little of the noise, and so fits the data better than the truth does. */
const NOISE_SHARE = 0.95;

export async function measuredJob(measured: Measured, options: MeasuredJobOptions): Promise<Job> {
  const { point, operator, values, noise, range } = measured;
  let { totalVariation } = options;
  let dataRadius =
    options.dataRadius ?? Math.hypot(NOISE_SHARE * noise * Math.sqrt(values.data.length), measured.modelError);
  if (totalVariation === undefined) {
    const witness = await findWitness(point, { operator, values, radius: dataRadius }, range, options);
    totalVariation = HEADROOM * witness.totalVariation;
    dataRadius = options.dataRadius ?? Math.max(dataRadius, witness.misfit);
  }
  const constraints = [
    fidelity({ operator, values, radius: dataRadius }),
    smoothness(point.shape, totalVariation),
    ...rangeConstraints(range),
  ];
  return { problem: { version: 1, point, constraints }, chosen: { noise, totalVariation, dataRadius, range } };
}
