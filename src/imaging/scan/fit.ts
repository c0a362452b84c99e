/** Refuses a reconstruction that leaves too much of its scan unexplained. */
import { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import { rms } from '../statistics.js';
import { edgesOf } from './sinogram.js';

/** A fit this much worse than the noise and the model's error explain is no picture of the data. */
const WORST_FIT = { noise: 2, share: 0.02 };

/** `misfit` is the length of what the result leaves unexplained. `isStack`: it was given as several sinograms. */
export function checkFit(slices: Picture[], misfit: number, noise: number, isStack = false): void {
  const sinogram = slices.reduce((a, b) => (rms(a.data) > rms(b.data) ? a : b));
  const [each, level] = [
    misfit / Math.sqrt(slices.length * sinogram.data.length),
    rms(slices.map(({ data }) => rms(data))),
  ];
  if (each <= WORST_FIT.noise * noise + WORST_FIT.share * level) return;
  const isNegative = sinogram.data.reduce((a, b) => a + b) < 0;
  const likely = isNegative
    ? 'Its values are mostly negative: change their sign, or pass --range none'
    : edgesOf(sinogram, noise).some((edge) => edge.level > 3 * noise + WORST_FIT.share * level)
      ? 'The object reaches past the detectors, or the air is not 0: pass a larger --size, or subtract the background'
      : 'Check --angles, --center, --size and, for a fan beam, --source-distance; or pass --noise if the data are this noisy';
  throw new ProblemError(
    'sinogram',
    `no image fits it: ${((100 * each) / level).toFixed(0)}% of the data is left unexplained. ${likely}${isStack ? '. If its pages are radiographs, one for each angle, pass --projections (projections)' : ''}`,
  );
}
