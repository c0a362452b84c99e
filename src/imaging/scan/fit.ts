/** Tells when a reconstruction leaves too much of its scan unexplained. */
import { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import { rms } from '../statistics.js';
import type { Scan } from './scan.js';
import { edgesOf } from './sinogram.js';

/** A fit this much worse than the noise and the model's error explain is no picture of the data. */
const WORST_FIT = { noise: 2, share: 0.02 };

/** `misfit` is the length of what the result leaves unexplained. A slice of air is held to the level of the scan's `strongest`. */
export function checkFit(
  slices: Picture[],
  misfit: number,
  noise: number,
  { strongest, merging }: Pick<Scan, 'strongest' | 'merging'>,
): ProblemError | undefined {
  const sinogram = slices.reduce((a, b) => (rms(a.data) > rms(b.data) ? a : b));
  const [each, level] = [
    misfit / Math.sqrt(slices.length * sinogram.data.length),
    Math.max(rms(slices.map(({ data }) => rms(data))), rms(strongest.data)),
  ];
  // Merging views calms the noise, and not the scanner's other faults.
  if (each <= WORST_FIT.noise * noise * Math.sqrt(merging) + WORST_FIT.share * level) return undefined;
  const isNegative = sinogram.data.reduce((a, b) => a + b) < 0;
  const likely = isNegative
    ? 'Its values are mostly negative: change their sign, or pass --range none'
    : edgesOf(sinogram, noise).some((edge) => edge.level > 3 * noise + WORST_FIT.share * level)
      ? 'The object reaches past the detectors, or the air is not 0: pass a larger --size, or subtract the background. Check --transposed too'
      : 'Check that it is a sinogram and no single radiograph, and check --transposed, --angles, --center, --size and --source-distance; or pass --noise if the data are this noisy';
  return new ProblemError(
    'sinogram',
    `no image fits it: ${((100 * each) / level).toFixed(0)}% of the data is left unexplained. ${likely}`,
  );
}
