import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeArray, decodeFile, decodeProblem, encodeArray, encodeProblem } from '../../src/io/index.js';
import { project, ProblemError } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';
import { drawing, plantedProblem } from '../support/problems.mjs';

const folder = new URL('../fixtures/', import.meta.url);
const fixture = (name) => readFileSync(new URL(name, folder));
const fixtures = (pattern) => readdirSync(folder).filter((name) => pattern.test(name));
const values = async (bytes, name) => {
  const { data, shape } = await decodeArray(Buffer.from(bytes), name);
  return { data: [...data], shape };
};
const MATRIX = { data: [1.5, 0, 0, 2, 0, 0, 0, 0, 0, -3, 4, 0], shape: [3, 4] };

describe('files from other programs', () => {
  test.each(fixtures(/^count/))('%s', async (name) => {
    expect(await values(fixture(name), name.toUpperCase())).toEqual({ data: [...Array(24).keys()], shape: [2, 3, 4] });
  });

  test.each(fixtures(/^matrix/))('%s', async (name) => expect(await values(fixture(name), name)).toEqual(MATRIX));

  test('bool is read, and complex refused', async () => {
    expect((await values(fixture('bool.npy'), 'a.npy')).data.slice(0, 4)).toEqual([0, 1, 0, 1]);
    await expect(values(fixture('complex.npy'), 'a.npy')).rejects.toThrow(/a.npy: its dtype \(c16\) is not a real/);
  });

  test.each(fixtures(/^(grey|colour)/))('%s', async (name) => {
    const [levels, channels] = [2 ** Number(/\d+/.exec(name)[0]), name.startsWith('grey') ? 1 : 3];
    const expected = Array.from({ length: 99 * channels }, (_, i) => {
      const pixel = Math.floor(i / channels);
      return ((5003 * Math.floor(pixel / 11) + 2749 * (pixel % 11) + 911 * (i % channels)) % levels) / (levels - 1);
    });
    const { data, shape, depth } = await decodeArray(fixture(name), name);
    expect(shape).toEqual(channels === 1 ? [9, 11] : [9, 11, 3]);
    expect(depth).toBe(name.includes('float') ? 'float' : levels > 256 ? 16 : 8);
    expect(distance(data, expected)).toBeLessThan(depth === 'float' ? 1e-6 : 1e-12);
  });

  test.each([
    [1, 'top', 'left'],
    [2, 'top', 'right'],
    [3, 'bottom', 'right'],
    [4, 'bottom', 'left'],
    [5, 'top', 'left'],
    [6, 'top', 'right'],
    [7, 'bottom', 'right'],
    [8, 'bottom', 'left'],
  ])('a JPEG with EXIF orientation %i has its mark at the %s %s', async (orientation, vertical, horizontal) => {
    const exif = Buffer.from(
      `ffe10022457869660000 4d4d002a00000008 0001 0112000300000001000${orientation}0000 00000000`.replaceAll(' ', ''),
      'hex',
    );
    const jpeg = fixture('corner.jpg');
    const { data, shape } = await values(Buffer.concat([jpeg.subarray(0, 2), exif, jpeg.subarray(2)]), 'a.JPG');
    expect(shape).toEqual(orientation < 5 ? [8, 16] : [16, 8]);
    const corners = [0, shape[1] - 1, 128 - shape[1], 127].map((at) => Math.round(data[at]));
    expect(corners.indexOf(1)).toBe(2 * (vertical === 'bottom') + (horizontal === 'right'));
  });

  test.each(fixtures(/^(count-u1|matrix-csr|grey8\.|grey2-int|grey16-lzw|corner)/))(
    '%s cut short is refused',
    async (name) => {
      const bytes = fixture(name);
      for (const share of [0.1, 0.3, 0.6]) {
        await expect(decodeFile(bytes.subarray(0, Math.floor(share * bytes.length)), name)).rejects.toThrow(
          /truncated/,
        );
      }
    },
  );
});

test('sizes that a header merely claims are refused', async () => {
  const npy = (shape) =>
    Buffer.from(
      fixture('count-u1.npy').toString('latin1').replace('(2, 3, 4), }        ', `${shape}, }`.padEnd(20)),
      'latin1',
    );
  await expect(decodeFile(npy('(999999, 999999)'), 'a.npy')).rejects.toThrow(/past the limit/);
  await expect(decodeFile(npy('(20000, 20000)'), 'a.npy')).rejects.toThrow(/truncated/);
  const png = Buffer.from(fixture('grey8.png'));
  png.writeUInt32BE(2 ** 30, 16);
  await expect(decodeFile(png, 'a.png')).rejects.toThrow(/past the limit/);
  const mtx = '%%MatrixMarket matrix coordinate real general\n9000000000 2 1\n1 1 1';
  await expect(decodeFile(Buffer.from(mtx), 'a.mtx')).rejects.toThrow(/past the limit/);
});

describe('text', () => {
  const TABLE = { data: [1.5, -2, 3, 0.25, 5e-3, 6], shape: [2, 3] };
  const CLEAN = '1.5,-2,3\n0.25,5e-3,6\n';

  test.each([
    ['clean', CLEAN],
    ['a BOM and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
    ['UTF-16', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
    ['UTF-16 big-endian', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
    ['a legacy code page', Buffer.from(`Größe,b,c\n${CLEAN}`, 'latin1')],
    ['semicolons and decimal commas', 'sep=;\na;b;c\n1,5;-2;3\n0,25;5e-3;6\n'],
    ['tabs and decimal commas', '1,5\t-2\t3\n0,25\t0,005\t6'],
    ['blanks', '  1.5   -2 3\n0.25 5.0D-3   6  \n'],
    ['a title, comments and empty rows', `Run 7\n# made today\nx1,x2,x3\n\n1.5, -2, 3,\n,,\n"0.25",5e-3,6 # last\n\n`],
    ['a pandas index', ',0,1,2\n0,1.5,-2,3\n1,0.25,5e-3,6\n'],
  ])('a table with %s', async (_, text) => expect(await values(text, 'a.csv')).toEqual(TABLE));

  test('a column with decimal commas is one column', async () => {
    expect(await values('1,5\n0,05\n2\n', 'a.csv')).toEqual({ data: [1.5, 0.05, 2], shape: [3] });
    expect(await values('1,0\n0,1\n', 'a.csv')).toEqual({ data: [1, 0, 0, 1], shape: [2, 2] });
  });

  test.each([
    ['1,2,3\n4,5\n', /line 2 has 2 values, but line 1 has 3/],
    ['1,2,x\n4,5,6\n', /line 1, column 3: "x" is not a number/],
    ['1,2,3\n4,,6\n', /line 2, column 2/],
    ['1.234;2,5\n1;2\n', /decimal mark is ambiguous/],
    ['"1,234",5\n"2,000",6\n', /ambiguous/],
    ['n/a\n1\n2\n', /line 1, column 1/],
    ['1\n#DIV/0!\n2\n', /line 2, column 1/],
    ['a,b\n', /no numbers/],
    ['1,nan\n', /must be finite/],
  ])('%j is refused', async (text, message) => expect(values(text, 'a.csv')).rejects.toThrow(message));

  test.each([
    ['coordinate real general\n% note\n\n2 2 3\n1 2 1\n1 2 2\n2 1 4', [0, 3, 4, 0]],
    ['coordinate integer symmetric\r\n2 2 2\r\n1 1 5\r\n2 1 4\r\n', [5, 4, 4, 0]],
    ['coordinate pattern general\n2 2 1\n2 2', [0, 0, 0, 1]],
    ['coordinate real skew-symmetric\n2 2 1\n2 1 4', [0, -4, 4, 0]],
    ['array real general\n2 2\n1\n2\n3\n4', [1, 3, 2, 4]],
    ['ARRAY REAL SYMMETRIC\n2 2\n1\n2\n3', [1, 2, 2, 3]],
  ])('Matrix Market %j', async (text, data) => {
    expect(await values(`%%MatrixMarket matrix ${text}`, 'a.mtx')).toEqual({ data, shape: [2, 2] });
  });

  test('JSON may have comments, trailing commas and Infinity, but strings stay as written', async () => {
    const text =
      '\ufeff// made by a script\r\n{"point": [1, 2,], /* x */ "constraints": [{"name": "a // NaN, ]", "set": {"type": "box", "lower": -Infinity}}]}';
    const problem = await decodeProblem(Buffer.from(text, 'utf16le'), 'p.json');
    expect(problem).toEqual({
      point: [1, 2],
      constraints: [{ name: 'a // NaN, ]', set: { type: 'box', lower: -Infinity } }],
    });
    await expect(decodeProblem(Buffer.from('{\n"point": [1 2]}'), 'p.json')).rejects.toThrow(
      /p.json: invalid JSON on line 2/,
    );
  });
});

describe('writing', () => {
  test.each([
    ['a.png', 8, 1 / 255],
    ['a.png', 16, 1 / 65535],
    ['a.tif', 8, 1 / 255],
    ['a.TIFF', 16, 1 / 65535],
    ['a.tif', 'float', 1e-7],
  ])('%s keeps depth %s', async (name, depth, step) => {
    for (const image of [drawing(5, 7), drawing(5, 7, 3)]) {
      const back = await decodeArray(encodeArray({ ...image, depth }, name), name);
      expect([back.shape, back.depth]).toEqual([image.shape, depth]);
      expect(Math.max(...back.data.map((value, i) => Math.abs(value - image.data[i])))).toBeLessThanOrEqual(
        0.5001 * step,
      );
    }
  });

  test('a volume becomes a stack of TIFF pages, and no PNG', async () => {
    const volume = { data: Float32Array.from({ length: 40 }, (_, i) => i), shape: [2, 4, 5] };
    expect(await values(encodeArray(volume, 'a.tif'), 'a.tif')).toEqual({ ...volume, data: [...volume.data] });
    expect(() => encodeArray(volume, 'a.png')).toThrow(ProblemError);
  });

  test('.npy, .csv, .txt and .json keep every bit', async () => {
    const numbers = fc.array(
      fc.double({ min: -1e50, max: 1e50, noNaN: true }).map((value) => value + 0),
      { minLength: 6, maxLength: 6 },
    );
    const property = fc.asyncProperty(
      numbers,
      fc.constantFrom('a.npy', 'a.csv', 'a.txt', 'a.json'),
      async (data, name) => {
        expect(await values(encodeArray({ data: Float64Array.from(data), shape: [2, 3] }, name), name)).toEqual({
          data,
          shape: [2, 3],
        });
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test.each([8, Infinity])('a saved problem (inline limit %d) solves to the same x', async (limit) => {
    const { problem } = plantedProblem(3, 40);
    const files = encodeProblem(problem, 'p.json', limit);
    const back = await decodeProblem(files.get('p.json'), 'p.json', async (name) => files.get(name));
    const options = { backend: 'cpu', maxIterations: 10 };
    expect((await project(back, options)).x).toEqual((await project(problem, options)).x);
  });
});
