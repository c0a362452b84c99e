// The four jobs through the library: what they ask of a device and of the host, and their time on the CPU.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { psnr } from '../../dist/imaging.js';
import { readArrayFile } from '../../dist/node.js';
import { costOfFrames, costOfJob, jobsOn } from '../support/costs.mjs';
import { countWork, newDevice, posingAsHardware } from '../support/devices.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { idleDevice, recordReadbacks } from '../support/replay.mjs';
import { median, race, timed } from './measure.mjs';

/** The jobs of a built checkout, and its solver. */
async function jobsOf(folder) {
  const load = (name) => import(pathToFileURL(resolve(folder, 'dist', name)));
  return { ...(await load('node.js')), ...(await load('imaging.js')) };
}

/** A picture file, mirrored and repeated to fill this shape; or else the drawing. */
async function pictureOf(file, height, width, channels) {
  if (!file) return drawing(height, width, channels);
  const { data, shape } = await readArrayFile(file);
  const [rows, pixels, own = 1] = shape;
  const fold = (at, length) => Math.min(at % (2 * length), 2 * length - 1 - (at % (2 * length)));
  const values = new Float64Array(height * width * channels).map((_, i) => {
    const pixel = Math.floor(i / channels);
    return data[
      (fold(Math.floor(pixel / width), rows) * pixels + fold(pixel % width, pixels)) * own + ((i % channels) % own)
    ];
  });
  return { data: values, shape: channels > 1 ? [height, width, channels] : [height, width] };
}

/** One run on the adapter with the hardware tuning, and then the same run on a device that does nothing. */
async function onDevice(build, name, [input, options]) {
  const device = posingAsHardware(await newDevice());
  const [tape, idle] = [recordReadbacks(device), idleDevice(device)];
  // The self-check runs once a device, and is no part of a job.
  const small = jobsOn(drawing(32))[name]();
  const warmUp = (on) => build[name](small[0], { ...small[1], backend: 'webgpu', device: on });
  await warmUp(device);
  idle.play(tape.splice(0));
  await warmUp(idle);
  const counts = countWork(device);
  const run = (on) => build[name](input, { ...options, backend: 'webgpu', device: on });
  const { data } = await run(device);
  const [ms] = await race([() => (idle.play(tape), run(idle))], 5);
  device.destroy();
  return { data, counts, ms };
}

async function onCpu(builds, name, [input, options]) {
  const runs = builds.map((build) => () => build[name](input, { ...options, backend: 'cpu' }));
  const samples = runs.map(() => []);
  for (let turn = 0; turn < 3; turn++) for (const [k, run] of runs.entries()) samples[k].push(await timed(run));
  return samples.map((each) => ({ data: each[0].value.data, ms: median(each.map(({ ms }) => ms)) }));
}

const buildsOf = (baseline) => Promise.all(['.', ...(baseline ? [baseline] : [])].map(jobsOf));

/** `baseline` is the folder of another built checkout. It runs on the CPU alone. */
export async function jobs({ side, picture, baseline, problem }) {
  const [truth, builds, rows] = [await pictureOf(picture, side, side, 1), await buildsOf(baseline), []];
  for (const [name, make] of Object.entries(jobsOn(truth))) {
    if (problem && !problem.includes(name)) continue;
    console.error(`jobs: ${name}`);
    const given = make();
    for (const [k, cpu] of (await onCpu(builds, name, given)).entries()) {
      const row = {
        job: `${name} ${side}²${k ? ', baseline' : ''}`,
        'CPU ms': cpu.ms,
        'CPU dB': psnr(cpu.data, truth.data),
      };
      rows.push(row);
      if (k > 0) continue;
      const { data, counts, ms } = await onDevice(builds[k], name, given);
      Object.assign(row, {
        'WebGPU dB': psnr(data, truth.data),
        'host ms': ms,
        'pictures up': counts.bytesUp / (4 * side * side),
        'pictures down': counts.bytesDown / (4 * side * side),
        readbacks: counts.readbacks,
        dispatches: counts.dispatches,
      });
    }
  }
  return rows;
}

/** A colour picture of 2.4 megapixels, beside ffmpeg's DCT denoiser, which is told the noise. */
export async function denoisers({ picture, baseline }) {
  const [height, width, sigma] = [1344, 1792, 0.05];
  const truth = await pictureOf(picture, height, width, 3);
  const bytes = Uint8ClampedArray.from(withNoise(truth, sigma).data, (value) => 255 * value);
  const valuesOf = (samples) => new Float64Array(samples).map((value) => value / 255);
  const raw = ['-f', 'rawvideo', '-pix_fmt', 'rgb24'];
  const args = [
    '-v',
    'error',
    ...raw,
    '-s',
    `${width}x${height}`,
    '-i',
    '-',
    '-vf',
    `dctdnoiz=${255 * sigma}`,
    ...raw,
    '-',
  ];
  const peer = {
    removeNoise: () => ({ data: execFileSync('ffmpeg', args, { input: bytes, maxBuffer: 2 * bytes.length }) }),
  };
  const builds = await buildsOf(baseline);
  const live = { removeNoise: (input, options) => builds[0].removeNoise(input, { ...options, live: true }) };
  const runs = await onCpu([peer, live, ...builds], 'removeNoise', [{ ...truth, data: valuesOf(bytes) }, {}]);
  return runs.map(({ data, ms }, k) => ({
    denoiser: ['ffmpeg dctdnoiz', 'live', 'removeNoise', 'baseline'][k],
    ms,
    dB: psnr(k === 0 ? valuesOf(data) : data, truth.data),
  }));
}

/** Assumed of an integrated GPU, in bytes a second. */
const BANDWIDTH = 80e9;

/** Counted, and not run. The last column is an estimate from the bytes alone. */
export async function video() {
  const cases = {
    'denoise a 1080p colour frame, live': () => costOfFrames({ live: true }),
    'the same, temporal': () => costOfFrames({ live: true, temporal: true }),
    'denoise it by default': () => costOfFrames({}),
    'deblur 1024²': () => costOfJob('removeBlur', [1024, 1024]),
    'inpaint 1024²': () => costOfJob('fillHoles', [1024, 1024]),
    'deblur 1024² in colour': () => costOfJob('removeBlur', [1024, 1024, 3]),
    'inpaint 1024² in colour': () => costOfJob('fillHoles', [1024, 1024, 3]),
  };
  const rows = [];
  for (const [job, cost] of Object.entries(cases)) {
    const { bytes, dispatches, submissions, readbacks, peakBytes } = await cost();
    const [GB, MiB] = [bytes / 1e9, peakBytes / 2 ** 20];
    rows.push({
      job,
      GB,
      dispatches,
      submissions,
      readbacks,
      MiB,
      'ms at 80 GB/s, estimated': (1000 * bytes) / BANDWIDTH,
    });
  }
  return rows;
}
