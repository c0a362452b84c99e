// A restorer over a clip, on the CPU. test/hardware/video has the same on a device.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { createRestorer, gaussianKernel, psnr, removeBlur, removeNoise } from '../../src/imaging/index.js';
import { readArrayFile, writeArrayFile } from '../../src/node.js';
import { clipsOf, noisy, pixelsOf, stackOf, windowOn, woven } from '../support/clips.mjs';
import { blurred, changed } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { grass } from '../support/subjects.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-video-'));
afterAll(() => rmSync(folder, { recursive: true }));

const CPU = { backend: 'cpu' };

async function play(frames, options, job = 'removeNoise') {
  const [restorer, results] = [createRestorer(job, { ...CPU, ...options }), []];
  for (const frame of frames) results.push(await restorer.restore(frame));
  restorer.destroy();
  return results;
}

describe('a restorer follows its clip', () => {
  const truth = drawing(96);
  const frame = withNoise(truth, 0.06);

  test.each([
    ['black', changed(truth, () => 0)],
    ['dim', changed(frame, (value) => 0.05 * value)],
    ['with a title', changed(truth, (_, i) => Number(i % 96 > 20 && i % 7 < 2 && Math.abs(i / 96 - 48) < 6))],
    ['clean', truth],
    ['far noisier', withNoise(truth, 0.2, 5)],
  ])('that starts %s', async (_, opening) => {
    for (const live of [false, true]) {
      const [, second] = await play([opening, frame], { live });
      expect(second.data).toEqual((await removeNoise(frame, { ...CPU, live })).data);
    }
  });

  test.each([1.02, 3, 980])('whose values rise to %d', async (peak) => {
    const first = changed(frame, (value) => Math.min(Math.max(value, 0), 1));
    const [before, after] = await play([first, changed(first, (value) => peak * value)]);
    expect([before.chosen.range, after.chosen.range]).toEqual([
      [0, 1],
      [null, null],
    ]);
    const scaled = after.data.map((value) => value / peak);
    expect(psnr(scaled, truth.data)).toBeGreaterThan(psnr(before.data, truth.data) - 0.5);
  });

  test('and keeps its estimate while the noise stays, or where it is told to', async () => {
    const results = await play(noisy(Array(12).fill(truth), 0.06));
    expect(new Set(results.map(({ chosen }) => chosen.noise)).size).toBe(1);
    const restorer = createRestorer('removeNoise', CPU);
    const { chosen } = await restorer.restore(truth);
    expect((await restorer.restore(frame, { estimate: false })).chosen.noise).toBe(chosen.noise);
    restorer.destroy();
  });

  test('without a jump, as the noise grows', async () => {
    const flat = changed(drawing(160), () => 0.5);
    const frames = Array.from({ length: 24 }, (_, k) => withNoise(flat, 0.02 * 1.03 ** k, 1));
    const results = await play(frames, { strength: 0.4 });
    const left = results.map(({ data }, k) => psnr(data, flat.data) - psnr(frames[k].data, flat.data));
    expect(results.at(-1).chosen.noise / results[0].chosen.noise).toBeGreaterThan(1.6);
    expect(Math.max(...left.slice(1).map((each, k) => Math.abs(each - left[k])))).toBeLessThan(0.6);
  });

  test('when it deblurs', async () => {
    const soft = withNoise(blurred(truth, gaussianKernel(1)), 0.01);
    const [, second] = await play([changed(truth, () => 0), soft], { width: 1 }, 'removeBlur');
    expect(second.data).toEqual((await removeBlur(soft, { ...CPU, width: 1 })).data);
  });

  test('and refuses a later frame that is not finite', async () => {
    const bad = changed(frame, (value, i) => (i === 77 ? NaN : value));
    await expect(play([frame, bad], { live: true })).rejects.toThrow('entry 77 must be finite');
  });
});

test('a frame is taken when restore is called', async () => {
  const frames = noisy([drawing(24, 24, 3), woven(24, 24, 3)], 0.05);
  for (const [inputs, valuesOf] of [
    [frames, ({ data }) => data],
    [frames.map(pixelsOf), ({ output }) => output.data],
  ]) {
    const [restorer, reused] = [createRestorer('removeNoise', { ...CPU, noise: 0.05 }), structuredClone(inputs[0])];
    const pending = inputs.map(({ data }) => (reused.data.set(data), restorer.restore(reused)));
    reused.data.fill(0);
    expect((await Promise.all(pending)).map(valuesOf)).toEqual((await play(inputs, { noise: 0.05 })).map(valuesOf));
    restorer.destroy();
  }
});

test('an ImageData keeps its colour space', async () => {
  const pixels = pixelsOf(withNoise(drawing(16, 16, 3), 0.05));
  const wide = { ...pixels, colorSpace: 'display-p3' };
  expect((await removeNoise(wide)).output.colorSpace).toBe('display-p3');
  await expect(removeNoise(wide, { output: pixels })).rejects.toThrow("output: must have the image's colour space");
});

describe('live', () => {
  test.each([
    [0.02, 1],
    [0.05, 3],
    [0.1, 1],
  ])(
    'is within 0.3 dB of the default at σ = %d in %d colours, and says that it is unchecked',
    async (sigma, colours) => {
      const truth = woven(128, 128, colours);
      const [usual, live] = await Promise.all(
        [false, true].map((each) => removeNoise(withNoise(truth, sigma), { ...CPU, live: each })),
      );
      expect(psnr(live.data, truth.data)).toBeGreaterThan(psnr(usual.data, truth.data) - 0.3);
      expect([usual.status, live.status, live.usable, live.report.residual, live.report.iterations]).toEqual([
        'solved',
        'unchecked',
        true,
        NaN,
        1,
      ]);
    },
  );

  test('takes signals, volumes, tiles, hot pixels and a range', async () => {
    const signal = { data: drawing(1, 3000).data.map((_, i) => Math.sin(i / 90)), shape: [3000] };
    const [volume, picture] = [stackOf(Array(12).fill(drawing(24))), drawing(150, 300)];
    for (const [truth, options, spoil = (value) => value] of [
      [signal],
      [volume],
      [picture, { tileValues: 9000 }],
      [picture, { range: [0, 1] }, (value, i) => (i % 211 ? value : 2)],
    ]) {
      const input = changed(withNoise(truth, 0.05), spoil);
      const { data } = await removeNoise(input, { ...CPU, live: true, ...options });
      expect(psnr(data, truth.data)).toBeGreaterThan(26 + 7);
    }
  });

  test.each(['verify', 'keepProblem', 'tolerance'])('cannot go with %s', async (key) => {
    await expect(removeNoise(drawing(16), { live: true, [key]: key === 'tolerance' ? 0.1 : true })).rejects.toThrow(
      `live: solves no problem to a tolerance, so it cannot go with ${key}`,
    );
  });
});

describe.each([1, 3])('temporal, in %d colours', (colours) => {
  const clips = clipsOf(10, 64, colours);
  const axes = colours > 1 ? 'TYXS' : 'TYX';
  const scoresOf = (results, truths) => results.map(({ data }, k) => psnr(data, truths[k].data));

  test.each([
    ['still', 3],
    ['passer-by', 2],
    ['fade', 0.1],
    ['slow pan', -0.1],
    ['pan', -0.1],
    ['cuts', -0.1],
  ])('gains on a %s clip at least %d dB, in a stack and in a restorer', async (name, gain) => {
    const [truths, frames] = [clips[name], noisy(clips[name], 0.05)];
    const [apart, together] = await Promise.all(
      [false, true].map((temporal) => removeNoise(stackOf(frames), { ...CPU, axes, noise: 0.05, temporal })),
    );
    const whole = stackOf(truths).data;
    expect(psnr(together.data, whole) - psnr(apart.data, whole)).toBeGreaterThan(gain);
    for (const live of [false, true]) {
      const alone = scoresOf(await play(frames, { noise: 0.05, live }), truths);
      const gains = scoresOf(await play(frames, { noise: 0.05, live, temporal: true }), truths).map(
        (score, k) => score - alone[k],
      );
      expect(gains.at(-1)).toBeGreaterThan(gain - 0.1);
      expect(Math.min(...gains)).toBeGreaterThan(-0.25);
    }
  });

  test('leaves no ghost where something was', async () => {
    const [truths, still] = [clips['passer-by'], clips.still[0].data];
    // The share of the disc that is seen where it has just left. Each frame by itself blurs its edge that far too.
    const trailOf = async (temporal) => {
      const results = await play(noisy(truths, 0.05), { noise: 0.05, temporal });
      const trail = results
        .slice(3)
        .flatMap(({ data }, k) =>
          [...data.keys()]
            .filter((i) => truths[k + 2].data[i] > still[i] && truths[k + 3].data[i] === still[i])
            .map((i) => (data[i] - still[i]) / 0.12),
        );
      return trail.reduce((a, b) => a + b) / trail.length;
    };
    expect(await trailOf(true)).toBeLessThan((await trailOf(false)) + 0.02);
  });
});

test('temporal loses nothing where frames repeat, or noise is frozen', async () => {
  const truth = woven(64, 64);
  const frozen = Array(10).fill(withNoise(truth, 0.05));
  const [first, ...rest] = await play(frozen, { noise: 0.05, temporal: true });
  expect(psnr(rest.at(-1).data, truth.data)).toBeGreaterThan(psnr(first.data, truth.data) - 0.2);
});

test('temporal gains on grain that one frame cannot tell from texture, and on frames that come twice', async () => {
  const truth = woven(96, 96);
  const grainy = Array.from({ length: 8 }, (_, k) => {
    const { data } = blurred(
      withNoise(
        changed(truth, () => 0),
        0.11,
        k + 1,
      ),
      gaussianKernel(0.8),
    );
    return changed(truth, (value, i) => value + data[i]);
  });
  for (const frames of [grainy, noisy(Array(6).fill(truth), 0.05).flatMap((frame) => [frame, frame])]) {
    const [alone, helped] = await Promise.all([false, true].map((temporal) => play(frames, { temporal, live: true })));
    const stack = await removeNoise(stackOf(frames), { ...CPU, temporal: true });
    const least = psnr(alone.at(-1).data, truth.data) + 2;
    expect(psnr(helped.at(-1).data, truth.data)).toBeGreaterThan(least);
    expect(psnr(stack.data.subarray(-truth.data.length), truth.data)).toBeGreaterThan(least);
  }
});

test('temporal does not take a pan over grass for grain', async () => {
  const field = grass(160);
  const truths = Array.from({ length: 6 }, (_, k) => windowOn(field, [3 * k, 9 * k], [96, 96]));
  const [alone, helped] = await Promise.all([false, true].map((temporal) => play(noisy(truths, 0.01), { temporal })));
  helped.forEach(({ data }, k) =>
    expect(psnr(data, truths[k].data)).toBeGreaterThan(psnr(alone[k].data, truths[k].data) - 0.3),
  );
});

test('an estimate that backed off gets a second look', async () => {
  const frames = noisy(Array(14).fill(grass(96)), 0.04);
  const noises = (await play(frames, { live: true })).map(({ chosen }) => chosen.noise);
  expect([noises[11], noises[12]]).toEqual([noises[0], (await removeNoise(frames[12], { live: true })).chosen.noise]);
  expect(noises[12]).not.toBe(noises[0]);
});

test('temporal takes a long stack in tiles and channels, and slices for times', async () => {
  const truths = Array(20).fill(woven(40, 150));
  const [stack, whole] = [stackOf(noisy(truths, 0.05)), stackOf(truths).data];
  const plain = await removeNoise(stack, { ...CPU, temporal: true });
  const tiled = await removeNoise(stackOf([stack, stack]), { ...CPU, temporal: true, axes: 'CTYX', tileValues: 3000 });
  const apart = await removeNoise(stack, { ...CPU, axes: 'TYX' });
  expect(psnr(plain.data, whole)).toBeGreaterThan(psnr(apart.data, whole) + 4);
  expect(psnr(tiled.data.subarray(whole.length), whole)).toBeGreaterThan(psnr(plain.data, whole) - 0.2);
  const { warnings } = await removeNoise(truths[0], { temporal: true });
  expect(warnings).toContainEqual(expect.stringContaining('single time'));
});

test('the command takes --live and --temporal, for a stack and for files in their order', async () => {
  const { still } = clipsOf(6, 64);
  const frames = noisy(still, 0.05);
  const run = (...args) => spawnSync(process.execPath, ['dist/cli.js', 'denoise', ...args], { encoding: 'utf8' });
  const [stack, files] = [join(folder, 'stack.tif'), frames.map((_, k) => join(folder, `${5 + k}.npy`))];
  await Promise.all([
    writeArrayFile(stack, stackOf(frames)),
    ...files.map((file, k) => writeArrayFile(file, frames[k])),
  ]);
  const live = run(stack, '--live', '--temporal', '--json', '--out', join(folder, 'out.npy'));
  expect([live.status, JSON.parse(live.stdout).status]).toEqual([0, 'unchecked']);
  expect(run(...files.toSorted(), '--temporal', '--out', join(folder, 'each/')).status).toBe(0);
  const alone = psnr((await removeNoise(frames[5])).data, still[0].data);
  expect(psnr((await readArrayFile(join(folder, 'out.npy'))).data, stackOf(still).data)).toBeGreaterThan(alone + 2);
  expect(psnr((await readArrayFile(join(folder, 'each/10.npy'))).data, still[0].data)).toBeGreaterThan(alone + 2);
});
