// What the untuned imaging jobs make of a picture that was spoilt in a known way.
import { deblur, denoise, gaussianKernel, inpaint, psnr, tomography } from '../../dist/imaging.js';
import { applyOperator, project, readArrayFile } from '../../dist/node.js';
import { drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { timed } from './measure.mjs';

const clipped = ({ data, shape }) => ({ data: data.map((value) => Math.min(Math.max(value, 0), 1)), shape });

function cases(truth) {
  const { data, shape } = truth;
  const random = seeded(1);
  const missing = Float64Array.from({ length: shape[0] * shape[1] }, () => Number(random.uniform() < 0.6));
  const channels = data.length / missing.length;
  const blur = { type: 'convolution', kernel: gaussianKernel(2) };
  const angles = Array.from({ length: 60 }, (_, k) => 3 * k);
  const pictureCases = [
    ['denoise, σ = 0.1', clipped(withNoise(truth, 0.1)), denoise],
    [
      'deblur, width 2, σ = 0.01',
      clipped(withNoise(applyOperator(blur, truth), 0.01)),
      (input, options) => deblur(input, { ...options, width: 2 }),
    ],
    [
      'inpaint, 60% of pixels missing',
      { data: data.map((value, i) => value * (1 - missing[Math.floor(i / channels)])), shape },
      (input, options) => inpaint(input, { ...options, mask: { data: missing, shape: shape.slice(0, 2) } }),
    ],
  ];
  if (channels > 1 || shape[0] !== shape[1]) return pictureCases;
  const sinogram = withNoise(applyOperator({ type: 'radon', angles }, truth), 0.1);
  const reconstruct = (input, options) => tomography(input, { ...options, angles, size: shape[0] });
  return [...pictureCases, ['tomography, 60 views, σ = 0.1', sinogram, reconstruct]];
}

export async function quality(file) {
  const truth = file ? await readArrayFile(file) : drawing(256);
  const rows = [];
  for (const [name, input, build] of cases(truth)) {
    console.error(`quality: ${name}`);
    const { value: job, ms } = await timed(() => build(input, { pilot: { backend: 'cpu' } }));
    const { x, iterations, status, seconds } = await project(job.problem, { backend: 'cpu', tolerance: 1e-3 });
    rows.push({
      job: name,
      'input dB': `${input.shape}` === `${truth.shape}` ? psnr(input.data, truth.data) : undefined,
      'result dB': psnr(x, truth.data),
      sweeps: `${iterations} (${status})`,
      'choosing s': ms / 1000,
      'solving s': seconds,
    });
  }
  return rows;
}
