import { describe, expect, test } from 'vitest';
import {
  deblur,
  denoise,
  estimateNoise,
  gaussianKernel,
  inpaint,
  psnr,
  tomography,
  totalVariation,
} from '../../src/imaging/index.js';
import { applyOperator, project } from '../../src/node.js';
import { drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

async function restored({ problem }) {
  const result = await project(problem, { backend: 'cpu', tolerance: 1e-3 });
  expect(result.status).toBe('solved');
  return result.x;
}
const pilot = { backend: 'cpu' };

describe.each([1, 3])('with %i channels, untuned', (channels) => {
  const truth = drawing(72, 64, channels);
  const gain = async (job, damaged) => psnr(await restored(await job), truth.data) - psnr(damaged.data, truth.data);

  test.each([0.03, 0.1])('denoise finds noise %f and removes most of it', async (sigma) => {
    const noisy = withNoise(truth, sigma);
    expect(Math.abs(estimateNoise(noisy) / sigma - 1)).toBeLessThan(0.12);
    expect(await gain(denoise(noisy), noisy)).toBeGreaterThan(8);
  });

  test('deblur sharpens', async () => {
    const blurred = withNoise(applyOperator({ type: 'convolution', kernel: gaussianKernel(1.5) }, truth), 0.005);
    expect(await gain(deblur(blurred, { width: 1.5, pilot }), blurred)).toBeGreaterThan(2);
  });

  test('inpaint fills the holes and keeps the rest', async () => {
    const random = seeded(1);
    const mask = { data: Uint8Array.from({ length: 72 * 64 }, () => random.uniform() < 0.5), shape: [72, 64] };
    const isMissing = (i) => mask.data[Math.floor(i / channels)] === 1;
    const damaged = { ...truth, data: truth.data.map((value, i) => (isMissing(i) ? 0 : value)) };
    const x = await restored(await inpaint(damaged, { mask, pilot }));
    expect(psnr(x, truth.data)).toBeGreaterThan(27);
    expect(x.every((value, i) => isMissing(i) || Math.abs(value - truth.data[i]) < 1e-9)).toBe(true);
  });
});

test('tomography reconstructs from 24 views, and its choices rebuild the same problem', async () => {
  const truth = drawing(48);
  const sinogram = applyOperator({ type: 'radon', angles: Array.from({ length: 24 }, (_, k) => 7.5 * k) }, truth);
  const job = await tomography(sinogram, { pilot });
  expect(psnr(await restored(job), truth.data)).toBeGreaterThan(28);
  expect((await tomography(sinogram, job.chosen)).problem).toEqual(job.problem);
});

test('a flat picture, and one with nothing missing, come back as they are', async () => {
  const flat = { data: new Float64Array(64).fill(0.5), shape: [8, 8] };
  const mask = { data: new Uint8Array(64), shape: [8, 8] };
  for (const job of [denoise(flat), deblur(flat, { width: 1 }), inpaint(flat, { mask })]) {
    expect(psnr(await restored(await job), flat.data)).toBeGreaterThan(200);
  }
  expect(
    totalVariation([
      [0, 3],
      [4, 4],
    ]),
  ).toBe(6);
});

test('bad input is named', async () => {
  const image = drawing(8);
  await expect(deblur(image, {})).rejects.toThrow(/kernel: give either/);
  await expect(inpaint(image, { mask: drawing(4) })).rejects.toThrow(/mask: has shape \[4, 4\]/);
  await expect(tomography(image, { angles: [0, 90] })).rejects.toThrow(/angles: there are 2, but the sinogram has 8/);
  await expect(denoise(image, { noise: -1 })).rejects.toThrow(/noise: must be/);
});
