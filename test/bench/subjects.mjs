// What the jobs do to pictures that look like noise, to faint stars, and with a wrong blur.
import { createRestorer, gaussianKernel, psnr, removeBlur, removeNoise } from '../../dist/imaging.js';
import { clipsOf, noisy, stackOf } from '../support/clips.mjs';
import { blurred } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { fluxKept, grass, leaves, stars, SUBJECTS, text, withByteNoise } from '../support/subjects.mjs';

const [SIDE, CPU] = [256, { backend: 'cpu' }];
const gainOf = (result, input, truth) => psnr(result.data, truth.data) - psnr(input.data, truth.data);

export async function subjects() {
  const rows = [];
  for (const [subject, [draw]] of Object.entries(SUBJECTS)) {
    const truth = draw(SIDE);
    const row = { subject, 'clean, dB': Math.min(psnr((await removeNoise(truth, CPU)).data, truth.data), 99) };
    for (const sigma of [3, 8, 15, 25]) {
      const noisy = withByteNoise(truth, sigma);
      row[`gain at σ = ${sigma}`] = gainOf(await removeNoise(noisy, CPU), noisy, truth);
    }
    rows.push(row);
  }
  return rows;
}

export async function faintStars() {
  const rows = [];
  for (const width of [0.7, 1, 2]) {
    const row = { 'standard deviation, pixels': width };
    for (const peak of [3, 5, 10, 20, 50]) {
      const sky = withNoise(stars(SIDE, 0.01 * peak, width), 0.01);
      row[`${peak}σ`] = fluxKept(await removeNoise(sky, CPU), sky);
    }
    rows.push(row);
  }
  return rows;
}

/** The blur has a width of 1.5. */
export async function wrongBlurs() {
  const scenes = [drawing(128), leaves(128), grass(128, 2.5), text(128, { size: 14, paper: 0.9 })];
  const rows = [];
  for (const width of [1.2, 1.5, 1.8, 2, 2.5]) {
    const row = { width, runs: 0, 'lose 1 dB': 0, 'of those, refused': 0, 'only warned': 0, 'gain 1 dB, refused': 0 };
    for (const truth of scenes) {
      for (const sigma of [0.003, 0.01, 0.03]) {
        const input = withNoise(blurred(truth, gaussianKernel(1.5)), sigma);
        const result = await removeBlur(input, { ...CPU, width });
        const [gain, { usable, warnings }] = [gainOf(result, input, truth), result];
        row.runs++;
        row['lose 1 dB'] += gain < -1;
        row['of those, refused'] += gain < -1 && !usable;
        row['only warned'] += gain < -1 && usable && warnings.length > 0;
        row['gain 1 dB, refused'] += gain > 1 && !usable;
      }
    }
    rows.push(row);
  }
  return rows;
}

/** What `temporal` gains over each frame by itself, in dB, on 16 colour frames of 128² with σ = 0.05. */
export async function temporal() {
  const rows = [];
  for (const [clip, truths] of Object.entries(clipsOf(16, 128, 3))) {
    const [frames, whole] = [noisy(truths, 0.05), stackOf(truths).data];
    const inStack = async (options) =>
      psnr((await removeNoise(stackOf(frames), { axes: 'TYXS', ...options })).data, whole);
    const inRestorer = async (options) => {
      const [restorer, results] = [createRestorer('removeNoise', { backend: 'cpu', live: true, ...options }), []];
      for (const frame of frames) results.push(await restorer.restore(frame));
      restorer.destroy();
      return psnr(stackOf(results).data, whole);
    };
    const gainOf = async (score) => (await score({ temporal: true })) - (await score({}));
    rows.push({ clip, 'in a stack': await gainOf(inStack), 'in a live restorer': await gainOf(inRestorer) });
  }
  return rows;
}
