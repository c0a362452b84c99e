// Awkward files from other programs, results written as their inputs came, and hostile files.
import {
  chmodSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { zipSync } from 'fflate';
import { afterAll, describe, expect, test } from 'vitest';
import { decodeArray, decodeFile, encodeArray } from '../../src/io/index.js';
import { ProblemError, readArrayFile, writeArrayFile } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';
import { drawing } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-kinds-'));
afterAll(() => rmSync(folder, { recursive: true }));
const open = (name) => readArrayFile(`test/fixtures/kinds/${name}`);
const bytesOf = (name) => readFileSync(`test/fixtures/${name}`);
const [count, byte, bit] = [(i) => i, (i) => i / 255, (i) => Number(i % 3 === 0)];

describe.each([
  ['group4.tif', [6, 10], bit],
  ['group3.tif', [6, 10], bit],
  ['group3-2d.tif', [6, 10], bit],
  ['zstd.tif', [6, 10], byte],
  ['lerc.tif', [6, 10], byte],
  ['lerc-zstd.tif', [6, 10], byte],
  ['truncated.tif', [6, 5, 7], byte, 'ZYX'],
  ['volumetric.tif', [5, 6, 7], byte, 'ZYX'],
  ['volumetric-strips.tif', [5, 6, 7], byte, 'ZYX'],
  ['four-planes.tif', [4, 5, 7], byte, 'ZYX'],
  ['three-planes.tif', [2, 3, 5, 7], byte, 'TZYX'],
  ['series.ome.tif', [2, 2, 5, 7], byte, 'TZYX'],
  ['added-arrays.tif', [2, 2, 5, 7], byte, 'TZYX'],
  ['unequal-series.ome.tif#series2', [2, 5, 7], byte, 'TYX'],
  ['turned-xmp.png', [6, 10], byte],
  ['ccitt.tif', [6, 10], bit],
  ['fill-order.tif', [6, 10], byte],
  ['float-predictor.tif', [6, 10], count],
  ['signed.tif', [6, 10], (i) => (30 * i - 962) / 32767],
  ['hyperstack.tif', [2, 3, 2, 4, 5], (i) => i / 65535, 'TZCYX'],
  ['ome.tif', [2, 3, 4, 5], byte, 'CZYX'],
  ['one-directory.tif', [3, 4, 5], byte, 'ZYX'],
  ['five-samples.tif', [6, 7, 5], byte, 'YXC'],
  ['green.tif', [6, 10], byte],
  ['white-is-zero.tif', [6, 10], count],
  ['thumbnail.tif', [6, 10], byte],
  ['unequal.tif#2', [3, 5], byte],
  ['one-format.tif', [4, 5, 3], count, 'YXS'],
  ['alpha.png', [6, 10, 3], (i) => (i + Math.floor(i / 3)) / 255],
  ['turned.png', [6, 10], byte],
  ['plain.mat#A', [2, 3, 4], count],
  ['packed.mat#A', [2, 3, 4], count],
  ['packed.mat#S', [3, 4], count],
  ['packed.mat#v', [5], count],
  ['two.npz#A', [2, 3, 4], count],
  ['scaled.nii.gz', [2, 3, 4], count],
  ['second.nii', [2, 3, 4], count],
])('%s', (name, shape, value, axes) => {
  test('is read right', async () => {
    const array = await open(name);
    expect([array.shape, array.origin?.axes]).toEqual([shape, axes ?? array.origin?.axes]);
    expect(
      distance(
        array.data,
        Array.from(array.data, (_, i) => value(i)),
      ),
    ).toBeLessThan(1e-12);
  });

  if (name.includes('#')) return;
  test('is written back with all that it held', async () => {
    const [array, warnings] = [await open(name), []];
    const back = await decodeArray(
      encodeArray(array, name, (warning) => warnings.push(warning)),
      name,
    );
    expect([warnings, { ...back, origin: { ...back.origin, notes: [] } }]).toEqual([
      [],
      { ...array, origin: { ...array.origin, notes: [] } },
    ]);
  });
});

test.each(['jpeg.tif', 'jpeg-ycbcr.tif', 'rgb.jpg'])('%s has its colours', async (name) => {
  expect(distance((await open(name)).data.subarray(0, 3), [200, 100, 50].map(byte))).toBeLessThan(0.02);
});

test.each([
  ['unequal.tif', /pages differ.*FILE#1/],
  ['two.npz', /2 arrays \(A, b\).*FILE#A/],
  ['two.npz#c', /no "c"/],
  ['plain.mat#note', /not an array of numbers/],
  ['alpha.png#a', /only .npz, .mat, HDF5 and TIFF/],
])('%s is refused', (name, message) => expect(open(name)).rejects.toThrow(message));

test('a MATLAB 7.3 header with no data is refused', () =>
  expect(decodeFile(Buffer.from('MATLAB 7.3 MAT-file'.padEnd(600)), 'a.mat')).rejects.toThrow(/truncated/));

test('another format keeps what it can, and warns of the rest', async () => {
  const [picture, warnings] = [await open('alpha.png'), []];
  const via = (array, name) =>
    decodeArray(
      encodeArray(array, name, (warning) => warnings.push(warning)),
      name,
    );
  const { alpha, profile, density } = picture.origin;
  expect(density).toEqual([10_000, 5000]);
  expect((await via(picture, 'a.tif')).origin).toMatchObject({ alpha, profile, density });
  expect((await via(picture, 'a.jpg')).origin.profile).toEqual(profile);
  expect((await via(await open('signed.tif'), 'a.nii')).data[0]).toBe(-962);
  expect(warnings).toEqual(["a.jpg cannot hold the input's alpha channel"]);
  await via(await open('signed.tif'), 'a.png');
  expect(warnings[1]).toMatch(/sample type/);
  const colours = drawing(32, 32, 3);
  expect(distance((await via(colours, 'a.jpg')).data, colours.data) / Math.sqrt(3072)).toBeLessThan(0.02);
});

test('replacing a file keeps its mode and follows a link; # may be part of a name', async () => {
  const [file, link] = [join(folder, 'run#1.csv'), join(folder, 'link.csv')];
  writeFileSync(file, '5\n');
  chmodSync(file, 0o640);
  symlinkSync('run#1.csv', link);
  await writeArrayFile(link, { data: Float64Array.of(7, 8), shape: [2] });
  expect([
    lstatSync(link).isSymbolicLink(),
    statSync(file).mode & 0o777,
    [...(await readArrayFile(file)).data],
  ]).toEqual([true, 0o640, [7, 8]]);
});

describe('hostile files', () => {
  const flood = Buffer.alloc(2 ** 26);

  test('a directory that points to itself is refused', async () => {
    const bytes = Buffer.from(encodeArray(drawing(4), 'a.tif'));
    const at = bytes.readUInt32LE(4);
    bytes.writeUInt32LE(at, at + 2 + 12 * bytes.readUInt16LE(at));
    await expect(decodeFile(bytes, 'a.tif')).rejects.toThrow(/loop/);
  });

  test('data that inflates past its header is refused', async () => {
    const packed = deflateSync(flood);
    const length = Buffer.alloc(4);
    length.writeUInt32BE(packed.length);
    const png = bytesOf('grey8.png');
    const tiff = Buffer.concat([encodeArray({ ...drawing(4), depth: 8 }, 'a.tif'), packed]);
    const setTag = (tag, type, value) =>
      tiff.writeUInt32LE(value, tiff.indexOf(Buffer.of(tag & 255, tag >> 8, type, 0, 1)) + 8);
    setTag(259, 3, 8);
    setTag(273, 4, tiff.length - packed.length);
    setTag(279, 4, packed.length);
    const files = {
      'a.png': Buffer.concat([
        png.subarray(0, 33),
        length,
        Buffer.from('IDAT'),
        packed,
        Buffer.alloc(4),
        png.subarray(-12),
      ]),
      'a.tif': tiff,
      'a.npz': zipSync({ 'a.npy': Buffer.concat([bytesOf('count-u1.npy'), flood]) }),
      'a.nii.gz': gzipSync(Buffer.concat([bytesOf('kinds/second.nii'), flood])),
    };
    for (const [name, bytes] of Object.entries(files))
      await expect(decodeFile(bytes, name)).rejects.toThrow(/inflates past/);
  });

  const texts = {
    'a.csv': Buffer.from('"",a,b\n"x",1.5,2e3\n"y",-3,4%\n'),
    'a.mtx': Buffer.from('%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 1.5\n3 2 4\n'),
    'a.txt.gz': gzipSync('1 2\n3 4\n'),
  };
  const samples = [
    ...readdirSync('test/fixtures/kinds').map((name) => `kinds/${name}`),
    'count-f2.npy',
    'matrix-csc.npz',
    'grey2-interlaced.png',
    'colour16-zip-tiled.tif',
  ];
  test.each([...samples, ...Object.keys(texts)])(
    '%s, cut or changed at random, gives a result or a ProblemError',
    async (name) => {
      const [random, whole] = [seeded(name.length), texts[name] ?? bytesOf(name)];
      const anywhere = () => Math.floor(random.uniform() ** 2 * whole.length);
      for (let trial = 0; trial < 60; trial++) {
        const bytes = Uint8Array.from(whole.subarray(0, trial % 4 === 0 ? anywhere() : undefined));
        for (let k = 0; k < trial % 4; k++) bytes[anywhere()] = 256 * random.uniform();
        const outcome = await decodeFile(bytes, name, /mat$|two/.test(name) ? { member: 'A' } : {}).catch(
          (error) => error,
        );
        expect(outcome instanceof ProblemError || outcome.data.length < 2 ** 25).toBe(true);
      }
    },
  );
});

test("a JPEG's colours have no bias, with or without Adobe's segment", async () => {
  const ramp = { data: new Float64Array(3072).map((_, i) => 0.2 + (i % 3) / 7 + i / 12_000), shape: [32, 32, 3] };
  const file = encodeArray(ramp, 'a.jpg');
  const adobe = [0xff, 0xee, 0, 14, ...Buffer.from('Adobe'), 0, 100, 0, 0, 0, 0, 1];
  const [plain, marked] = [
    await decodeFile(file, 'a.jpg'),
    await decodeFile(Uint8Array.of(0xff, 0xd8, ...adobe, ...file.subarray(2)), 'a.jpg'),
  ];
  expect(marked.data).toEqual(plain.data);
  expect(Math.abs(plain.data.reduce((total, value, i) => total + value - ramp.data[i], 0) / 3072)).toBeLessThan(
    0.2 / 255,
  );
});
