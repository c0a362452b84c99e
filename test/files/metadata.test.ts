// What a picture file holds besides its pixels.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { exifOrientation, uprightExif } from '../../src/io/exif.js';
import { decodeArray, encodeArray } from '../../src/io/index.js';
import { chunkOf } from '../../src/io/png-chunks.js';

const fixture = (name) => readFileSync(`test/fixtures/kinds/${name}`);
const textOf = (bytes) => Buffer.from(bytes).toString('latin1');
const warningsOf = (array, name) => {
  const warnings = [];
  encodeArray(array, name, (warning) => warnings.push(warning));
  return warnings.join();
};

test.each(['a.jpg', 'a.png'])("a JPEG's EXIF reaches %s, and does not turn the upright picture again", async (name) => {
  const turned = await decodeArray(fixture('described.jpg'), 'a.jpg');
  const bytes = encodeArray(turned, name);
  const again = await decodeArray(bytes, name);
  expect([turned.shape, again.shape, exifOrientation(again.origin.exif)]).toEqual([[16, 8, 3], [16, 8, 3], 1]);
  for (const fact of ['Acme', 'Box 1', 'Public domain', '2020:01:02 03:04:05']) expect(textOf(bytes)).toContain(fact);
  // The width's tag, as a big-endian short of 8.
  expect(Buffer.from(again.origin.exif).toString('hex')).toContain('a0020003000000010008');
});

test('a JPEG keeps its XMP and IPTC, and another format says what it loses', async () => {
  const picture = await decodeArray(fixture('described.jpg'), 'a.jpg');
  expect(textOf(encodeArray(picture, 'a.jpg'))).toMatch(/Nowhere[^]*Ramp[^]*tiff:Orientation>1/);
  expect(['a.jpg', 'a.png', 'a.tif'].map((name) => warningsOf(picture, name))).toEqual([
    '',
    expect.stringContaining('XMP'),
    expect.stringContaining('EXIF'),
  ]);
});

test('a PNG keeps its text, a TIFF its credits, and a JPEG says that it loses what follows it', async () => {
  const plain = { data: new Float64Array(64), shape: [8, 8] };
  const [chunks, credits] = [
    [chunkOf('tEXt', Buffer.from('Copyright\0Nobody'))],
    { artist: 'Ånon', date: '2020:01:02 03:04:05' },
  ];
  const again = async (origin, name) => (await decodeArray(encodeArray({ ...plain, origin }, name), name)).origin;
  expect((await again({ chunks }, 'a.png')).chunks).toEqual(chunks);
  expect((await again({ tiff: { credits } }, 'a.tif')).tiff.credits).toEqual(credits);
  const twice = await decodeArray(Buffer.concat([fixture('described.jpg'), fixture('described.jpg')]), 'a.jpg');
  expect(warningsOf(twice, 'a.jpg')).toContain('further pictures');
});

test('EXIF that is cut short anywhere is carried as it is', () => {
  const bytes = fixture('described.jpg');
  const exif = bytes.subarray(bytes.indexOf('Exif\0\0') + 6);
  for (let length = 0; length < 300; length++) expect(uprightExif(exif.subarray(0, length)).length).toBe(length);
});

test('an animated PNG is put together from its parts, and written back whole', async () => {
  const clip = await decodeArray(fixture('animated.png'), 'a.png', { frames: true });
  const placeOf = (pixel) => [Math.floor(pixel / 24), Math.floor(pixel / 6) % 4, pixel % 6];
  const shown = Array.from({ length: 96 }, (_, pixel) => {
    const [frame, y, x] = placeOf(pixel);
    return y === 1 && x === frame ? [0, 200, 0, 255] : y === 3 && x === 5 - frame ? [0, 0, 0, 0] : [10 * x, 0, 0, 255];
  });
  expect(
    shown.map((_, k) =>
      [...clip.data.subarray(3 * k, 3 * k + 3), clip.origin.alpha[k]].map((value) => Math.round(255 * value)),
    ),
  ).toEqual(shown);
  expect([clip.origin.axes, clip.origin.animation.plays, clip.origin.animation.delays.map(([a, b]) => a / b)]).toEqual([
    'TYXS',
    3,
    [0.1, 0.2, 0.3, 0.4],
  ]);
  expect(await decodeArray(encodeArray(clip, 'a.png'), 'a.png', { frames: true })).toEqual(clip);
});

test('its first frame alone comes with a note, and is written with a warning', async () => {
  const still = await decodeArray(fixture('animated.png'), 'a.png');
  expect([still.shape, still.origin.notes, warningsOf(still, 'a.png')]).toEqual([
    [4, 6, 3],
    [expect.stringContaining('4 frames')],
    expect.stringContaining('animation'),
  ]);
});
