import { expect, test } from 'vitest';
import { gaussianKernel, psnr, removeBlur, removeNoise } from '../../src/imaging/index.js';
import { bufferOf, contentsOf, newDevice } from '../support/devices.mjs';
import { blurred, changed, withGrain, withSpots } from '../support/noise.mjs';
import { drawing } from '../support/problems.mjs';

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
