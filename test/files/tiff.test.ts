// TIFF files that no common writer makes on request, put together here byte by byte.
import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { decodeArray, encodeArray } from '../../src/io/index.js';
import { readArrayFile } from '../../src/node.js';
import { seeded } from '../support/random.mjs';

/** A page is its one strip and its tags, as [code, number or text]. */
function tiffOf(...pages) {
  const parts = [Buffer.from('II*\0\0\0\0\0')];
  const add = (bytes) => {
    const at = parts.reduce((sum, { length }) => sum + length, 0);
    parts.push(Buffer.from(bytes));
    return at;
  };
  let link = [parts[0], 4];
  for (const [strip, ...tags] of pages) {
    const entries = [...tags, [273, add(strip)], [279, strip.length]];
    const table = Buffer.alloc(6 + 12 * entries.length);
    table.writeUInt16LE(entries.length);
    entries.forEach(([code, value], k) => {
      const words =
        typeof value === 'string'
          ? [code + 2 * 65536, value.length + 4, add(`${value}\0\0\0\0`)]
          : [code + 4 * 65536, 1, value];
      words.forEach((word, j) => table.writeUInt32LE(word, 2 + 12 * k + 4 * j));
    });
    link[0].writeUInt32LE(add(table), link[1]);
    link = [parts.at(-1), table.length - 4];
  }
  return Buffer.concat(parts);
}
const page = (strip, height, width, ...tags) => [strip, [256, width], [257, height], [258, 8], [262, 1], ...tags];
const bytesOf = ({ data }) => Buffer.from(data.map((value) => Math.round(255 * value)));
const packed = (bits) => bits.match(/.{1,8}/g).map((byte) => parseInt(byte.padEnd(8, '0'), 2));

/** With no code to end it, as some writers leave it. */
function lzwOf(bytes, isOld) {
  let [bits, table, width, held] = ['', new Map(), 9, bytes[0]];
  const put = (code) =>
    (bits += isOld
      ? [...code.toString(2).padStart(width, '0')].reverse().join('')
      : code.toString(2).padStart(width, '0'));
  put(256);
  for (const byte of bytes.subarray(1)) {
    const key = 256 * held + byte;
    if (table.has(key)) held = table.get(key);
    else {
      put(held);
      table.set(key, 258 + table.size);
      held = byte;
      if (258 + table.size - Number(isOld) === 2 ** width) width++;
      if (table.size <= 3800) continue;
      put(256);
      [table, width] = [new Map(), 9];
    }
  }
  put(held);
  return packed(isOld ? bits.replace(/.{1,8}/g, (byte) => [...byte.padEnd(8, '0')].reverse().join('')) : bits);
}

afterEach(() => vi.restoreAllMocks());

describe('compression', () => {
  test.each([false, true])('LZW is read in silence, in the old bit order too (%s)', async (isOld) => {
    const [random, warned] = [seeded(1), vi.spyOn(console, 'warn')];
    const bytes = Buffer.from(new Uint8Array(200 * 300).map((_, i) => (i < 20_000 ? 9 : random.integer(0, 5))));
    const read = await decodeArray(tiffOf(page(lzwOf(bytes, isOld), 200, 300, [259, 5])), 'a.tif');
    expect([bytesOf(read).equals(bytes), warned.mock.calls]).toEqual([true, []]);
  });

  test('one strip of many megabytes is read, and a strip stops at its declared size', async () => {
    const strip = lzwOf(Buffer.alloc(2000 * 2000, 51), false);
    const { data } = await decodeArray(tiffOf(page(strip, 2000, 2000, [259, 5])), 'a.tif');
    expect([data.length, data[0], data.at(-1)]).toEqual([4e6, 0.2, 0.2]);
    expect((await decodeArray(tiffOf(page(strip, 30, 30, [259, 5])), 'a.tif')).data).toEqual(data.subarray(0, 900));
  });

  const fax = (bits) => tiffOf([packed(bits.replaceAll(' ', '')), [256, 8], [257, 2], [259, 4], [262, 1]]);

  test('Group 4 may have runs of no length, which the next row refers to', async () => {
    // White 2 and black 0, then white 2 and black 4. The next row turns black below the empty run, as in libtiff.
    const { data } = await decodeArray(fax('001 0111 0000110111 001 0111 011 1 1 1'), 'a.tif');
    expect(data.join('')).toBe('0000111100111111');
    await expect(decodeArray(fax('001 00110101 0000110111'.repeat(300)), 'a.tif')).rejects.toThrow(
      /truncated or damaged/,
    );
  });

  test('a JPEG strip may not claim more than its page', async () => {
    const strip = readFileSync('test/fixtures/corner.jpg');
    strip.writeUInt32BE(0xfff0fff0, strip.indexOf(Buffer.of(0xff, 0xc0)) + 5);
    await expect(decodeArray(tiffOf(page(strip, 8, 16, [259, 7])), 'a.tif')).rejects.toThrow(
      /holds a picture of 65520 × 65520/,
    );
  });
});

describe('OME', () => {
  const image = (sizes, planes) =>
    `<Image><Pixels DimensionOrder="XYCZT" SizeX="2" SizeY="1" ${sizes}>${planes.join('')}<Plane TheT="0"/></Pixels></Image>`;
  const stack = (count, ...tags) =>
    tiffOf(...Array.from({ length: count }, (_, k) => page([k, k], 1, 2, ...(k === 0 ? tags : []))));
  const firsts = (array) => [...bytesOf(array)].filter((_, i) => i % 2 === 0);

  test("interleaved positions are sorted and kept apart, whatever ImageJ's description says, and all are written", async () => {
    const positions = [0, 1].map((first) =>
      image(
        'SizeT="3"',
        [0, 1, 2].map((time) => `<TiffData IFD="${2 * time + first}" FirstT="${time}"/>`),
      ),
    );
    const read = await decodeArray(
      stack(6, [270, `<OME>${positions.join('')}</OME>`], [270, 'ImageJ=1.51\nframes=3']),
      'a.tif',
    );
    const again = await decodeArray(encodeArray(read, 'b.tif'), 'b.tif');
    for (const array of [read, again])
      expect([array.shape, array.origin.axes, firsts(array)]).toEqual([[2, 3, 1, 2], 'TTYX', [0, 2, 4, 1, 3, 5]]);
    expect(again.origin.tiff.description).toContain('<TiffData IFD="3" PlaneCount="3"/><Plane');
  });

  test('one file of a set gives its own planes, and its result links to no other', async () => {
    const plane = (channel, z) =>
      `<TiffData IFD="${z}" FirstC="${channel}" FirstZ="${z}"><UUID FileName="c${channel}.tif">urn:uuid:${channel}</UUID></TiffData>`;
    const set = `<OME UUID="urn:uuid:1">${image(
      'SizeC="2" SizeZ="2"',
      [0, 1].flatMap((channel) => [plane(channel, 0), plane(channel, 1)]),
    )}</OME>`;
    for (const [xml, axes] of [
      [set, 'ZYX'],
      ['<OME><BinaryOnly MetadataFile="c0.tif"/></OME>', 'TYX'],
    ]) {
      const read = await decodeArray(stack(2, [270, xml]), 'c1.tif');
      expect([read.shape, read.origin.axes, read.origin.notes]).toEqual([
        [2, 1, 2],
        axes,
        [expect.stringMatching(/not in this file/)],
      ]);
      expect(Buffer.from(encodeArray(read, 'b.tif')).includes('c0.tif')).toBe(false);
    }
  });

  test('series that differ are refused, with the way to choose one', () =>
    expect(readArrayFile('test/fixtures/kinds/unequal-series.ome.tif')).rejects.toThrow(/2 series differ.*#series1/));
});

test("GDAL's no-data value marks holes, and is written back for them", async () => {
  const file = tiffOf(page([255, 51], 1, 2, [42113, '255']));
  const [stored, holed] = [await decodeArray(file, 'a.tif'), await decodeArray(file, 'a.tif', { holes: true })];
  expect([[...stored.data], [...holed.data], stored.origin.notes]).toEqual([
    [1, 0.2],
    [NaN, 0.2],
    [expect.stringMatching(/no data/)],
  ]);
  expect((await decodeArray(encodeArray(holed, 'b.tif'), 'b.tif', { holes: true })).data).toEqual(holed.data);
});
