// Scans that are read and written in parts.
import { spawn, spawnSync } from 'node:child_process';
import {
  closeSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { permute } from '../../src/imaging/boxes.js';
import { psnr, reconstruct } from '../../src/imaging/index.js';
import { createVolumeWriter, openScanFile, readArrayFile, writeArrayFile } from '../../src/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { evenly, projectionsOf, volumeOf } from '../support/balls.mjs';
import { writeHdf5 } from '../support/scanner-files.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-slabs-'));
afterAll(() => rmSync(folder, { recursive: true }));
const at = (name) => join(folder, name);
const command = (...args) => [resolve('dist/cli.js'), 'tomography', '--backend', 'cpu', ...args];
const run = (...args) => spawnSync(process.execPath, command(...args), { cwd: folder, encoding: 'utf8' });

const scan = { side: 32, rows: 20, angles: evenly(30), noise: 0.02 };
const frames = projectionsOf(scan);
const told = { projections: true, size: 32, backend: 'cpu' };
const whole = await reconstruct(frames, told);

await writeArrayFile(at('scan.npy'), frames);
await writeArrayFile(at('scan.tif'), frames);
writeHdf5(at('plain.h5'), { frames });
writeHdf5(at('chunked.h5'), { frames: { ...frames, chunks: [4, 20, 32] } });
mkdirSync(at('frames'));
for (let k = 0; k < 30; k++)
  await writeArrayFile(at(`frames/${k}.tif`), { data: frames.data.subarray(640 * k, 640 * (k + 1)), shape: [20, 32] });

test.each(['scan.npy', 'scan.tif', 'plain.h5', 'chunked.h5#/frames', 'frames'])(
  '%s is read in parts along either axis',
  async (name) => {
    const stored = await openScanFile(at(name));
    expect([stored.data, stored.shape]).toEqual([undefined, frames.shape]);
    expect([...(await stored.read(0, 7, 2))]).toEqual([...frames.data.subarray(7 * 640, 9 * 640)]);
    expect([...(await stored.read(1, 5, 3))]).toEqual([
      ...frames.data.filter((_, i) => i % 640 >= 160 && i % 640 < 256),
    ]);
    stored.close();
  },
);

test('a file past 4 GB is written as a BigTIFF, and read again', async () => {
  const writer = await createVolumeWriter(at('big.tif'), [1100, 1000, 1000]);
  await writer.write(new Float64Array(1e6).fill(3), 1099);
  await writer.finish();
  const stored = await openScanFile(at('big.tif'));
  const [before, last] = [await stored.read(0, 1098, 1), await stored.read(0, 1099, 1)];
  expect([statSync(at('big.tif')).size > 2 ** 32, stored.shape, before.at(-1), last[0], last.at(-1)]).toEqual([
    true,
    [1100, 1000, 1000],
    0,
    3,
    3,
  ]);
  stored.close();
  rmSync(at('big.tif'));
});

test('rows of a .npy past 2 GiB are reconstructed, and a short one is refused', async () => {
  const [rows, file] = [600_000, openSync(at('big.npy'), 'w')];
  const header = `{'descr': '<f4', 'fortran_order': False, 'shape': (${rows}, 32, 30), }`.padEnd(117);
  writeSync(file, Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}\n`, 'latin1'));
  expect(run('big.npy', '--out', 'last.npy').stderr).toMatch(/big.npy: the file is truncated/);
  const sinogram = new Float32Array(permute(frames, [1, 2, 0]).data.subarray(10 * 960, 11 * 960));
  writeSync(file, sinogram, 0, sinogram.byteLength, 128 + (rows - 1) * sinogram.byteLength);
  closeSync(file);
  expect(run('big.npy', '--rows', `${rows - 1}`, '--size', '32', '--out', 'last.npy').status).toBe(0);
  expect(psnr((await readArrayFile(at('last.npy'))).data, whole.data.subarray(10 * 1024, 11 * 1024))).toBeGreaterThan(
    45,
  );
  rmSync(at('big.npy'));
});

test.each(['tif', 'npy', 'nii'])('the command writes the volume as .%s, with its voxels', async (format) => {
  const { status, stdout } = run(
    'frames',
    '--size',
    '32',
    '--pixel-size',
    '250',
    '--unit',
    'um',
    '--out',
    `volume.${format}`,
  );
  expect([status, stdout]).toEqual([0, expect.stringContaining('voxels are 250 um wide')]);
  const { data, origin } = await readArrayFile(at(`volume.${format}`));
  expect(
    distance(
      data.map((value) => 250 * value),
      whole.data,
    ) / norm(whole.data),
  ).toBeLessThan(0.01);
  if (format === 'tif')
    expect([origin.density, origin.tiff.description]).toEqual([[4000, 4000], expect.stringContaining('spacing=0.025')]);
  if (format === 'nii') expect(Buffer.from(origin.nifti).readFloatLE(80)).toBe(0.25);
});

test('an abort keeps the slices that are done, and names the rows that are left', async () => {
  const [stop, parts] = [new AbortController(), []];
  const onSlices = ({ data }) => (parts.push(data), stop.abort());
  const { status, report } = await reconstruct(frames, { ...told, signal: stop.signal, onSlices });
  expect([status, report.message, parts]).toEqual([
    'aborted',
    expect.stringMatching(/16 of 20 slices done; --rows 16:20, with another --out/),
    [whole.data.subarray(0, 16 * 1024)],
  ]);
  const rest = await reconstruct(frames, { ...told, rows: [16, 20] });
  expect(psnr(rest.data, whole.data.subarray(16 * 1024))).toBeGreaterThan(60);
});

test.each([
  ['SIGINT', 1],
  ['SIGTERM', 143],
])('%s leaves no temporary file', async (signal, code) => {
  mkdirSync(at(signal));
  // The ball lies in the first rows, between those that are sampled.
  await writeArrayFile(at('tall.npy'), projectionsOf({ ...scan, rows: 2000, balls: [[1, 0.3, 0.1, 0, -31]] }));
  const child = spawn(process.execPath, command('tall.npy', '--projections', '--out', `${signal}/volume.npy`), {
    cwd: folder,
  });
  const timer = setInterval(() => readdirSync(at(signal)).length > 0 && (clearInterval(timer), child.kill(signal)), 20);
  expect(await new Promise((done) => child.on('close', done)).finally(() => clearInterval(timer))).toBe(code);
  expect(readdirSync(at(signal))).toEqual(code === 1 ? ['volume.npy'] : []);
  if (code === 1) expect(norm((await readArrayFile(at('SIGINT/volume.npy'))).data)).toBeGreaterThan(1);
});

test('a gap in the numbering is refused, and a sample may be called flat', async () => {
  mkdirSync(at('worm'));
  for (let k = 0; k < 30; k++) copyFileSync(at(`frames/${k}.tif`), at(`worm/flatworm_${k + Number(k > 11)}.tif`));
  copyFileSync(at('frames/0.tif'), at('worm/flat_0.tif'));
  const scanned = await openScanFile(at('worm'));
  expect([scanned.shape, scanned.origin.scan.flat.shape]).toEqual([frames.shape, [1, 20, 32]]);
  await expect(reconstruct(scanned)).rejects.toThrow('missing from the numbering after flatworm_11.tif');
  scanned.close();
});

test('a damaged frame is named, and nothing is written', () => {
  writeFileSync(at('frames/30.tif'), 'II*\0 and no more');
  const { status, stderr } = run('frames', '--out', 'never.tif');
  expect([status, stderr, existsSync(at('never.tif'))]).toEqual([2, expect.stringContaining('30.tif'), false]);
  rmSync(at('frames/30.tif'));
});

test('a later slab that no image fits is flagged, and the earlier ones are kept', async () => {
  const spoilt = frames.data.map((value, i) =>
    Math.floor(i / 32) % 20 === 18 ? value * (1 + (Math.floor(i / 640) % 2)) : value,
  );
  const { usable, warnings, data } = await reconstruct(
    { ...frames, data: spoilt },
    { ...told, trustGeometry: true, center: 16 },
  );
  expect([usable, warnings]).toEqual([false, [expect.stringMatching(/from slice 16 on, no image fits/)]]);
  expect(psnr(data.subarray(0, 16 * 1024), whole.data.subarray(0, 16 * 1024))).toBeGreaterThan(45);
});

test('a leaning axis is followed', async () => {
  const tall = { ...scan, side: 48, rows: 12, angles: evenly(50) };
  const [upright, leaning] = [
    await reconstruct(projectionsOf(tall), { ...told, size: 48 }),
    await reconstruct(projectionsOf({ ...tall, tilt: 0.1 }), { ...told, size: 48 }),
  ];
  expect([upright.chosen.tilt, leaning.chosen.tilt]).toEqual([0, expect.closeTo(0.1, 2)]);
  expect(psnr(leaning.data, volumeOf(tall).data)).toBeGreaterThan(psnr(upright.data, volumeOf(tall).data) - 1);
});

test('views that are too close to differ are merged', async () => {
  const dense = { ...scan, rows: 1, angles: evenly(1500), noise: 0.5 };
  const { data, problem, chosen } = await reconstruct(projectionsOf(dense), {
    ...told,
    keepProblem: true,
    tolerance: 1e-2,
  });
  const views = problem.penalties.flatMap(({ operator }) => operator.angles ?? []);
  expect([views.length < 120, chosen.noise, psnr(data, volumeOf(dense).data) > 35]).toEqual([
    true,
    expect.closeTo(0.5, 1),
    true,
  ]);
});
