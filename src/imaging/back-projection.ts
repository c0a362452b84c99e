/** Filtered back-projection: the start of a reconstruction. */
import { createOperator } from '../cpu/operators/index.js';
import { buildFast } from '../cpu/simd/workspace.js';
import { applyOperator } from '../index.js';
import { readOperator } from '../problem/operators.js';
import { productWork } from '../problem/work.js';
import { paste } from './boxes.js';
import type { Picture } from './picture.js';
import type { Scan } from './scan.js';

/** The ramp filter along the detectors, under a Hann window, as the noise would otherwise fill the start. */
function filtered(sinogram: Picture): Float64Array {
  const [detectors, views] = sinogram.shape;
  const length = 2 ** Math.ceil(Math.log2(2 * detectors));
  const padded = { data: new Float64Array(length * views), shape: [length, views] };
  paste(padded, [0, 0], sinogram);
  // Sampling the ramp's impulse response, not the ramp, keeps the mean level right.
  const response = new Float64Array(length).map((_, k) =>
    k === 0 ? 0.25 : -(k % 2) / (Math.PI * Math.min(k, length - k)) ** 2,
  );
  const ramp = applyOperator({ type: 'fourier' }, response).data;
  const spectrum = applyOperator({ type: 'fourier', axes: [0] }, padded);
  spectrum.data.forEach((value, i) => {
    const k = Math.floor(i / (2 * views));
    const gain = ramp[2 * k] * Math.sqrt(length) * Math.cos((Math.PI * k) / length) ** 2;
    // The forward transform of the conjugate is the inverse, for a real result.
    spectrum.data[i] = (i % 2 ? -gain : gain) * value;
  });
  return applyOperator({ type: 'fourier', axes: [0], complex: true }, spectrum).data.filter(
    (_, i) => i % 2 === 0 && i < 2 * detectors * views,
  );
}

export async function backProject(sinogram: Picture, { angles, center, size }: Scan): Promise<Float64Array> {
  const { operator } = readOperator(
    { type: 'radon', angles, detectors: sinogram.shape[0], center },
    [size, size],
    'operator',
  );
  const values = filtered(sinogram);
  const { map, input, image, workspace } = await buildFast(productWork(operator), (own) => {
    return {
      map: createOperator(operator, own),
      input: own.adopt(values),
      image: own.vector(size * size),
      workspace: own,
    };
  });
  map.addAdjoint(input, image);
  const picture = image.map((value) => (value * Math.PI) / angles.length);
  workspace.release();
  return picture;
}
