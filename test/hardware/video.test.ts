// A restorer over a clip of textures, and what it asks of a device.
import { describe, expect, test } from 'vitest';
import { createRestorer, fillHoles, psnr, removeBlur, removeNoise } from '../../src/imaging/index.js';
import { BackendError } from '../../src/node.js';
import {
  bytesOf,
  clipsOf,
  coloursOf,
  fillTexture,
  noisy,
  pixelsOf,
  stackOf,
  textureOf,
  woven,
} from '../support/clips.mjs';
import { costOfFrames, costOfJob } from '../support/costs.mjs';
import { bufferOf, contentsOf, countWork, newDevice, posingAsHardware, tap } from '../support/devices.mjs';
import { failAllocations, FAULTS } from '../support/faults.mjs';
import { changed } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { grass } from '../support/subjects.mjs';

const hardware = async () => posingAsHardware(await newDevice());
const device = await hardware();
const floatsOf = ({ data, shape: [height, width] }) => ({ data: Float32Array.from(data), width, height });
const valuesOf = async (texture, on = device) => new Float32Array((await bytesOf(on, texture)).buffer);
const SIDE = 48;

describe('at full size', () => {
  test('a live 1080p frame is light, and waits for no readback', async () => {
    const { bytes, dispatches, submissions, hasWaited, created, peakBytes, synchronous } = await costOfFrames({
      live: true,
    });
    expect(bytes).toBeLessThanOrEqual(1.5e9);
    expect(dispatches).toSatisfy((count) => count > 12 && count <= 60);
    expect(submissions).toBeLessThanOrEqual(3);
    expect([hasWaited, created, synchronous, peakBytes < 400 * 2 ** 20]).toEqual([false, 0, 0, true]);
  });

  test('the default denoise moves at most 8 GB of such a frame', async () => {
    const { bytes, peakBytes } = await costOfFrames({});
    expect([bytes <= 8e9, peakBytes < 400 * 2 ** 20]).toEqual([true, true]);
  });

  test.each(['removeNoise', 'removeBlur', 'fillHoles'])('%s keeps 1024² in colour within its memory', async (name) => {
    expect((await costOfJob(name, [1024, 1024, 3], { maxIterations: 1 })).peakBytes).toBeLessThan(400 * 2 ** 20);
    expect((await costOfJob(name, [1024, 1024, 3], { maxIterations: 1, memory: 1e8 })).peakBytes).toBeLessThan(1e8);
  });

  test.each(['removeBlur', 'fillHoles'])('%s takes at most 1,000 dispatches at 1024²', async (name) => {
    const { dispatches, synchronous } = await costOfJob(name, [1024, 1024]);
    expect([dispatches > 300 && dispatches <= 1000, synchronous]).toEqual([true, 0]);
  });
});

test.each([
  ['live', { live: true }],
  ['temporal', { temporal: true }],
  ['live and temporal', { live: true, temporal: true }],
])('%s gives on a device what it gives on the CPU', async (_, options) => {
  const frames = noisy(clipsOf(3, SIDE, 3)['passer-by'], 0.05).map((frame, k) =>
    changed(frame, (value, i) => (i % 499 === k ? 3 : value)),
  );
  const common = { ...options, range: [0, 1] };
  const [gpu, cpu] = [{ device }, { backend: 'cpu' }].map((where) =>
    createRestorer('removeNoise', { ...common, ...where }),
  );
  for (const frame of [...frames, frames[2]]) {
    const { output, report } = await gpu.restore({ ...frame, data: bufferOf(device, frame.data) }, { estimate: false });
    const expected = await cpu.restore(frame, { estimate: false });
    expect([report.backend, report.status, expected.chosen.outliers > 0]).toEqual(['webgpu', expected.status, true]);
    expect(psnr(await contentsOf(device, output), expected.data)).toBeGreaterThan(60);
  }
  for (const restorer of [gpu, cpu]) restorer.destroy();
});

test('a stack from the host is averaged over time by the shaders, in tiles', async () => {
  const stack = stackOf(noisy(Array(10).fill(woven(9, 150)), 0.05));
  const options = { temporal: true, live: true, axes: 'TYX', tileValues: 500 };
  const [gpu, cpu] = [
    await removeNoise(stack, { ...options, device, backend: 'webgpu' }),
    await removeNoise(stack, options),
  ];
  expect(psnr(gpu.data, cpu.data)).toBeGreaterThan(60);
});

test.each([false, true])(
  'a clip of floats that starts with a title and then grows is followed, live: %s',
  async (live) => {
    const truth = drawing(SIDE);
    const title = changed(truth, (_, i) => Number(i % 9 < 2 && i > 900 && i < 1400));
    const [texture, output] = [0, 1].map(() => textureOf(device, floatsOf(title), 'r32float'));
    const restorer = createRestorer('removeNoise', { device, output, live });
    await restorer.restore(texture);
    const scores = [];
    for (const frame of noisy(Array(live ? 6 : 1).fill(truth), 0.06)) {
      fillTexture(device, texture, floatsOf(changed(frame, (value) => 980 * value)).data);
      await restorer.restore(texture);
      scores.push(
        psnr(
          (await valuesOf(output)).map((value) => value / 980),
          truth.data,
        ),
      );
    }
    restorer.destroy();
    // No frame is clipped while the estimate is on its way.
    expect(Math.min(...scores)).toBeGreaterThan(24);
    expect(scores.at(-1)).toBeGreaterThan(30);
  },
);

test('a live clip that cuts to grass backs off as a single picture does', async () => {
  const [plain, busy] = [withNoise(drawing(96), 0.02), withNoise(grass(96), 0.04)];
  const expected = await removeNoise(busy, { live: true });
  const [texture, output] = [0, 1].map(() => textureOf(device, floatsOf(plain), 'r32float'));
  const restorer = createRestorer('removeNoise', { device, output, live: true });
  await restorer.restore(texture);
  let result;
  for (let frame = 0; frame < 20; frame++) {
    result = await restorer.restore(fillTexture(device, texture, floatsOf(busy).data));
    await valuesOf(output);
  }
  restorer.destroy();
  expect([expected.warnings.join(), result.warnings]).toEqual([
    expect.stringContaining('was scenery'),
    expected.warnings,
  ]);
  expect(result.chosen.noise).toBeCloseTo(expected.chosen.noise, 4);
});

test('a live clip that starts black is denoised from its first picture on', async () => {
  const truth = drawing(SIDE, SIDE, 3);
  const restorer = createRestorer('removeNoise', { device, live: true });
  const black = textureOf(device, pixelsOf(changed(truth, () => 0)));
  for (const frame of [black, black]) await restorer.restore(frame);
  const { output } = await restorer.restore(textureOf(device, pixelsOf(withNoise(truth, 0.06))));
  restorer.destroy();
  expect(psnr(coloursOf(await bytesOf(device, output)), truth.data)).toBeGreaterThan(30);
});

test('a texture may be refilled or destroyed as soon as restore returns', async () => {
  const frames = noisy([drawing(SIDE), woven(SIDE, SIDE), drawing(SIDE)], 0.05);
  const options = { noise: 0.05, live: true, range: [0, 1] };
  const [restorer, texture] = [
    createRestorer('removeNoise', { ...options, device }),
    textureOf(device, floatsOf(frames[0]), 'r32float'),
  ];
  const pending = frames.map((frame) => restorer.restore(fillTexture(device, texture, floatsOf(frame).data)));
  texture.destroy();
  for (const [k, { output }] of (await Promise.all(pending)).entries())
    expect(psnr(await valuesOf(output), (await removeNoise(frames[k], options)).data)).toBeGreaterThan(65);
  await expect(restorer.restore(texture)).rejects.toMatchObject({ name: 'BackendError', code: 'validation' });
  const [good, gone] = [0, 1].map(() => textureOf(device, floatsOf(frames[0]), 'r32float'));
  gone.destroy();
  await expect(restorer.restore(good, { output: gone })).rejects.toThrow('give its context as the output');
  expect((await restorer.restore(good)).status).toBe('unchecked');
  restorer.destroy();
});

test('every format keeps its holes, its known values and its alpha, in tiles', async () => {
  const [height, width] = [10, 141];
  const truth = drawing(height, width);
  const half = (value) => (Number.isNaN(value) ? 0x7e00 : 0x3c00 + Math.round(1023 * value));
  const mask = changed(truth, (_, i) => Number(i % 17 === 3));
  for (const [format, Samples, channels, encode, options] of [
    ['r8unorm', Uint8Array, 1, (value) => Math.round(255 * value), { mask }],
    ['bgra8unorm', Uint8Array, 4, (value) => Math.round(255 * value), { mask }],
    ['r16float', Uint16Array, 1, half, {}],
    ['rgba16float', Uint16Array, 4, half, {}],
  ]) {
    const whole = new Samples(truth.data.length * channels).map((_, i) => encode(truth.data[Math.floor(i / channels)]));
    const isHole = (i) => i % channels < 3 && mask.data[Math.floor(i / channels)] === 1;
    const data = whole.map((value, i) => (isHole(i) ? encode(options.mask ? 0 : NaN) : value));
    const texture = textureOf(device, { data, width, height }, format);
    const { output } = await fillHoles(texture, { ...options, device, tileValues: 500, maxIterations: 2 });
    const found = new Samples((await bytesOf(device, output, channels * Samples.BYTES_PER_ELEMENT)).buffer);
    expect(found.filter((_, i) => !isHole(i))).toEqual(whole.filter((_, i) => !isHole(i)));
    const errors = [...found.keys()].filter(isHole).map((i) => Math.abs(found[i] - whole[i]) / (encode(1) - encode(0)));
    expect(errors.reduce((a, b) => a + b) / errors.length).toBeLessThan(0.06);
  }
});

test('a texture may be far larger than the largest buffer that can be bound', async () => {
  const own = await hardware();
  const limits = Object.create(own.limits, {
    ...Object.fromEntries(
      ['maxComputeInvocationsPerWorkgroup', 'maxComputeWorkgroupSizeX', 'minUniformBufferOffsetAlignment'].map(
        (key) => [key, { value: own.limits[key] }],
      ),
    ),
    maxStorageBufferBindingSize: { value: 2 ** 19 },
    maxBufferSize: { value: 2 ** 19 },
  });
  Object.defineProperty(own, 'limits', { value: limits });
  let largest = 0;
  tap(own, 'createBuffer', (_, { size }) => (largest = Math.max(largest, size)));
  const truth = drawing(400, 500, 3);
  const pixels = pixelsOf(withNoise(truth, 0.05));
  const restorer = createRestorer('removeNoise', { device: own, live: true });
  const { output } = await restorer.restore(textureOf(own, pixels));
  restorer.destroy();
  expect(largest).toBeLessThanOrEqual(2 ** 19);
  const expected = (await removeNoise(pixels, { live: true })).output.data;
  expect(psnr(coloursOf(await bytesOf(own, output)), coloursOf(expected))).toBeGreaterThan(50);
});

describe('a device that fails', () => {
  const frame = withNoise(drawing(100, 400), 0.05);

  test.each([false, true])('to allocate gets smaller tiles, live: %s', async (live) => {
    const own = await hardware();
    await removeNoise(drawing(32), { device: own, backend: 'webgpu', noise: 0.1 });
    const [failures, counts] = [
      failAllocations(own, ({ size, usage }) => size >= 150_000 && usage & 128),
      countWork(own),
    ];
    const options = { noise: 0.05, live, range: [0, 1] };
    const { output, status } = await removeNoise(
      textureOf(
        own,
        { ...floatsOf(frame), data: Uint8ClampedArray.from(frame.data, (value) => 255 * value) },
        'r8unorm',
      ),
      { ...options, device: own },
    );
    expect([status, failures.count > 0, counts.live]).toEqual([live ? 'unchecked' : 'solved', true, 0]);
    const found = Float64Array.from(await bytesOf(own, output, 1), (value) => value / 255);
    expect(psnr(found, drawing(100, 400).data)).toBeGreaterThan(35);
  });

  test.each(Object.keys(FAULTS))('with %s gives a BackendError, whenever it happens', async (code) => {
    const own = await hardware();
    FAULTS[code](own);
    const error = await removeBlur(textureOf(own, floatsOf(frame), 'r32float'), { device: own, width: 1 }).catch(
      (each) => each,
    );
    expect([error instanceof BackendError, error.code]).toEqual([true, code]);
  });

  test('in the first readback gives one too', async () => {
    const own = await newDevice();
    tap(own, 'createBuffer', (buffer) => tap(buffer, 'mapAsync', () => own.destroy()));
    await expect(removeNoise(textureOf(own, floatsOf(frame), 'r32float'), { device: own })).rejects.toMatchObject({
      name: 'BackendError',
      code: 'device-lost',
    });
  });

  test.each([
    ['holes', 'chain', 'if (size > INFINITE)', 'if (size < 1u)'],
    ['reweighting', 'chain', '(sigma / max(', '(sigma * max('],
    ['colour', 'chain', 'select(THREE * three', 'select(three'],
    ['frames', 'frames', '8u * (byte % 4u)', '0u'],
    ['the holes of frames', 'frames', '0x7fffffffu) > INFINITE;', '0x7fffffffu) > 0x7fffffffu;'],
  ])('to compile %s rightly is refused', async (_, family, right, wrong) => {
    const own = await hardware();
    const compile = own.createShaderModule.bind(own);
    own.createShaderModule = ({ code }) => compile({ code: code.replaceAll(right, wrong) });
    await expect(
      removeNoise(textureOf(own, pixelsOf(drawing(16, 16, 3))), { device: own, live: true }),
    ).rejects.toMatchObject({
      code: 'self-check',
      message: expect.stringContaining(family),
    });
  });
});
