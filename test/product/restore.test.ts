import { describe, expect, test } from 'vitest';
import {
  estimateNoise,
  fillHoles,
  gaussianKernel,
  maskFromAlpha,
  psnr,
  reconstruct,
  removeBlur,
  removeNoise,
} from '../../src/imaging/index.js';
import { readMask } from '../../src/imaging/mask.js';
import { applyOperator, project } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { text } from '../support/subjects.mjs';

const filled = (shape, value) => ({
  data: Float64Array.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => value(i)),
  shape,
});
const gainOf = (result, input, truth) => psnr(result.data, truth.data) - psnr(input.data, truth.data);
const blurOf = (truth, kernel, boundary) =>
  withNoise(applyOperator({ type: 'convolution', kernel, boundary }, truth), 0.005);
const evenly = (count, span = 180) => Array.from({ length: count }, (_, k) => (span * k) / count);
const picture = drawing(48);
const signal = filled([600], (i) => 0.5 + 0.2 * Math.sin(i / 30) + 0.2 * (i > 300));
const volume = filled(
  [20, 20, 20],
  (i) => 0.3 + 0.4 * (Math.hypot(i / 400 - 10, ((i / 20) % 20) - 10, (i % 20) - 10) < 7),
);

describe.each([
  ['a signal', signal, [1, 2, 3, 2, 1, 2, 1]],
  ['a colour picture', drawing(40, 48, 3), gaussianKernel(1.2)],
  ['a volume', volume, filled([3, 3, 3], () => 1)],
])('%s', (_, truth, given) => {
  test('loses its noise, and progress rises to 1', async () => {
    const [noisy, shares] = [withNoise(truth, 0.08), []];
    const result = await removeNoise(noisy, { onProgress: (done) => shares.push(done) });
    expect([result.status, result.shape, shares.at(-1), shares]).toEqual([
      'solved',
      truth.shape,
      1,
      shares.toSorted((a, b) => a - b),
    ]);
    expect(gainOf(result, noisy, truth)).toBeGreaterThan(5);
  });

  test('loses its blur', async () => {
    const { data = given, shape = [given.length] } = given;
    const kernel = { data: Float64Array.from(data, (value) => value / data.reduce((a, b) => a + b)), shape };
    const blurred = blurOf(truth, kernel);
    expect(gainOf(await removeBlur(blurred, { kernel }), blurred, truth)).toBeGreaterThan(2);
  });

  test('has its NaN filled, and the rest kept', async () => {
    const { data } = await fillHoles(filled(truth.shape, (i) => (i % 7 === 3 ? NaN : truth.data[i])));
    expect([psnr(data, truth.data) > 33, data.every((value, i) => i % 7 === 3 || value === truth.data[i])]).toEqual([
      true,
      true,
    ]);
  });
});

test('each job gives the same picture on WebGPU, and a kept problem solves to it', async () => {
  const small = drawing(24);
  const jobs = [
    (options) => removeNoise(withNoise(small, 0.1), options),
    (options) => removeBlur(blurOf(small, gaussianKernel(1)), { width: 1, ...options }),
    (options) => fillHoles(small, { mask: filled([24, 24], (i) => i % 5 === 0), ...options }),
    (options) => reconstruct(applyOperator({ type: 'radon', angles: evenly(12) }, small), options),
  ];
  for (const job of jobs) {
    const [gpu, cpu, kept] = [
      await job({ backend: 'webgpu' }),
      await job({ backend: 'cpu' }),
      await job({ keepProblem: true }),
    ];
    expect([gpu.status, gpu.report.backend, psnr(gpu.data, cpu.data) > 50]).toEqual(['solved', 'webgpu', true]);
    expect(psnr((await project(kept.problem, { tolerance: 1e-3 })).x, kept.data)).toBeGreaterThan(55);
  }
});

test('tiles leave no seams', async () => {
  const truth = drawing(150, 130);
  const [noisy, blurred] = [withNoise(truth, 0.1), blurOf(truth, gaussianKernel(1))];
  for (const job of [
    (options) => removeNoise(noisy, options),
    (options) => removeBlur(blurred, { width: 1, ...options }),
  ]) {
    const [whole, tiled] = [await job(), await job({ tileValues: 8000 })];
    expect(whole.data.reduce((most, value, i) => Math.max(most, Math.abs(value - tiled.data[i])), 0)).toBeLessThan(
      0.015,
    );
  }
});

test('alpha is carried through, and other channels never mix', async () => {
  const noisy = withNoise(
    filled([24, 24, 4], (i) => (i % 4 === 0 ? drawing(24).data[i >> 2] : 0.5)),
    0.05,
  );
  const [rgba, apart] = [
    await removeNoise(noisy, { axes: 'YXA' }),
    await removeNoise(noisy, { axes: 'YXC', range: [0, 1] }),
  ];
  const channel = ({ data }, k) => data.filter((_, i) => i % 4 === k);
  expect(channel(rgba, 3)).toEqual(channel(noisy, 3));
  expect(channel(apart, 1)).toEqual(
    (await removeNoise({ data: channel(noisy, 1), shape: [24, 24] }, { range: [0, 1] })).data,
  );
});

test('flat bars do not fool the noise estimate, strength smooths, and a signal aborts', async () => {
  const noisy = withNoise(drawing(96), 0.05);
  expect(estimateNoise(filled([96, 96], (i) => (i < 96 * 55 ? 0 : noisy.data[i]))) / 0.05).toBeCloseTo(1, 0.6);
  const [light, heavy] = [await removeNoise(noisy, { strength: 0.5 }), await removeNoise(noisy, { strength: 2 })];
  expect(heavy.chosen.totalVariation).toBeLessThan(light.chosen.totalVariation);
  expect((await removeNoise(noisy, { signal: AbortSignal.abort() })).status).toBe('aborted');
});

test.each(['zero', 'periodic', 'reflect'])('a blur with %s borders is undone, told or not', async (boundary) => {
  const kernel = { data: new Float64Array(4).fill(0.25), shape: [1, 4] };
  const blurred = blurOf(picture, kernel, boundary);
  for (const options of [{}, { boundary }])
    expect(gainOf(await removeBlur(blurred, { kernel, ...options }), blurred, picture)).toBeGreaterThan(4);
});

test('a void in a smooth map is filled, by labels or by alpha, and an empty mask warns', async () => {
  const height = filled([48, 48], (i) => 900 + 200 * Math.sin(Math.floor(i / 48) / 20) * Math.cos((i % 48) / 15));
  const inside = (i) => Math.hypot(Math.floor(i / 48) - 24, (i % 48) - 20) < 8;
  const damaged = filled([48, 48], (i) => (inside(i) ? 0 : height.data[i]));
  const erased = maskFromAlpha(picture, filled([48, 48], (i) => !inside(i)).data, damaged).mask;
  for (const mask of [filled([48, 48], (i) => inside(i) * (i % 2 ? 1 : 9)), erased]) {
    expect(distance((await fillHoles(damaged, { mask })).data, height.data) / 14).toBeLessThan(1);
  }
  expect((await fillHoles(picture, { mask: filled([48, 48], () => 0) })).warnings[0]).toMatch(/marks nothing/);
});

describe('a caption with soft edges', () => {
  const ink = text(48, { paper: 0, ink: 1, size: 14 });
  const captioned = filled([48, 48], (i) => picture.data[i] + ink.data[i] * (1 - picture.data[i]));
  const pixelsOf = (channel) => ({
    data: new Uint8ClampedArray(4 * 48 * 48).map((_, i) => 255 * channel(i >> 2, i % 4)),
    width: 48,
    height: 48,
  });

  test.each([
    ['an array', ink, undefined],
    ['an opaque ImageData', pixelsOf((i, c) => (c < 3 ? ink.data[i] : 1)), undefined],
    [
      'translucent paint on a clear ImageData',
      pixelsOf((i, c) => (c < 3 ? Number(c === 0) : Math.min(ink.data[i], 0.4))),
      'opaque',
    ],
    [
      'what was erased from a file',
      { ...picture, origin: { alpha: ink.data.map((value) => 1 - value) } },
      'transparent',
    ],
  ])('is filled wherever it is marked in %s', async (_, mask, maskAlpha) => {
    const { data, chosen } = await fillHoles(captioned, { mask });
    const expected = await fillHoles(filled([48, 48], (i) => (ink.data[i] > 0 ? NaN : picture.data[i])));
    expect([data, chosen.maskAlpha]).toEqual([expected.data, maskAlpha]);
  });

  test('is covered by a mask of its core that has grown', async () => {
    const mask = filled([48, 48], (i) => ink.data[i] > 0.4);
    const sky = filled([48, 48], (i) => 0.2 + i / 8000);
    const titled = filled([48, 48], (i) => sky.data[i] + ink.data[i] / 2);
    const [tight, grown] = [await fillHoles(titled, { mask }), await fillHoles(titled, { mask, grow: 1 })];
    expect(gainOf(grown, tight, sky)).toBeGreaterThan(3);
    const dot = filled([48, 48], (i) => i === 48 + 20);
    const { missing } = readMask({ mask: dot, grow: 2 }, picture, [48, 48], 'YX');
    expect([...missing]).toEqual([...filled([48, 48], (i) => i < 4 * 48 && Math.abs((i % 48) - 20) <= 2).data]);
    await expect(fillHoles(picture, { mask: dot, grow: 99 })).rejects.toThrow('once it has grown');
    await expect(fillHoles(picture, { mask: dot, grow: 0.5 })).rejects.toThrow('grow: must be a whole number');
  });
});

describe('scans', () => {
  const disc = filled([48, 48], (i) => picture.data[i] * (Math.hypot(Math.floor(i / 48) - 24, (i % 48) - 24) < 20));
  const scan = (options) => applyOperator({ type: 'radon', angles: evenly(40), ...options }, disc);
  const { data, shape } = scan();

  test('the circle and the axis are found from the data', async () => {
    const result = await reconstruct(scan({ detectors: 48, center: 25.3 }));
    expect([result.shape, result.chosen.circle, Math.abs(result.chosen.center - 25.3) < 0.25]).toEqual([
      [48, 48],
      true,
      true,
    ]);
    expect(psnr(result.data, disc.data)).toBeGreaterThan(30);
  });

  test.each([
    ['--full-turn', scan({ angles: evenly(40, 360) }), {}, { fullTurn: true }],
    ['--radians', scan(), { angles: evenly(40, Math.PI) }, { radians: true }],
    [
      '--transposed',
      filled([40, shape[0]], (i) => data[(i % shape[0]) * 40 + Math.floor(i / shape[0])]),
      {},
      { transposed: true },
    ],
    ['--transmission', filled(shape, (i) => 4000 * Math.exp(-data[i] / 20)), {}, { transmission: true }],
  ])('data that needs %s is refused without it', async (flag, sinogram, given, needed) => {
    await expect(reconstruct(sinogram, given)).rejects.toThrow(flag);
    const result = await reconstruct(sinogram, { ...given, ...needed, size: 48 });
    expect(
      psnr(
        result.data.map((value) => value * (needed.transmission ? 20 : 1)),
        disc.data,
      ),
    ).toBeGreaterThan(28);
  });

  test('a stack gives a volume', async () => {
    const result = await reconstruct(
      filled([2, ...shape], (i) => data[i % data.length]),
      { size: 48 },
    );
    expect([result.shape, psnr(result.data.subarray(48 * 48), disc.data) > 30]).toEqual([[2, 48, 48], true]);
  });
});
