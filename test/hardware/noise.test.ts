import { expect, test } from 'vitest';
import { gaussianKernel, psnr, removeBlur, removeNoise } from '../../src/imaging/index.js';
import { bufferOf, contentsOf, newDevice } from '../support/devices.mjs';
import { blurred, changed, withGrain, withSpots } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { mosaicOf, picture, withRician } from '../support/subjects.mjs';

test('a buffer on WebGPU gets the same model, outliers and clipped pixels as the CPU', async () => {
  const [device, small] = [await newDevice(), drawing(40)];
  const lit = changed(
    blurred(
      changed(small, (value, i) => value / 2 + 40 * (i === 820)),
      gaussianKernel(1),
    ),
    (value) => Math.min(value, 1),
  );
  for (const [job, input, options] of [
    [
      removeNoise,
      withSpots(
        withGrain(
          changed(small, (value) => 0.2 + value / 2),
          0.02,
        ),
        0.03,
        Math.round,
      ),
      { correlated: true },
    ],
    [removeBlur, withSpots(lit, 0.003, () => 0.95), { width: 1, noise: 0.004, maxIterations: 12 }],
  ]) {
    const [cpu, gpu] = [
      await job(input, options),
      await job(bufferOf(device, input.data), { ...options, device, shape: input.shape }),
    ];
    expect([
      cpu.chosen.outliers > 0,
      gpu.chosen.outliers,
      psnr(await contentsOf(device, gpu.output), cpu.data) > 55,
    ]).toEqual([true, cpu.chosen.outliers, true]);
  }
});

test('a buffer on WebGPU is split, unbiased, backed off and judged as on the CPU', async () => {
  const device = await newDevice();
  const wood = blurred(
    withGrain(
      picture([96, 96], () => 0.5),
      0.15,
      0.7,
    ),
    picture([1, 15], () => 1 / 15),
  );
  const seen = [];
  for (const [job, input, options] of [
    [removeNoise, withNoise(mosaicOf(drawing(33, 37, 3)), 0.02), {}],
    [
      removeNoise,
      withRician(
        changed(drawing(32), (value, i) => value * (i % 32 > 12)),
        0.05,
      ),
      { rician: true },
    ],
    [removeNoise, wood, {}],
    [
      removeBlur,
      withNoise(blurred(drawing(40), gaussianKernel(0.7)), 0.01),
      { width: 1.3, noise: 0.01, maxIterations: 20 },
    ],
  ]) {
    const cpu = await job(input, options);
    const gpu = await job(bufferOf(device, input.data), { ...options, device, shape: input.shape });
    expect([gpu.report.backend, gpu.usable, gpu.warnings]).toEqual(['webgpu', cpu.usable, cpu.warnings]);
    expect(psnr(await contentsOf(device, gpu.output), cpu.data)).toBeGreaterThan(55);
    seen.push(gpu);
  }
  expect([seen[0].chosen.mosaic, seen[2].warnings[0], seen[3].usable]).toEqual([
    true,
    expect.stringContaining('was scenery'),
    false,
  ]);
});
