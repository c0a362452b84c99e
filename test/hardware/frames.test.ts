// The jobs on what a page has, and what they ask of a device.
import { describe, expect, test } from 'vitest';
import {
  createRestorer,
  fillHoles,
  gaussianKernel,
  psnr,
  reconstruct,
  removeBlur,
  removeNoise,
} from '../../src/imaging/index.js';
import { shareAt, tilesOf } from '../../src/imaging/tiles.js';
import { applyOperator } from '../../src/node.js';
import { bytesOf, textureOf } from '../support/clips.mjs';
import { bufferOf, contentsOf, countWork, newDevice, posingAsHardware } from '../support/devices.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const device = posingAsHardware(await newDevice());
// The self-check runs once a device, and is no part of a job.
await removeNoise(drawing(16), { backend: 'webgpu', device });
const counts = countWork(device);
const counted = async (work) => {
  const before = { ...counts };
  const result = await work();
  return [result, Object.fromEntries(Object.entries(counts).map(([key, value]) => [key, value - before[key]]))];
};
const evenly = (count) => Array.from({ length: count }, (_, k) => (180 * k) / count);
const holed = ({ data, shape }) => ({ data: data.map((value, i) => (i % 11 < 2 ? NaN : value)), shape });
const blurred = (truth, width = 1) =>
  withNoise(applyOperator({ type: 'convolution', kernel: gaussianKernel(width) }, truth), 0.01);

function pixelsOf({ data, shape: [height, width] }) {
  const bytes = new Uint8ClampedArray(4 * height * width).map((_, i) =>
    i % 4 < 3 ? 255 * data[3 * (i >> 2) + (i % 4)] : i,
  );
  return { data: bytes, width, height };
}
const coloursOf = ({ data }) =>
  Float64Array.from(
    data.filter((_, i) => i % 4 < 3),
    (value) => value / 255,
  );

describe('one tile on WebGPU', () => {
  const truth = drawing(96);
  test.each([
    ['removeNoise', (options) => removeNoise(withNoise(truth, 0.1), options)],
    ['removeBlur', (options) => removeBlur(blurred(truth, 0.7), { width: 0.7, ...options })],
    ['fillHoles', (options) => fillHoles(holed(truth), options)],
    [
      'reconstruct',
      (options) =>
        reconstruct(withNoise(applyOperator({ type: 'radon', angles: evenly(24) }, truth), 0.1), {
          size: 96,
          ...options,
        }),
    ],
  ])('%s moves few pictures, and scores as on the CPU', async (name, job) => {
    const [gpu, { bytesUp, bytesDown, readbacks, live }] = await counted(() => job({ device, backend: 'webgpu' }));
    const cpu = await job({ backend: 'cpu' });
    expect([gpu.status, gpu.report.backend, live]).toEqual(['solved', 'webgpu', 0]);
    expect(Math.abs(psnr(gpu.data, truth.data) - psnr(cpu.data, truth.data))).toBeLessThan(0.1);
    const picture = 4 * truth.data.length;
    expect(bytesUp).toBeLessThan(4 * picture);
    expect(bytesDown).toBeLessThan(2 * picture);
    expect(readbacks).toBeLessThanOrEqual(6);
  });
});

test('a scan of 256² from 180 views takes at most 2,000 dispatches', async () => {
  const sinogram = withNoise(applyOperator({ type: 'radon', angles: evenly(180) }, drawing(256)), 0.5);
  // A software adapter would take minutes, so the CPU says how many sweeps it takes, and two short runs what each costs.
  const { report } = await reconstruct(sinogram, { backend: 'cpu', history: true });
  const run = async (maxIterations) =>
    (await counted(() => reconstruct(sinogram, { device, backend: 'webgpu', maxIterations })))[1];
  const [one, two] = [await run(1), await run(2)];
  const [sweep, checks] = [two.dispatches - one.dispatches, report.history.length];
  expect(one.dispatches + sweep * (report.iterations - 1) + 2 * sweep * (checks - 1)).toBeLessThanOrEqual(2000);
  expect([one.readbacks + checks - 1 <= 6, one.bytesUp <= 4 * 4 * 256 ** 2]).toEqual([true, true]);
});

test('ImageData, textures and buffers come back as they came, with their alpha', async () => {
  const pixels = pixelsOf(withNoise(drawing(20, 37, 3), 0.06));
  const colours = { data: coloursOf(pixels), shape: [20, 37, 3] };
  const expected = await removeNoise(colours);
  const alphaOf = (bytes) => [...bytes.filter((_, i) => i % 4 === 3)];
  const swapped = (bytes) => bytes.map((_, i) => bytes[i % 2 ? i : i ^ 2]);
  const outputs = [
    (await removeNoise(pixels)).output.data,
    await bytesOf(device, (await removeNoise(textureOf(device, pixels), { device })).output),
    swapped(
      await bytesOf(
        device,
        (await removeNoise(textureOf(device, { ...pixels, data: swapped(pixels.data) }, 'bgra8unorm'), { device }))
          .output,
      ),
    ),
  ];
  for (const bytes of outputs) {
    expect(psnr(coloursOf({ data: bytes }), expected.data)).toBeGreaterThan(55);
    expect(alphaOf(bytes)).toEqual(alphaOf(pixels.data));
  }
  const { output, data, report } = await removeNoise({ ...colours, data: bufferOf(device, colours.data) }, { device });
  expect([data.length, report.backend, psnr(await contentsOf(device, output), expected.data) > 70]).toEqual([
    0,
    'webgpu',
    true,
  ]);
});

test('tiles, channels, margins and masks work on the device as on the host', async () => {
  const truth = drawing(20, 150);
  const stack = (picture) => ({
    data: Float64Array.from([...picture.data, ...picture.data.map((value) => 1 - value)]),
    shape: [2, 20, 150],
  });
  const mask = { data: truth.data.map((_, i) => Number(i % 13 === 0)), shape: truth.shape };
  for (const [job, input, options] of [
    [removeBlur, stack(blurred(truth)), { width: 1, maxIterations: 3 }],
    [fillHoles, stack(truth), { mask, maxIterations: 3 }],
  ]) {
    const common = { ...options, axes: 'CYX', tileValues: 2000 };
    const expected = await job(input, common);
    const { output } = await job(bufferOf(device, input.data), { ...common, device, shape: input.shape });
    expect(psnr(await contentsOf(device, output), expected.data)).toBeGreaterThan(65);
  }
});

test('after its first frame, a restorer creates nothing and moves no picture', async () => {
  const frames = [1, 2].map((seed) => withNoise(drawing(32), 0.05, seed));
  const [first, second, output] = [...frames, frames[0]].map(({ data }) =>
    textureOf(device, { data: Float32Array.from(data), width: 32, height: 32 }, 'r32float'),
  );
  const restorer = createRestorer('removeNoise', { device, output });
  const { chosen } = await restorer.restore(first);
  const [, { created, bytesUp, bytesDown }] = await counted(() => restorer.restore(second, { strength: 1.5 }));
  expect([created, bytesUp < 2048, bytesDown < 2048]).toEqual([0, true, true]);
  const expected = await removeNoise(frames[1], { noise: chosen.noise, strength: 1.5, range: chosen.range });
  expect(psnr(new Float32Array((await bytesOf(device, output)).buffer), expected.data)).toBeGreaterThan(70);
  restorer.destroy();
  await expect(restorer.restore(first)).rejects.toThrow('destroyed');
});

test('a restorer follows a change of size or kind, and previews lead to the result', async () => {
  const restorer = createRestorer('removeBlur', { width: 1, backend: 'cpu' });
  const [truth, previews] = [drawing(40), []];
  const result = await restorer.restore(blurred(truth), {
    onPreview: ({ data }) => previews.push(psnr(data, truth.data)),
  });
  expect(result.data).toEqual((await removeBlur(blurred(truth), { width: 1, backend: 'cpu' })).data);
  expect([previews[0] > psnr(blurred(truth).data, truth.data), previews[0] < psnr(result.data, truth.data)]).toEqual([
    true,
    true,
  ]);
  expect((await restorer.restore(pixelsOf(drawing(9, 12, 3)))).output.width).toBe(12);
  await expect(restorer.restore(truth, { width: 2 })).rejects.toThrow('width: is fixed');
});

test('the slices of a stack share their dispatches', async () => {
  const { data, shape } = applyOperator({ type: 'radon', angles: evenly(10) }, drawing(24));
  const stack = {
    data: Float64Array.from([1, 2, 3].flatMap((gain) => [...data.map((value) => gain * value)])),
    shape: [3, ...shape],
  };
  const options = { device, backend: 'webgpu', size: 24, maxIterations: 5 };
  const [[one, single], [three, all]] = [
    await counted(() => reconstruct({ data, shape }, options)),
    await counted(() => reconstruct(stack, options)),
  ];
  expect(all.dispatches).toBeLessThan(single.dispatches + 5);
  expect(
    psnr(
      three.data.subarray(2 * 576).map((value) => value / 3),
      one.data,
    ),
  ).toBeGreaterThan(70);
});

test('what a job cannot take is refused by name', async () => {
  const [pixels, buffer] = [pixelsOf(drawing(8, 8, 3)), bufferOf(device, new Float32Array(64))];
  for (const [image, options, message] of [
    [buffer, {}, 'device: is needed'],
    [buffer, { device }, 'shape: a GPUBuffer needs one'],
    [buffer, { device, shape: [9, 8] }, 'need 288'],
    [buffer, { device, shape: [8, 8], backend: 'cpu' }, 'backend: cpu cannot'],
    [device.createTexture({ size: [8, 8], format: 'rgba8unorm', usage: 4 }), { device }, 'COPY_SRC'],
    [device.createTexture({ size: [8, 8], format: 'rg8unorm', usage: 1 }), { device }, 'image.format'],
    [textureOf(device, pixels), { device, output: buffer }, 'output: must be a rgba8unorm texture'],
    [{ ...pixels, width: 9 }, {}, '4 bytes for each pixel'],
    [drawing(8), { output: pixels }, 'output: is for an ImageData'],
    [bufferOf(device, [1, NaN, 3]), { device, shape: [3] }, 'entry 1 must be finite'],
  ])
    await expect(removeNoise(image, options)).rejects.toThrow(message);
});

test('tiles of any scene are alike, aligned and overlapping, and their shares add up to 1', () => {
  const random = seeded(5);
  for (let turn = 0; turn < 300; turn++) {
    const [length, overlap] = [random.integer(1, 3000), random.integer(1, 90)];
    const spans = tilesOf({ shape: [length], rank: 1 }, [overlap], random.integer(1, 700)).map((tile) => tile[2]);
    const total = new Float64Array(length);
    spans.forEach((span, k) => {
      expect([
        span.start % 16,
        span.length,
        k === 0 || spans[k - 1].start + span.length - span.start >= overlap,
      ]).toEqual([0, spans[0].length, true]);
      for (let at = 0; at < span.length; at++) total[span.start + at] += shareAt(span, at);
    });
    expect([spans.at(-1).start + spans[0].length, total.every((share) => Math.abs(share - 1) < 1e-12)]).toEqual([
      length,
      true,
    ]);
  }
});
