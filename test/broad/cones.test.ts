// Cone beams of balls, from their exact line integrals.
import { describe, expect, test } from 'vitest';
import { psnr, reconstruct } from '../../src/imaging/index.js';
import { project } from '../../src/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { BALLS, evenly, projectionsOf, volumeOf } from '../support/balls.mjs';
import { seeded } from '../support/random.mjs';

const side = 32;
const balls = BALLS.map(([density, radius, u, v, w]) => [density, 0.9 * radius, u, v, 0.5 * w]);
const cone = { side, balls, angles: evenly(48, 360), sourceDistance: 2 * side, noise: 0.03 };
const told = { projections: true, fullTurn: true, sourceDistance: 2 * side, size: side, circle: true, backend: 'cpu' };
const [frames, truth] = [projectionsOf(cone), volumeOf(cone).data];
const whole = await reconstruct(frames, told);
const usual = psnr(whole.data, truth);
const slicesOf = (data, first, end) => data.subarray(first * side ** 2, end * side ** 2);

test('the solve improves on its preview, which has the right level', async () => {
  const preview = await reconstruct(frames, { ...told, preview: true });
  expect([whole.status, preview.status, whole.shape, whole.warnings]).toEqual([
    'solved',
    'unchecked',
    [side, side, side],
    [],
  ]);
  expect(usual).toBeGreaterThan(psnr(preview.data, truth) + 4);
  expect(usual).toBeGreaterThan(37);
  const [made, right] = [preview.data, truth].map((data) =>
    data.reduce((sum, value, i) => sum + value * (truth[i] > 0.29), 0),
  );
  expect(made / right).toBeCloseTo(1, 1);
});

test.each([
  ['a short scan', { angles: evenly(40, 220) }],
  ['the axis near one edge', { detectors: 22, center: 4.3 }],
  ['a central ray far from the middle row', { centerRow: 9.5 }],
  ['finer detectors', { spacing: 0.8, detectors: 40, rows: 36 }],
])('%s is previewed and solved', async (_, own) => {
  const [scan, { angles, centerRow, spacing }] = [{ ...cone, ...own }, own];
  const [input, options] = [projectionsOf(scan), { ...told, angles, centerRow, spacing }];
  const [preview, solved] = [
    await reconstruct(input, { ...options, preview: true }),
    await reconstruct(input, options),
  ];
  expect(psnr(preview.data, volumeOf(scan).data)).toBeGreaterThan(29);
  expect(psnr(solved.data, volumeOf(scan).data)).toBeGreaterThan(37);
});

test('lengths in millimetres give attenuation for each millimetre', async () => {
  const lengths = { pixelSize: 0.5, sourceDistance: 8, detectorDistance: 32 };
  const { data, chosen } = await reconstruct(frames, { ...told, ...lengths });
  expect([chosen.voxelSize, chosen.noise]).toEqual([[0.125, 0.125, 0.125], expect.closeTo(whole.chosen.noise, 9)]);
  expect(
    psnr(
      data.map((value) => value / 8),
      whole.data,
    ),
  ).toBeGreaterThan(50);
});

test('slabs leave no seam, come in order, and progress rises to 1', async () => {
  const [volume, firsts, shares] = [new Float64Array(side ** 3), [], []];
  const onSlices = ({ data, first }) => void (firsts.push(first), volume.set(data, first * side ** 2));
  const result = await reconstruct(frames, {
    ...told,
    memory: 3 * 2 ** 20,
    onSlices,
    onProgress: (done) => shares.push(done),
  });
  expect([result.data.length, firsts.length > 2, firsts, shares, shares.at(-1)]).toEqual([
    0,
    true,
    firsts.toSorted((a, b) => a - b),
    shares.toSorted((a, b) => a - b),
    1,
  ]);
  for (let k = 0; k < side; k++)
    expect(psnr(slicesOf(volume, k, k + 1), slicesOf(whole.data, k, k + 1))).toBeGreaterThan(40);
});

test('some rows give their slices of the whole', async () => {
  const { data, shape } = await reconstruct(frames, { ...told, rows: [21, 24] });
  expect([shape, psnr(data, slicesOf(whole.data, 21, 24)) > 42]).toEqual([[3, side, side], true]);
});

test('one row has a preview', async () => {
  const { data, shape } = await reconstruct(frames, { ...told, rows: [21, 22], preview: true });
  expect([shape, psnr(data, slicesOf(truth, 21, 22)) > 28]).toEqual([[side, side], true]);
});

test('binning keeps the values, the axis and the distances', async () => {
  // A bin's middle lies between two rows.
  const fine = { ...cone, side: 2 * side, sourceDistance: 4 * side, center: side + 2.5, centerRow: side + 0.5 };
  const { data, chosen } = await reconstruct(projectionsOf(fine), {
    ...told,
    sourceDistance: 4 * side,
    centerRow: side + 0.5,
    bin: 2,
  });
  expect([chosen.center, psnr(data, truth) > usual - 1]).toEqual([expect.closeTo(side + 2.5, 0), true]);
});

test('a scan that cannot fit is refused unread, with a binning that does', async () => {
  const unread = { shape: [720, 4000, 4000], read: () => Promise.reject(new Error('it was read')) };
  const options = { projections: true, fullTurn: true, sourceDistance: 12_000, backend: 'cpu' };
  const { message } = await reconstruct(unread, options).catch((error) => error);
  const bin = Number(/too large.*--bin (\d+)/.exec(message)[1]);
  await expect(reconstruct(unread, { ...options, bin })).rejects.toThrow('it was read');
  await expect(reconstruct(frames, { ...told, memory: 2 ** 20 })).rejects.toThrow(/--bin 2 --size 16/);
});

test('a cone that is given as parallel rays is refused', () =>
  expect(
    reconstruct(projectionsOf({ ...cone, side: 64, sourceDistance: 90, angles: evenly(90, 360), rows: 9 }), {
      projections: true,
      fullTurn: true,
    }),
  ).rejects.toThrow('cone beam'));

describe('with intensities, dead pixels and a dead row', () => {
  const random = seeded(4);
  const small = { ...cone, side: 16, sourceDistance: 40, angles: evenly(24, 360), noise: 0 };
  const exact = projectionsOf(small);
  const isDead = (i) => i % 256 === 100 || (i % 256) >> 4 === 10;
  const input = {
    ...exact,
    data: exact.data.map((line, i) => (isDead(i) ? 0 : 1e4 * Math.exp(-line / 4) + 20 * random.normal())),
  };
  const options = {
    ...told,
    sourceDistance: 40,
    size: 16,
    flat: { data: new Float32Array(256).fill(1e4), shape: [16, 16] },
  };

  test.each([false, true])('both backends agree, with preview %s', async (preview) => {
    const [cpu, gpu] = [
      await reconstruct(input, { ...options, preview }),
      await reconstruct(input, { ...options, preview, backend: 'webgpu' }),
    ];
    expect([gpu.report.backend, cpu.warnings]).toEqual(['webgpu', [expect.stringContaining('missing in row 10')]]);
    expect(distance(gpu.data, cpu.data) / norm(cpu.data)).toBeLessThan(0.01);
    expect(
      psnr(
        cpu.data.map((value) => 4 * value),
        volumeOf(small).data,
      ),
    ).toBeGreaterThan(preview ? 25 : 31);
  });

  test('a flat and a dark that are swapped are refused, though a dead pixel lies above', async () => {
    const dark = { ...options.flat, data: options.flat.data.map((value, i) => (isDead(i) ? -1 : value)) };
    await expect(
      reconstruct(input, { ...options, dark, flat: { ...dark, data: new Float32Array(256) } }),
    ).rejects.toThrow('swapped');
  });

  test('the kept problem solves to the volume', async () => {
    const { problem, data } = await reconstruct(input, { ...options, keepProblem: true });
    const { x, shape } = await project(problem, { backend: 'cpu', tolerance: 1e-3, finisher: 'off' });
    const middle = x.subarray(((shape[0] >> 1) - 1) * 256, (shape[0] >> 1) * 256);
    const apart = Array.from({ length: 16 }, (_, k) => distance(middle, data.subarray(256 * k, 256 * (k + 1))));
    expect(Math.min(...apart) / norm(middle)).toBeLessThan(0.02);
  });
});
