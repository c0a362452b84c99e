// Denoise and deblur on each kind of noise that instruments have, simulated.
import { describe, expect, test } from 'vitest';
import { createRestorer, gaussianKernel, psnr, removeBlur, removeNoise } from '../../src/imaging/index.js';
import { readKernel } from '../../src/imaging/kernel.js';
import { applyOperator } from '../../src/node.js';
import { sum } from '../support/algebra.mjs';
import { blurred, changed, withGrain, withPhotons, withSpots } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { grass, leaves, picture, text, withByteNoise } from '../support/subjects.mjs';

const gainOf = (result, input, truth) => psnr(result.data, truth.data) - psnr(input.data, truth.data);

const [grey, colour] = [drawing(160), drawing(128, 128, 3)];
const dim = changed(grey, (value) => value ** 3);

test('noise that is all in the brightness, as in video, is not averaged with the quiet colours', async () => {
  const grain = withNoise({ data: new Float64Array(128 * 128) }, 0.06).data;
  const noisy = changed(colour, (value, i) => value + grain[Math.floor(i / 3)]);
  expect(gainOf(await removeNoise(noisy), noisy, colour)).toBeGreaterThan(10);
});

test('camera noise is found to be coloured, and its model serves another frame', async () => {
  const noisy = withGrain(colour, 0.04);
  const [result, white] = [await removeNoise(noisy), await removeNoise(noisy, { correlated: false })];
  expect([gainOf(result, noisy, colour) > 5, gainOf(white, noisy, colour) < 1]).toEqual([true, true]);
  const noiseModel = JSON.parse(JSON.stringify(result.chosen.noiseModel));
  expect((await removeNoise(noisy, { noiseModel })).data).toEqual(result.data);
  await expect(removeNoise(noisy, { noiseModel: { ...noiseModel, levels: [[1]] } })).rejects.toThrow(
    'noiseModel.levels[0]',
  );
  await expect(removeNoise(noisy, { noiseModel: [noiseModel, noiseModel] })).rejects.toThrow('lists 2 models');
});

test.each([100, 4])(
  'photon noise at %i counts for white follows the brightness, which keeps its mean',
  async (white) => {
    const noisy = withPhotons(dim, white);
    const result = await removeNoise(noisy);
    const { factors } = result.chosen.noiseModel.brightness;
    expect([gainOf(result, noisy, dim) > 9, factors.at(-1) > 3 * factors[0], result.chosen.outliers]).toEqual([
      true,
      true,
      0,
    ]);
    expect(sum(result.data) / sum(noisy.data)).toBeCloseTo(1, 1.7);
  },
);

test('a nearly clean texture comes back nearly unchanged', async () => {
  const flat = changed(grey, () => 0);
  const [detail, strength] = [[0.6, 1.2, 2.5, 5].map((width) => withGrain(flat, 0.04, width)), withGrain(flat, 0.6, 4)];
  const texture = changed(
    grey,
    (_, i) => 0.5 + Math.exp(strength.data.at(-1 - i)) * sum(detail.map(({ data }) => data[i])),
  );
  const noisy = withNoise(texture, 0.005);
  expect(gainOf(await removeNoise(noisy), noisy, texture)).toBeGreaterThan(-0.5);
});

describe('outliers', () => {
  const noisy = withNoise(grey, 0.01);

  test.each([
    ['hot and dead pixels', 0.003, (draw) => (draw < 0.8 ? 1.2 + draw : -0.4 - draw)],
    ['salt and pepper', 0.1, (draw) => Math.round(draw)],
  ])('%s are treated as missing, unless that is turned off', async (_, share, spot) => {
    const spoilt = withSpots(noisy, share, spot);
    const [{ data, chosen }, kept] = [await removeNoise(spoilt), await removeNoise(spoilt, { outliers: false })];
    expect(chosen.outliers / spoilt.data.filter((value, i) => value !== noisy.data[i]).length).toBeCloseTo(1, 0.5);
    expect([psnr(data, grey.data) > psnr(kept.data, grey.data) + 6, kept.chosen.outliers]).toEqual([true, 0]);
  });

  test('each frame loses its own, in every tile and beside alpha', async () => {
    const truth = drawing(96, 120, 4);
    const frameWith = (period) =>
      changed(withNoise(truth, 0.01), (value, i) => (i % period === 0 && i % 4 < 3 ? 3 : value));
    const options = { axes: 'YXA', tileValues: 12_000, backend: 'cpu' };
    const restorer = createRestorer('removeNoise', options);
    await restorer.restore(frameWith(397));
    const { data } = await restorer.restore(frameWith(401), { estimate: true });
    restorer.destroy();
    expect(data.filter((value) => value > 2).length).toBe(0);
    expect(data).toEqual((await removeNoise(frameWith(401), options)).data);
  });

  test('spikes leave a signal', async () => {
    const signal = { data: new Float64Array(2000).map((_, i) => Math.sin(i / 50)), shape: [2000] };
    const { data, chosen } = await removeNoise(withSpots(withNoise(signal, 0.02), 0.005, (draw) => 3 + 5 * draw));
    expect([chosen.outliers > 3, psnr(data, signal.data) > 38]).toEqual([true, true]);
  });

  test('stars and thin lines stay, beside hot pixels', async () => {
    const starAt = (i) =>
      0.7 * Math.exp(-((((i % 160) % 20) - 10) ** 2 + ((Math.floor(i / 160) % 20) - 10) ** 2) / (2 * 0.6 ** 2));
    const sky = changed(grey, (_, i) => 0.1 + starAt(i) + 0.6 * (i % 160 === 41 || i % 161 === 5));
    const { data } = await removeNoise(withSpots(withNoise(sky, 0.01), 0.001, (draw) => 0.9 + draw / 20));
    expect(data.filter((value, i) => Math.abs(value - sky.data[i]) > 0.2).length).toBeLessThan(8);
  });
});

describe('deblur', () => {
  const kernel = gaussianKernel(1.5);

  test.each([
    ['camera noise', grey, (picture) => withGrain(picture, 0.02)],
    ['photon noise', dim, (picture) => withPhotons(picture, 300)],
    ['hot pixels', grey, (picture) => withSpots(withNoise(picture, 0.005), 0.002, () => 1)],
  ])('under %s it comes nearer than the blur without noise', async (_, truth, spoil) => {
    const result = await removeBlur(spoil(blurred(truth, kernel)), { kernel });
    expect([gainOf(result, blurred(truth, kernel), truth) > 0, result.usable]).toEqual([true, true]);
  });

  test('takes a clipped light for a bound, which rings less than taking it for a reading', async () => {
    const scene = changed(grey, (value, i) => value / 2 + 150 * (i % 6011 === 3000));
    const clip = (picture) => changed(picture, (value) => Math.min(value, 1));
    const input = clip(withNoise(blurred(scene, kernel), 0.004));
    // Below white, the same plateau is no sensor's limit.
    const dimmed = await removeBlur(
      changed(input, (value) => 0.9 * value),
      { kernel, range: [0, null] },
    );
    const asReadings = clip(changed(dimmed, (value) => value / 0.9));
    expect(gainOf(await removeBlur(input, { kernel }), asReadings, clip(scene))).toBeGreaterThan(1);
  });

  test.each([
    [{ width: 3 }, '--width'],
    [{ width: 6 }, '--width'],
    [{ width: 1.5, noise: 0.002 }, '--noise'],
  ])('says that %o makes it worse', async (options, flag) => {
    const { usable, warnings } = await removeBlur(withNoise(blurred(drawing(96), kernel), 0.015), options);
    expect([usable, warnings.join()]).toEqual([false, expect.stringContaining(flag)]);
  });

  test.each([0.005, 0.015])(
    'under noise of %d, passes the right blur and names the flag of a wrong one',
    async (sigma) => {
      const input = withNoise(blurred(leaves(96), kernel), sigma);
      for (const blur of [{ width: 1.5 }, { width: 2 }, { disc: 5 }, { motion: 9 }]) {
        const result = await removeBlur(input, blur);
        expect([result.usable, gainOf(result, input, leaves(96)) > 0]).toEqual([
          blur.width === 1.5,
          blur.width === 1.5,
        ]);
        if (!result.usable) expect(result.warnings).toEqual([expect.stringContaining(`--${Object.keys(blur)}`)]);
      }
    },
  );

  test('does not take the soft edges of a small picture for noise', async () => {
    const { chosen } = await removeBlur(withNoise(blurred(drawing(40), gaussianKernel(1)), 0.01), { width: 1 });
    expect(chosen.noiseModel.brightness.factors).toEqual([1]);
    expect(Math.abs(chosen.noise / 0.01 - 1)).toBeLessThan(0.16);
  });

  test('judges an ImageData as it does an array', async () => {
    const { data } = withNoise(blurred(drawing(96), kernel), 0.005);
    const bytes = new Uint8ClampedArray(4 * data.length).map((_, i) => 255 * data[i >> 2]);
    const verdicts = [1.5, 2.1].map((width) => removeBlur({ data: bytes, width: 96, height: 96 }, { width }));
    expect((await Promise.all(verdicts)).map(({ usable }) => usable)).toEqual([true, false]);
  });

  test.each([
    [
      'fine stripes',
      changed(drawing(96), (value, i) => value / 2 + 0.2 + 0.2 * Math.sin(1.3 * (i % 96) + (i / 96) ** 1.5 / 9)),
    ],
    ['grass', grass(96)],
    ['small print on clipped paper', text(96)],
    ['text', text(96, { size: 12, paper: 0.9 })],
  ])('does not call %s worse when it has brought them back', async (_, truth) => {
    const input = withByteNoise(blurred(truth, gaussianKernel(1)), 0.6);
    const result = await removeBlur(input, { width: 1 });
    expect([gainOf(result, input, truth) > 3, result.usable]).toEqual([true, true]);
  });

  test.each([1.5, 5])('does not take blurred stripes for grain under noise of %d', async (sigma) => {
    const truth = changed(drawing(96), (value, i) => value / 2 + 0.2 + 0.2 * Math.sin(1.3 * (i % 96)));
    const input = withByteNoise(blurred(truth, gaussianKernel(1)), sigma);
    expect(gainOf(await removeBlur(input, { width: 1 }), input, truth)).toBeGreaterThan(3);
  });

  test.each([
    ['a drawing', drawing(160)],
    ['a fence', changed(drawing(160), (value, i) => value / 2 + 0.1 + 0.3 * Number(i % 40 < 8 && i < 12000))],
  ])('does not take the sharpening of %s for a sign that its grain is scenery', async (_, truth) => {
    const input = withGrain(blurred(truth, gaussianKernel(2)), 0.02);
    const result = await removeBlur(input, { width: 2 });
    expect([gainOf(result, input, truth) > 1, result.usable]).toEqual([true, true]);
  });

  test('leaves no grain under a shake, so more strength gains nothing', async () => {
    const shake = picture([7, 7], (i) => [0, 8, 9, 17, 24, 31, 37, 38, 46, 47].includes(i) / 10);
    const input = withNoise(blurred(leaves(96), shake), 0.02);
    const [usual, stronger] = await Promise.all(
      [1, 1.5].map((strength) => removeBlur(input, { kernel: shake, strength })),
    );
    expect(gainOf(usual, stronger, leaves(96))).toBeGreaterThan(-0.2);
  });

  test('a disc and a line have the moments of their shapes', () => {
    const momentsOf = (options) => {
      const { data, shape } = readKernel(options, 2);
      const placeOf = (i) => [(shape[0] >> 1) - Math.floor(i / shape[1]), (i % shape[1]) - (shape[1] >> 1)];
      return [
        [0, 0],
        [1, 0],
        [0, 1],
        [2, 0],
        [1, 1],
        [0, 2],
      ].map(([a, b]) => sum(data.map((tap, i) => tap * placeOf(i)[0] ** a * placeOf(i)[1] ** b)));
    };
    const near = (values) => values.map((value) => expect.closeTo(value, 0.5));
    const [sin, cos] = [0.5, Math.sqrt(0.75)];
    expect(momentsOf({ disc: 6 })).toEqual(near([1, 0, 0, 9 + 1 / 12, 0, 9 + 1 / 12]));
    expect(momentsOf({ motion: 12, angle: 30 })).toEqual(
      near([1, 0, 0, 12 * sin ** 2 + 1 / 6, 12 * sin * cos, 12 * cos ** 2 + 1 / 6]),
    );
    expect(readKernel({ motion: 5, angle: 90 }, 2)).toEqual({ data: new Float64Array(5).fill(0.2), shape: [5, 1] });
  });

  test.each([{ disc: 2.5 }, { motion: 7, angle: -60 }])('undoes %o in a colour stack', async (blur) => {
    const [truth, { data, shape }] = [drawing(48, 48, 3), readKernel(blur, 2)];
    const input = withNoise(blurred(truth, { data, shape: [...shape, 1] }), 0.004);
    const twice = (one) => ({ data: Float64Array.from([...one.data, ...one.data]), shape: [2, ...one.shape] });
    const result = await removeBlur(twice(input), blur);
    expect([gainOf(result, twice(input), twice(truth)) > 4, result.usable]).toEqual([true, true]);
  });

  test.each([
    [{ disc: 0 }, 'disc: must be above 0'],
    [{ motion: 1e4 }, 'motion: must be above 0 and at most'],
    [{ width: 1, angle: 5 }, 'angle: is the direction of a motion'],
    [{ motion: 3, angle: NaN }, 'angle: must be a number'],
    [{ width: 1, disc: 2 }, 'give either'],
  ])('refuses %o', (options, message) => expect(removeBlur(drawing(16), options)).rejects.toThrow(message));

  test('undoes a measured PSF as large as the volume, and stops in time', async () => {
    const at = (i, side) =>
      [Math.floor(i / side ** 2), Math.floor(i / side) % side, i % side].map((place) => place - (side >> 1));
    const cone = new Float64Array(15 ** 3).map((_, i) =>
      at(i, 15).reduce((z, y, k, [, , x]) => (k === 1 ? Math.exp(-(x * x + y * y) / (1 + z * z)) / (1 + z * z) : z)),
    );
    const psf = { data: cone.map((value) => value / sum(cone)), shape: [15, 15, 15] };
    const beads = {
      data: new Float64Array(16 ** 3).map((_, i) => Number(at(i, 16).every((place) => Math.abs(place) === 3))),
      shape: [16, 16, 16],
    };
    const input = changed(
      withNoise(applyOperator({ type: 'convolution', kernel: psf, boundary: 'zero' }, beads), 2e-4),
      Math.abs,
    );
    expect(gainOf(await removeBlur(input, { kernel: psf }), input, beads)).toBeGreaterThan(5);
    expect((await removeBlur(input, { kernel: psf, timeLimit: 0 })).status).toBe('time-limit');
  });
});
