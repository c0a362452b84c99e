// Rival readings of a scan's geometry, on random scans with a scanner's faults.
import { expect, test } from 'vitest';
import { permute } from '../../src/imaging/boxes.js';
import { openScan, surveyScan } from '../../src/imaging/scan/scan.js';
import { evenly, projectionsOf } from '../support/balls.mjs';
import { MISTAKES, randomScan } from '../support/doubts.mjs';

const survey = ({ sinogram, options }) => surveyScan(openScan(sinogram, options));
const seeds = (count) => Array.from({ length: count }, (_, seed) => seed);
const { none: _, ...mistakes } = MISTAKES;

test.each(seeds(12))('a right description stands (seed %i)', async (seed) => {
  const scan = randomScan(seed);
  expect(Math.abs((await survey(scan)).center - scan.center)).toBeLessThan(1);
});

test.each(Object.entries(mistakes))(
  '%s is named, unless the geometry is trusted',
  async (__, [traits, spoil, advice]) => {
    for (const seed of seeds(2)) {
      const scan = spoil(randomScan(seed, { ...traits, zoom: 1, views: 121, detectors: 101 }));
      await expect(survey(scan)).rejects.toThrow(advice);
      await survey({ ...scan, options: { ...scan.options, trustGeometry: true } });
    }
  },
);

test.each([180, 360].flatMap((turn) => [false, true].map((hasBothEnds) => [turn, hasBothEnds])))(
  'a turn of %i° has both ends: %s',
  async (turn, hasBothEnds) => {
    const scan = randomScan(2, { turn, hasBothEnds, distance: Infinity, zoom: 1, views: 91, noise: 0.003 });
    expect((await survey(scan)).angles).toEqual(scan.angles.map((angle) => expect.closeTo(angle, 9)));
  },
);

test("a short arc's axis is found in clean data, and left in the middle with a warning where a fault could have moved it", async () => {
  const arc = {
    turn: 70,
    hasBothEnds: false,
    distance: Infinity,
    zoom: 1,
    views: 71,
    detectors: 300,
    noise: 0.001,
    drift: 0,
  };
  const found = (scan) => survey({ ...scan, options: { angles: scan.angles } });
  const [clean, hardened] = [
    await found(randomScan(5, { ...arc, offset: 0.02, hardening: 0 })),
    await found(randomScan(5, { ...arc, offset: 0, hardening: 0.25 })),
  ];
  expect([clean.center, clean.warnings]).toEqual([expect.closeTo(156, 0), []]);
  expect([hardened.center, hardened.warnings]).toEqual([150, [expect.stringContaining('--center')]]);
});

test('projections and sinograms are told apart', async () => {
  const frames = projectionsOf({ side: 48, angles: evenly(60), noise: 0.05 });
  await expect(survey({ sinogram: frames, options: {} })).rejects.toThrow('pass --projections');
  await expect(survey({ sinogram: permute(frames, [1, 2, 0]), options: { projections: true } })).rejects.toThrow(
    'look like sinograms',
  );
});
