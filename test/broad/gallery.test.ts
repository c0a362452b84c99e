import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { readArrayFile } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-gallery-'));
afterAll(() => rmSync(folder, { recursive: true }));

const PRINTS = {
  'background-removal': /^solved: [12]\.\d% of a frame moves/,
  demosaicing: /^solved: (3[6-9]|4\d) dB/,
  'generalised-variation': /^solved: 22 dB noisy, 3[5-9] dB/,
  'multi-coil-mri': /^solved: [12]\d dB by least squares, (3[6-9]|4\d) dB/,
  'optical-flow': /^solved: the mean error is 0\.0[01]\d pixels/,
  segmentation: /^solved: 9[89]\.\d% of the labels/,
  'super-resolution': /^solved: (39|4\d) dB/,
};

test.each(readdirSync('demo/examples/gallery'))('%s is short, and gives the picture in the manual', async (file) => {
  const [script, name] = [resolve('demo/examples/gallery', file), file.replace('.mjs', '')];
  const { status, stdout } = spawnSync(process.execPath, [script], { cwd: folder, encoding: 'utf8', timeout: 100_000 });
  expect([status, stdout]).toEqual([0, expect.stringMatching(PRINTS[name])]);
  expect(readFileSync(script, 'utf8').split('\n').length).toBeLessThan(40);
  expect(readFileSync('docs/gallery.md', 'utf8')).toContain(`gallery/${name}.png`);
  const [made, shown] = await Promise.all(
    [folder, 'docs/gallery'].map((each) => readArrayFile(join(each, `${name}.png`))),
  );
  expect(distance(made.data, shown.data) / Math.sqrt(shown.data.length)).toBeLessThan(0.02);
});

test.each(['README.md', 'docs/models.md'])('the formulas in %s run', (page) => {
  const samples = [...readFileSync(page, 'utf8').matchAll(/```js\n(.*?)```/gs)].filter(([, code]) =>
    code.includes('/model'),
  );
  expect(samples.length).toBeGreaterThan(0);
  for (const [, code] of samples) {
    const { status, stdout } = spawnSync(process.execPath, ['--input-type=module', '-e', code], { encoding: 'utf8' });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^(solved )?Float64Array/)]);
  }
});
