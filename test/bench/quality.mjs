// What the untuned imaging commands make of pictures spoilt in a known way, beside another build of them.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { gaussianKernel, psnr } from '../../dist/imaging.js';
import { applyOperator, readArrayFile, writeArrayFile } from '../../dist/node.js';
import { blurred, withGrain, withPhotons, withSpots } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const PEAK = `data:text/javascript,process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))`;

/** Runs a command in a folder, and times it from start to exit. */
function command(build, folder, args) {
  const startedAt = performance.now();
  const { status, stderr } = spawnSync(
    process.execPath,
    ['--import', PEAK, resolve(build, 'dist/cli.js'), ...args, '--backend', 'cpu'],
    { cwd: folder, encoding: 'utf8' },
  );
  return {
    status,
    seconds: (performance.now() - startedAt) / 1000,
    megabytes: Number(/peak (\d+)/.exec(stderr)?.[1]) / 1000,
  };
}

async function inFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), 'dykstra-bench-'));
  return work(folder).finally(() => rmSync(folder, { recursive: true }));
}

function cases(truth) {
  const random = seeded(1);
  const [height, width, channels = 1] = truth.shape;
  const mask = {
    data: Float64Array.from({ length: height * width }, () => Number(random.uniform() < 0.6)),
    shape: [height, width],
  };
  const holed = { ...truth, data: truth.data.map((value, i) => value * (1 - mask.data[Math.floor(i / channels)])) };
  const soft = blurred(truth, gaussianKernel(2));
  const slice = drawing(256);
  const sinogram = applyOperator({ type: 'radon', angles: Array.from({ length: 180 }, (_, k) => k) }, slice);
  const angles = Array.from({ length: 240 }, (_, k) => 1.5 * k);
  const fan = applyOperator({ type: 'radon', angles, sourceDistance: 500 }, slice);
  return [
    ['denoise, σ = 0.1', truth, { 'in.npy': withNoise(truth, 0.1) }, 'denoise'],
    ['denoise, grain of σ = 0.04', truth, { 'in.npy': withGrain(truth, 0.04) }, 'denoise'],
    ['denoise, 30 photons at white', truth, { 'in.npy': withPhotons(truth, 30) }, 'denoise'],
    [
      'denoise, σ = 0.02, 1% hot pixels',
      truth,
      { 'in.npy': withSpots(withNoise(truth, 0.02), 0.01, () => 1) },
      'denoise',
    ],
    ['deblur, width 2, σ = 0.01', truth, { 'in.npy': withNoise(soft, 0.01) }, 'deblur --width 2'],
    ['the same, grain of σ = 0.02', truth, { 'in.npy': withGrain(soft, 0.02) }, 'deblur --width 2'],
    ['inpaint, 60% missing', truth, { 'in.npy': holed, 'mask.npy': mask }, 'inpaint --mask mask.npy'],
    [
      'tomography, 256² drawing, 180 views, σ = 0.5',
      slice,
      { 'in.npy': withNoise(sinogram, 0.5) },
      'tomography --size 256',
    ],
    [
      'the same, 1% of the readings 0',
      slice,
      { 'in.npy': withSpots(withNoise(sinogram, 0.5), 0.01, () => 0) },
      'tomography --size 256',
    ],
    [
      'tomography, fan beam, 240 views, σ = 0.5',
      slice,
      { 'in.npy': withNoise(fan, 0.5) },
      'tomography --size 256 --full-turn --source-distance 500',
    ],
  ];
}

/** `baseline` is the folder of another built checkout. */
export function quality(file, baseline) {
  return inFolder(async (folder) => {
    const rows = [];
    for (const [job, truth, files, args] of cases(file ? await readArrayFile(file) : drawing(512))) {
      for (const [name, array] of Object.entries(files)) await writeArrayFile(join(folder, name), array);
      const { data, shape } = files['in.npy'];
      const row = { job, 'input dB': String(shape) === String(truth.shape) ? psnr(data, truth.data) : undefined };
      for (const [label, build] of [['', '.'], ...(baseline ? [['baseline ', baseline]] : [])]) {
        const { status, seconds } = command(build, folder, [...args.split(' '), 'in.npy', '-o', 'out.npy']);
        row[`${label}dB`] =
          status === 0 ? psnr((await readArrayFile(join(folder, 'out.npy'))).data, truth.data) : `exit ${status}`;
        row[`${label}s`] = seconds;
      }
      rows.push(row);
    }
    return rows;
  });
}

/** Denoises colour PNGs of 12 and 48 megapixels, reading and writing included. */
export function photographs() {
  return inFolder(async (folder) => {
    const rows = [];
    for (const scale of [1, 2]) {
      await writeArrayFile(join(folder, 'in.png'), withNoise(drawing(3000 * scale, 4000 * scale, 3), 0.05));
      const { status, seconds, megabytes } = command('.', folder, ['denoise', 'in.png', '-o', 'out.png']);
      rows.push({ megapixels: 12 * scale ** 2, exit: status, s: seconds, 'peak MB': megabytes });
    }
    return rows;
  });
}
