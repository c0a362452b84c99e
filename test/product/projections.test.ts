// A scan as scanners store it gives the volume that its sinograms do.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { permute } from '../../src/imaging/boxes.js';
import { reconstruct } from '../../src/imaging/index.js';
import { findFlicker } from '../../src/imaging/scan/flicker.js';
import { applyOperator, readArrayFile, writeArrayFile } from '../../src/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { writeHdf5 } from '../support/scanner-files.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-projections-'));
afterAll(() => rmSync(folder, { recursive: true }));
const at = (name) => join(folder, name);
const run = (...args) =>
  spawnSync(process.execPath, [resolve('dist/cli.js'), 'tomography', ...args], { cwd: folder, encoding: 'utf8' });

const [size, views, detectors, backend] = [32, 40, 48, 'cpu'];
const disc = (i) =>
  0.03 * Number(Math.hypot((i % size) - 18, (Math.floor(i / size) % size) - 13) < 6 + 3 * Math.floor(i / size ** 2));
const truth = { data: Float64Array.from({ length: 2 * size ** 2 }, (_, i) => disc(i)), shape: [2, size, size] };
const angles = Array.from({ length: views }, (_, k) => 30 + 4.5 * k);
const integrals = permute(applyOperator({ type: 'radon', angles, detectors }, truth), [2, 0, 1]);
const level = (value) => ({ data: new Float64Array(2 * detectors).fill(value), shape: [1, 2, detectors] });
const [flat, dark] = [level(1100), level(100)];
const under = (beam) => ({
  ...integrals,
  data: integrals.data.map((line, i) => 100 + 1000 * beam(Math.floor(i / (2 * detectors))) * Math.exp(-line)),
});
const projections = under(() => 1);
const sinograms = [projections, flat, dark].map((each) => permute(each, [1, 2, 0]));
const expected = await reconstruct(sinograms[0], { flat: sinograms[1], dark: sinograms[2], angles, size, backend });
const errorOf = ({ data }, other = expected) => distance(data, other.data) / norm(other.data);

writeHdf5(at('scan.h5'), {
  'exchange/data': projections,
  'exchange/data_white': flat,
  'exchange/data_dark': dark,
  'exchange/theta': { data: Float64Array.from(angles) },
});

test('projections and an HDF5 scan go through the library', async () => {
  expect(errorOf(expected, truth)).toBeLessThan(0.05);
  expect(
    errorOf(await reconstruct(projections, { projections: true, flat, dark, angles, size, backend })),
  ).toBeLessThan(1e-9);
  expect(errorOf(await reconstruct(await readArrayFile(at('scan.h5')), { size, backend }))).toBeLessThan(1e-9);
});

test('a folder, a list of frames and an HDF5 scan go through the command', async () => {
  mkdirSync(at('frames'));
  for (let k = 0; k < views; k++)
    await writeArrayFile(at(`frames/p${k}.tif`), {
      data: projections.data.subarray(2 * detectors * k, 2 * detectors * (k + 1)),
      shape: [2, detectors],
    });
  const told = [
    '--flat',
    'scan.h5#/exchange/data_white',
    '--dark',
    'scan.h5#/exchange/data_dark',
    '--angles',
    '30:210:4.5',
  ];
  const frames = readdirSync(at('frames')).map((name) => `frames/${name}`);
  for (const args of [['scan.h5'], ['frames', ...told], [...frames, '--projections', ...told]]) {
    expect(run(...args, '--size', `${size}`, '--backend', backend, '--out', 'volume.npy').status).toBe(0);
    expect(errorOf(await readArrayFile(at('volume.npy')))).toBeLessThan(1e-3);
  }
});

test('a PNG of attenuation is scaled for viewing', async () => {
  const sinogram = permute(integrals, [1, 2, 0]).data.subarray(0, detectors * views);
  await writeArrayFile(at('one.npy'), { data: sinogram, shape: [detectors, views] });
  expect(run('one.npy', '--out', 'one.png').stderr).toMatch(/scaled for viewing, with 0\.03\d* as white/);
  expect(Math.max(...(await readArrayFile(at('one.png'))).data)).toBe(1);
});

test('a beam that flickers is evened out', async () => {
  const beams = seeded(2).vector(views, 0.03);
  const flickering = await reconstruct(
    under((view) => 1 + beams[view]),
    { projections: true, flat, dark, angles, size, backend },
  );
  expect(errorOf(flickering, truth)).toBeLessThan(1.1 * errorOf(expected, truth));
});

test('an object that is wider than the detectors is not taken for flicker', () => {
  const bar = {
    data: new Float64Array(64 * 64).map((_, i) => 0.02 * Number(Math.abs((i >> 6) - 32) < 12)),
    shape: [64, 64],
  };
  for (const width of [30, 60]) {
    const sinogram = withNoise(applyOperator({ type: 'radon', angles, detectors: width }, bar), 0.005);
    expect(findFlicker(sinogram, 0.005, true)).toBeUndefined();
  }
});

test.each([
  [{ flat: [1, 2, 3] }, 'flat: must be [2, 48] like a projection'],
  [{ transposed: true }, 'transposed: is for sinograms'],
  [{ sourceDistance: 200, pixelSize: 0.1 }, 'detectorDistance: is needed'],
  [{ sourceDistance: 200, pixelSize: 0.1, detectorDistance: 100 }, 'measured from the source'],
  [{ detectorDistance: 100 }, 'detectorDistance: needs'],
  [{ bin: 1.5 }, 'bin: must be a whole number from 1 to 24'],
  [{ rows: [2, 3] }, 'rows: must be a start from 0 to 1'],
  [{ centerRow: 1 }, 'centerRow: is for a cone beam'],
])('projections with %j are refused', (options, message) =>
  expect(reconstruct(projections, { projections: true, ...options })).rejects.toThrow(message),
);
