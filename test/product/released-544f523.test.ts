// A program written against commit 544f523. It must keep working, so add to it but do not adapt it.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as imaging from '../../dist/imaging.js';
import * as solver from '../../dist/node.js';
import { withGrain } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';

const stored = JSON.parse(readFileSync('test/fixtures/released/544f523/denoise.json', 'utf8'));

test('its stored noise model gives nearly the picture that it gave', async () => {
  const { noiseModel } = stored.chosen;
  const { data, chosen } = await imaging.removeNoise(withGrain(drawing(48, 48, 3), 0.03), {
    noiseModel,
    backend: 'cpu',
  });
  // The model is what was stored. The prior is not, so the pictures agree to a small part of the grain.
  const squares = stored.someValues.map((value, k) => (data[577 * k] - value) ** 2);
  expect(Math.sqrt(squares.reduce((a, b) => a + b) / squares.length)).toBeLessThan(0.03 / 6);
  expect(chosen).toMatchObject({ noiseModel, noise: stored.chosen.noise, outliers: 0, strength: 1 });
  expect(Object.keys(chosen)).toEqual(expect.arrayContaining(Object.keys(stored.chosen)));
});

test('a restorer takes ImageData and the options of a frame', async () => {
  const { data } = withNoise(drawing(32), 0.05);
  const pixels = { data: new Uint8ClampedArray(4096).map((_, i) => 255 * data[i >> 2]), width: 32, height: 32 };
  const restorer = imaging.createRestorer('removeNoise', { backend: 'cpu', precision: 'double', outliers: false });
  const output = { ...pixels, data: new Uint8ClampedArray(4096) };
  const result = await restorer.restore(pixels, { estimate: true, strength: 1.2, output, onPreview() {} });
  restorer.destroy();
  expect([result.status, result.usable, result.output === output, result.data.length]).toEqual([
    'solved',
    true,
    true,
    0,
  ]);
  expect(
    imaging.psnr(
      data.map((_, i) => output.data[4 * i] / 255),
      drawing(32).data,
    ),
  ).toBeGreaterThan(29);
});

test('a mask is read from its alpha', () => {
  const paint = { data: new Float64Array(16).fill(1), shape: [4, 4] };
  const alpha = paint.data.map((_, i) => Number(i < 2));
  expect(imaging.maskFromAlpha(paint, alpha, withNoise(paint, 0.1))).toMatchObject({
    mask: { data: alpha, shape: [4, 4] },
    note: expect.stringContaining('opaque'),
  });
});

test('a fan beam is reconstructed, with what was found', async () => {
  const geometry = { angles: Array.from({ length: 60 }, (_, k) => 6 * k), sourceDistance: 100 };
  const sinogram = solver.applyOperator({ type: 'radon', ...geometry }, drawing(32));
  const { status, data, chosen } = await imaging.reconstruct(sinogram, {
    ...geometry,
    size: 32,
    outliers: true,
    hardening: false,
  });
  expect([status, imaging.psnr(data, drawing(32).data) > 27]).toEqual(['solved', true]);
  expect(Object.keys(chosen)).toEqual(expect.arrayContaining(['leftOut', 'stripes', 'hardening', 'extent']));
});

test('problems are chained on one projector', async () => {
  const penalties = [{ operator: { type: 'dct', blockSize: 8 }, cost: { type: 'l1' } }];
  const projector = await solver.createProjector({ point: 1, shape: [2, 4], penalties }, { backend: 'cpu' });
  await projector.load({ point: [0.1, 0.2, 0.9, 0.8, 0.2, 0.1, 0.8, 0.9] });
  await projector.reweight({ height: 0.005, knee: 0.05 });
  await projector.advance(4);
  expect((await projector.converge({ tolerance: 1e-3 })).status).toBe('solved');
  expect((await projector.snapshot()).x).toEqual(await projector.read());
  projector.destroy();
});
