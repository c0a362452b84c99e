// Denoise on what looks like noise and is not, and on noise that does not look like white noise.
import { describe, expect, test } from 'vitest';
import { createRestorer, psnr, removeNoise } from '../../src/imaging/index.js';
import { viewsOf } from '../../src/imaging/layout.js';
import { removedFrom } from '../../src/imaging/noise/removed.js';
import { withoutBias } from '../../src/imaging/noise/rician.js';
import { sum } from '../support/algebra.mjs';
import { blurred, changed, withGrain, withPhotons } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import * as drawn from '../support/subjects.mjs';

const { compressed, fluxKept, grass, mosaicOf, picture, stars, text, withByteNoise, withRician, withSpeckle } = drawn;
const gainOf = (result, input, truth) => psnr(result.data, truth.data) - psnr(input.data, truth.data);

describe.each(Object.entries(drawn.SUBJECTS))('%s', (_, [draw, floor]) => {
  const truth = draw(128);

  test('comes back unharmed when it is clean, with every dot', async () => {
    const { data, chosen } = await removeNoise(truth);
    expect(psnr(data, truth.data)).toBeGreaterThan(floor);
    expect(chosen.outliers).toBe(0);
  });

  test('is not harmed under light noise', async () => {
    const gains = [];
    for (const noisy of [3, 8].map((sigma) => withByteNoise(truth, sigma)))
      gains.push(gainOf(await removeNoise(noisy), noisy, truth));
    expect(Math.min(...gains)).toBeGreaterThan(-1);
  });
});

test.each([0.6, 0.8, 1.2])(
  'grain of width %d goes from a drawing, whose sharp edges do not make the job back off',
  async (width) => {
    const noisy = withGrain(drawing(160), 0.03, width);
    const result = await removeNoise(noisy);
    expect([gainOf(result, noisy, drawing(160)) > 2, result.warnings]).toEqual([true, []]);
  },
);

test.each([50, 75])('a page of text loses the ringing of a JPEG of quality %i', async (quality) => {
  const [page, input] = [text(128), compressed(text(128), quality)];
  expect(gainOf(await removeNoise(input), input, page)).toBeGreaterThan(0.3);
});

test('a noisy JPEG loses its noise, though that lines up within its blocks', async () => {
  const truth = drawing(160);
  const input = compressed(withByteNoise(truth, 10), 70);
  expect(gainOf(await removeNoise(input), input, truth)).toBeGreaterThan(3);
});

test('dots that were kept are named, and go when asked', async () => {
  const dotted = picture([64, 64], (i) => Number(i % 131 !== 5));
  const [kept, removed] = [await removeNoise(dotted), await removeNoise(dotted, { outliers: true })];
  expect(kept.data).toEqual(dotted.data);
  expect((await removeNoise(drawn.chart(96))).warnings).toEqual([expect.stringContaining('--outliers')]);
  expect([Math.min(...removed.data) > 0.999, removed.warnings]).toEqual([true, []]);
});

test('a smooth signal is not taken for correlated noise, and a handful of values is left alone', async () => {
  const tones = picture([4000], (i) => sum([0.3, 0.55, 0.8, 1.1].map((pace) => 0.1 * Math.sin(pace * i + pace))));
  const noisy = withNoise(tones, 0.002);
  expect(gainOf(await removeNoise(noisy), noisy, tones)).toBeGreaterThan(-1);
  const { data, warnings } = await removeNoise([0.5, 0.7, 1.25]);
  expect([[...data], warnings]).toEqual([
    [0.5, 0.7, 1.25].map((v) => expect.closeTo(v, 6)),
    [expect.stringContaining('--noise')],
  ]);
});

test('values far from 0 keep their detail, or the result is not usable', async () => {
  const truth = picture([1000], (i) => 1e7 + 0.1 * Math.sin(i / 40));
  const noisy = withNoise(truth, 0.01);
  expect(gainOf(await removeNoise(noisy), noisy, truth)).toBeGreaterThan(5);
  expect((await removeNoise(noisy, { precision: 'single' })).usable).toBe(false);
});

describe('the check on what was removed', () => {
  const sceneOf = ({ data, shape }) => ({ ...viewsOf(shape)[0], samples: data, scale: 1 });
  const nothing = picture([160, 160], () => 0);
  const shareOf = (removed) => {
    const { size, scenery } = removedFrom(sceneOf(removed), sceneOf(nothing), new Set(), 1);
    return scenery / size;
  };

  test('finds scenery in grass and letters, and none in any noise', () => {
    const streaks = withNoise(nothing, 0.1);
    const noises = [
      withNoise(nothing, 0.1),
      withGrain(nothing, 0.1, 1.2),
      changed(streaks, (value, i) => value + streaks.data.at(i - 1)),
      withPhotons(
        changed(nothing, () => 0.1),
        3,
      ),
      withSpeckle(
        changed(nothing, () => 0.5),
        1,
      ),
    ];
    expect([...noises, grass(160), text(160, { size: 14 })].map(shareOf)).toEqual(
      [0, 0, 0, 0, 0, 1, 1].map((share) => expect.closeTo(share, 9)),
    );
  });

  // Wood grain is as even and as smooth as a camera's, so the estimate takes it for that.
  const fibres = blurred(
    withGrain(
      changed(drawing(128), () => 0.5),
      0.15,
      0.7,
    ),
    picture([1, 15], () => 1 / 15),
  );
  const wood = drawn.inBytes(fibres);

  test('makes the job back off, for every kind of input, and the model that it ends with repeats the result', async () => {
    const result = await removeNoise(wood);
    expect([result.status, result.warnings[0]]).toEqual(['solved', expect.stringMatching(/was scenery.*--noise/)]);
    expect(psnr(result.data, wood.data)).toBeGreaterThan(36);
    expect((await removeNoise(wood, { noiseModel: result.chosen.noiseModel })).data).toEqual(result.data);
    const bytes = new Uint8ClampedArray(4 * 128 ** 2).map((_, i) => (i % 4 < 3 ? 255 * wood.data[i >> 2] : 255));
    const { output } = await removeNoise({ data: bytes, width: 128, height: 128 });
    expect(
      psnr(
        wood.data.map((_, i) => output.data[4 * i] / 255),
        wood.data,
      ),
    ).toBeGreaterThan(36);
  });

  test('is made on the first whole run of a restorer, and only the scenes that fail are restored again', async () => {
    const noisy = withNoise(drawing(128), 0.05);
    const pair = { data: Float64Array.from([...noisy.data, ...wood.data]), shape: [2, 128, 128] };
    const restorer = createRestorer('removeNoise', { axes: 'TYX', range: [0, 1], tileValues: 8000 });
    await restorer.restore(pair, { timeLimit: 0 });
    await restorer.restore(pair, { strength: 0.1 });
    const { data, report } = await restorer.restore(pair);
    restorer.destroy();
    expect(psnr(data.subarray(0, 128 ** 2), drawing(128).data)).toBeGreaterThan(32);
    expect(psnr(data.subarray(128 ** 2), wood.data)).toBeGreaterThan(36);
    expect(report.distance / Math.sqrt(sum(data.map((value, i) => (value - pair.data[i]) ** 2)))).toBeCloseTo(1, 1);
  });
});

describe('a raw mosaic', () => {
  const truth = mosaicOf(drawing(97, 131, 3));
  const noisy = withNoise(truth, 0.02);

  test('is recognised, and each plane is restored as it would be alone', async () => {
    const result = await removeNoise(noisy, { range: [0, 1] });
    expect([result.chosen.mosaic, result.chosen.noiseModel.length, gainOf(result, noisy, truth) > 4]).toEqual([
      true,
      4,
      true,
    ]);
    const blue = ({ data }) => picture([48, 65], (i) => data[(2 * Math.floor(i / 65) + 1) * 131 + 2 * (i % 65) + 1]);
    expect(blue(result).data).toEqual((await removeNoise(blue(noisy), { range: [0, 1] })).data);
    expect((await removeNoise(noisy, { range: [0, 1], noiseModel: result.chosen.noiseModel })).data).toEqual(
      result.data,
    );
  });

  test('is not seen in plain pictures, and can be stated or denied', async () => {
    const plain = withNoise(drawing(64), 0.2);
    const calls = [[plain], [grass(64)], [noisy, { mosaic: false }], [plain, { mosaic: true }]];
    const results = await Promise.all(calls.map(([image, options]) => removeNoise(image, options)));
    expect(results.map(({ chosen }) => chosen.mosaic)).toEqual([undefined, undefined, undefined, true]);
    await expect(removeNoise(drawing(40, 40, 3), { mosaic: true })).rejects.toThrow('mosaic: needs a grey');
  });
});

test.each([1, 4, 16])('speckle of %i looks is removed, in the dark as in the light', async (looks) => {
  const truth = changed(drawing(128), (value) => value ** 2);
  const noisy = withSpeckle(truth, looks);
  const result = await removeNoise(noisy);
  const relativeError = ({ data }) => sum(data.map((value, i) => Math.abs(value / truth.data[i] - 1)));
  expect(gainOf(result, noisy, truth)).toBeGreaterThan(8);
  expect(relativeError(result)).toBeLessThan(0.45 * relativeError(noisy));
});

describe('Rician noise', () => {
  test('has the mean that its bias is undone by', () => {
    for (const truth of [0.75, 1.5, 3, 8]) {
      const { data } = withRician(
        picture([200_000], () => truth),
        1,
      );
      expect(Math.abs(withoutBias(sum(data) / data.length, 1) - truth)).toBeLessThan(0.03);
    }
  });

  const head = changed(drawing(128), (value, i) => value * (Math.hypot((i >> 7) - 64, (i & 127) - 64) < 48));
  test.each([
    ['in air', head, {}],
    ['when it is given', head, { noise: 0.08 }],
    ['with no air in view', drawing(128), {}],
  ])('is measured and removed %s', async (_, truth, options) => {
    const noisy = withRician(truth, 0.08);
    const [result, plain] = [await removeNoise(noisy, { rician: true, ...options }), await removeNoise(noisy)];
    expect(Math.abs(result.chosen.noise / 0.08 - 1)).toBeLessThan(0.05);
    expect(gainOf(result, plain, truth)).toBeGreaterThan(truth === head ? 7 : 0);
    expect((await removeNoise(noisy, { rician: true, noiseModel: result.chosen.noiseModel })).data).toEqual(
      result.data,
    );
  });

  test.each([
    [[0.1, -0.2, 0.3], {}, 'never negative'],
    [head, { keepProblem: true }, 'none can be kept'],
    [head, { rician: 'yes' }, 'true or false'],
  ])('refuses what it cannot take', async (image, options, message) => {
    await expect(removeNoise(image, { rician: true, ...options })).rejects.toThrow(message);
  });
});

test('faint stars lose light, and bright ones keep it, as the manual says', async () => {
  const keptAt = async (sigmas) => {
    const sky = withNoise(stars(128, 0.01 * sigmas, 1), 0.01);
    return fluxKept(await removeNoise(sky), sky);
  };
  const [faint, bright] = [await keptAt(5), await keptAt(50)];
  expect([faint > 0.25, faint < 0.75, bright > 0.95]).toEqual([true, true, true]);
});
