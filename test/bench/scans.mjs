// Large scans through the command, from its start to its exit, and what a cone beam asks of a device.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { psnr } from '../../dist/imaging.js';
import { readArrayFile, writeArrayFile } from '../../dist/node.js';
import { evenly, projectionsOf, volumeOf } from '../support/balls.mjs';
import { costOfScan } from '../support/costs.mjs';

const CONE = { side: 256, angles: evenly(360, 360), sourceDistance: 512, noise: 0.5 };
const USAGE = `data:text/javascript,process.on('exit', () => console.log(JSON.stringify(process.resourceUsage())))`;

async function measured(folder, job, truth, ...args) {
  console.error(`scans: ${job}`);
  const [out, startedAt] = [join(folder, 'out.tif'), performance.now()];
  const command = [
    '--import',
    USAGE,
    resolve('dist/cli.js'),
    'tomography',
    ...args,
    '--backend',
    'cpu',
    '--json',
    '--out',
    out,
  ];
  const { status, stdout, stderr } = spawnSync(process.execPath, command, { cwd: folder, encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  const [seconds, lines] = [(performance.now() - startedAt) / 1000, stdout.trim().split('\n')];
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(lines.pop());
  return {
    job,
    sweeps: JSON.parse(lines.join('\n')).iterations,
    seconds,
    'CPU seconds': (userCPUTime + systemCPUTime) / 1e6,
    'peak MB': maxRSS / 1000,
    dB: psnr((await readArrayFile(out)).data, volumeOf(truth).data),
  };
}

const CASES = {
  async preview(folder) {
    const scan = { side: 1024, rows: 1, angles: evenly(750), noise: 1 };
    await writeArrayFile(join(folder, 'slice.npy'), projectionsOf(scan));
    return [
      await measured(
        folder,
        'a preview of 1024 × 750',
        scan,
        'slice.npy',
        '--projections',
        '--size',
        '1024',
        '--preview',
      ),
    ];
  },

  async stacks(folder) {
    const rows = [];
    for (const count of [32, 320]) {
      const [scan, frames] = [
        { side: 256, rows: count, angles: evenly(180), noise: 0.5 },
        join(folder, `frames-${count}`),
      ];
      const { data } = projectionsOf(scan);
      mkdirSync(frames);
      for (const k of scan.angles.keys())
        await writeArrayFile(join(frames, `${k}.tif`), {
          data: data.subarray(k * count * 256, (k + 1) * count * 256),
          shape: [count, 256],
        });
      rows.push(await measured(folder, `${count} slices of 256², from a folder`, scan, frames, '--size', '256'));
    }
    return rows;
  },

  async cone(folder) {
    await writeArrayFile(join(folder, 'cone.npy'), projectionsOf(CONE));
    const args = ['cone.npy', '--projections', '--full-turn', '--source-distance', '512', '--size', '256', '--circle'];
    return [
      await measured(folder, 'a preview of a 256³ cone beam', CONE, ...args, '--preview'),
      await measured(folder, 'a 256³ cone beam', CONE, ...args),
    ];
  },
};

export async function scans({ chosen = Object.keys(CASES) }) {
  const [folder, rows] = [mkdtempSync(join(tmpdir(), 'dykstra-scans-')), []];
  try {
    for (const name of chosen) rows.push(...(await CASES[name](folder)));
    return rows;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The sweeps are as many as the CPU takes. */
export async function coneOnDevice() {
  const { sourceDistance, side: size } = CONE;
  const options = { projections: true, fullTurn: true, sourceDistance, size, circle: true, maxIterations: 14 };
  const { bytes, dispatches, submissions, readbacks, peakBytes } = await costOfScan(projectionsOf(CONE), options);
  return [{ GB: bytes / 1e9, dispatches, submissions, readbacks, MiB: peakBytes / 2 ** 20 }];
}
