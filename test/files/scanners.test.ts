import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { decodeArray, encodeArray } from '../../src/io/index.js';
import { readArrayFile, readFolder, writeArrayFile } from '../../src/node.js';
import { dicomFile, markAsLzf, matlabFile, writeHdf5 } from '../support/scanner-files.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-scanners-'));
afterAll(() => rmSync(folder, { recursive: true }));
const at = (name) => join(folder, name);
const counting = (Type, ...shape) => ({
  data: Type.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => i),
  shape,
});
const plain = ({ data, shape }) => ({ data: [...data], shape });

describe('HDF5', () => {
  writeHdf5(at('a.h5'), {
    'g/counts': { ...counting(Uint16Array, 2, 3), compression: 'gzip' },
    'g/wide': { data: BigInt64Array.of(-5n, 7n) },
    title: { data: 'a scan' },
    lost: { file: 'gone.h5', target: '/x' },
  });

  test('a path names an array, on a disk and in memory', async () => {
    const expected = plain(counting(Array, 2, 3));
    expect(plain(await readArrayFile(at('a.h5#/g/counts')))).toEqual(expected);
    expect(plain(await decodeArray(readFileSync(at('a.h5')), 'a.h5', { member: 'g/counts' }))).toEqual(expected);
    expect([...(await readArrayFile(at('a.h5#g/wide'))).data]).toEqual([-5, 7]);
  });

  test('what cannot be read is refused, with the cause', async () => {
    writeFileSync(at('cut.h5'), readFileSync(at('a.h5')).subarray(0, 900));
    writeFileSync(at('lzf.h5'), readFileSync(at('a.h5')));
    markAsLzf(at('lzf.h5'));
    for (const [name, message] of [
      ['a.h5', '2 arrays (/g/counts, /g/wide)'],
      ['a.h5#title', 'holds text'],
      ['a.h5#lost', 'lies in the file gone.h5'],
      ['cut.h5', 'truncated or damaged'],
      ['lzf.h5#g/counts', 'compressed with lzf'],
    ])
      await expect(readArrayFile(at(name))).rejects.toThrow(message);
  });

  test('DataExchange gives its flats, darks and angles', async () => {
    const [data, frames] = [counting(Float32Array, 3, 2, 2), counting(Uint16Array, 1, 2, 2)];
    const theta = { data: Float64Array.of(0, Math.PI / 4, Math.PI / 2) };
    writeHdf5(at('exchange.h5'), { 'exchange/data': data, 'exchange/data_white': frames, 'exchange/theta': theta });
    const { origin, ...read } = await readArrayFile(at('exchange.h5'));
    expect([plain(read), plain(origin.scan.flat), origin.scan.dark, origin.scan.angles]).toEqual([
      plain(data),
      plain(frames),
      undefined,
      [0, 45, 90],
    ]);
  });

  test('NXtomo sorts its frames by their keys, through a link to another file', async () => {
    writeHdf5(at('frames.h5'), { frames: counting(Uint16Array, 6, 1, 2) });
    writeHdf5(at('scan.nxs'), {
      'entry/instrument/camera/data': { file: 'frames.h5', target: '/frames' },
      'entry/instrument/camera/image_key': { data: Int32Array.of(2, 0, 0, 1, 0, 3) },
      'entry/sample/rotation_angle': { data: Float64Array.of(0, 1, 2, 0, 3, 0), attributes: { units: 'degree' } },
    });
    const { data, origin } = await readArrayFile(at('scan.nxs'));
    expect([data, origin.scan.flat.data, origin.scan.dark.data, origin.scan.angles].map((each) => [...each])).toEqual([
      [2, 3, 4, 5, 8, 9],
      [6, 7],
      [0, 1],
      [1, 2, 3],
    ]);
    await expect(decodeArray(readFileSync(at('scan.nxs')), 'scan.nxs')).rejects.toThrow('lies in the file frames.h5');
  });
});

describe('MATLAB', () => {
  test('a field is named as MATLAB does', async () => {
    writeFileSync(at('s.mat'), matlabFile({ Scan: { angles: [0, 90], source: { gap: [4, 5, 6] } } }));
    expect([...(await readArrayFile(at('s.mat#Scan.source.gap'))).data]).toEqual([4, 5, 6]);
    await expect(readArrayFile(at('s.mat'))).rejects.toThrow('(Scan.angles, Scan.source)');
    await expect(readArrayFile(at('s.mat#Scan.other'))).rejects.toThrow('no "Scan.other"');
  });

  test('-v7.3 holds its arrays by columns', async () => {
    const attributes = { MATLAB_class: 'double' };
    writeHdf5(at('new.mat'), {
      A: { ...counting(Float64Array, 3, 2), attributes },
      'S/v': { ...counting(Float64Array, 3, 1), attributes },
    });
    writeFileSync(
      at('new.mat'),
      Buffer.concat([Buffer.from('MATLAB 7.3 MAT-file'.padEnd(512)), readFileSync(at('new.mat'))]),
    );
    expect(plain(await readArrayFile(at('new.mat#A')))).toEqual({ data: [0, 2, 4, 1, 3, 5], shape: [2, 3] });
    expect((await readArrayFile(at('new.mat#S.v'))).shape).toEqual([3]);
  });
});

describe('DICOM', () => {
  const series = (name, slices) => {
    mkdirSync(at(name));
    slices.forEach((options, k) =>
      writeFileSync(at(`${name}/IM${k}`), dicomFile([options.height, 0], [1, 2], options)),
    );
    return at(name);
  };

  test('a slice has its sign, rescale and pixel size', async () => {
    const { data, shape, origin } = await decodeArray(dicomFile([-3, 0, 500, 2047], [2, 2]), 'slice');
    expect([[...data], shape, origin.density]).toEqual([
      [-1006, -1000, 0, 3094],
      [2, 2],
      [4000, 2000],
    ]);
  });

  test('a series is a volume in rising order, and its spacing is written on', async () => {
    const volume = await readFolder(series('even', [{ height: 4 }, { height: -2 }, { height: 1 }]));
    expect([volume.shape, volume.data.filter((_, i) => i % 2 === 0)]).toEqual([
      [3, 1, 2],
      Float64Array.of(-1004, -998, -992),
    ]);
    expect([...new Float32Array(encodeArray(volume, 'v.nii').slice(80, 92).buffer)]).toEqual([3, 0.5, 0.25]);
    const tiff = await decodeArray(encodeArray(volume, 'v.tif'), 'v.tif');
    expect(tiff.origin.tiff.description).toContain('spacing=0.3');
    expect((await readFolder(series('gap', [{ height: 0 }, { height: 1 }, { height: 3 }]))).origin.notes[0]).toContain(
      'unevenly',
    );
  });

  test('what cannot be read is refused by name', async () => {
    await expect(decodeArray(dicomFile([0], [1, 1], { syntax: '1.2.840.10008.1.2.4.90' }), 'a')).rejects.toThrow(
      'JPEG 2000',
    );
    await expect(decodeArray(dicomFile([0], [4, 4]), 'a')).rejects.toThrow('2 of 32 bytes');
    await expect(readFolder(series('two', [{ height: 0 }, { height: 1, series: '1.9' }]))).rejects.toThrow(
      '2 DICOM series',
    );
  });
});

test('a folder of frames is read in natural order, with the flats and darks that lie in it', async () => {
  mkdirSync(at('scan'));
  const write = (name, value, depth = 16) =>
    writeArrayFile(at(`scan/${name}`), { data: Float64Array.of(value / (2 ** depth - 1)), shape: [1, 1], depth });
  await Promise.all([
    write('p10.tif', 30),
    write('p9.tif', 20),
    write('p1.tif', 10),
    write('flat_1.tif', 90),
    write('dark.png', 2, 8),
  ]);
  for (const name of ['scan.log', '._p1.tif']) writeFileSync(at(`scan/${name}`), 'no picture');
  const { data, origin } = await readFolder(at('scan'));
  expect(
    [data, origin.scan.flat.data, origin.scan.dark.data].map((each) =>
      [...each].map((value) => Math.round(65535 * value)),
    ),
  ).toEqual([[10, 20, 30], [90], [2]]);
  await write('preview.tif', 1);
  await expect(readFolder(at('scan'))).rejects.toThrow('2 kinds of name (p#.tif, preview.tif)');
});
