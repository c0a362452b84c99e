/** The filter of a filtered back-projection, which is the start of a reconstruction. */
import { applyOperator } from '../../index.js';
import type { Picture } from '../arrays.js';

/** The ramp filter along the detectors, under a Hann window, as the noise would otherwise fill the start. */
export function rampFiltered({ data, shape: [detectors, views] }: Picture, gain = 1): Float64Array {
  const length = 2 ** Math.ceil(Math.log2(2 * detectors));
  // Sampling the ramp's impulse response, not the ramp, keeps the mean level right.
  const response = new Float64Array(length).map((_, k) =>
    k === 0 ? 0.25 : -(k % 2) / (Math.PI * Math.min(k, length - k)) ** 2,
  );
  const ramp = applyOperator({ type: 'fourier' }, response).data;
  const gains = response.map((_, k) => gain * ramp[2 * k] * Math.sqrt(length) * Math.cos((Math.PI * k) / length) ** 2);
  // The filter is real, so two views pass as one complex line. The transform of a conjugate is the conjugate inverse.
  const [shape, fourier] = [[Math.ceil(views / 2), length, 2], { type: 'fourier', axes: [1], complex: true } as const];
  const placeOf = (detector: number, view: number): number => 2 * ((view >> 1) * length + detector) + (view & 1);
  const lines = new Float64Array(2 * shape[0] * length);
  for (let d = 0; d < detectors; d++)
    for (let view = 0; view < views; view++) lines[placeOf(d, view)] = data[d * views + view];
  const spectra = applyOperator(fourier, { data: lines, shape });
  for (let i = 0, { data: values } = spectra; i < values.length; i += 2) {
    values[i] *= gains[(i >> 1) & (length - 1)];
    values[i + 1] *= -gains[(i >> 1) & (length - 1)];
  }
  const [back, filtered] = [applyOperator(fourier, spectra).data, new Float64Array(data.length)];
  for (let d = 0; d < detectors; d++)
    for (let view = 0; view < views; view++) filtered[d * views + view] = (view & 1 ? -1 : 1) * back[placeOf(d, view)];
  return filtered;
}
