// What the built command may write over, and that it judges a job as the library does.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { fillHoles, gaussianKernel, reconstruct, removeBlur, removeNoise } from '../../dist/imaging.js';
import { applyOperator, readArrayFile, writeArrayFile } from '../../dist/node.js';
import { blurred, changed } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { chart, picture, withRician } from '../support/subjects.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-verdicts-'));
afterAll(() => rmSync(folder, { recursive: true }));
const at = (name) => join(folder, name);
const run = (line) =>
  spawnSync(process.execPath, [resolve('dist/cli.js'), ...line.split(' ')], {
    cwd: folder,
    encoding: 'utf8',
    timeout: 60_000,
  });

const angles = Array.from({ length: 24 }, (_, k) => 7.5 * k);
const sinogram = applyOperator({ type: 'radon', angles }, drawing(32));
const INPUTS = {
  'soft.png': withNoise(blurred(drawing(64), gaussianKernel(1.5)), 0.01),
  'chart.png': chart(64),
  'mri.npy': withRician(drawing(48), 0.05),
  'mask.png': picture([64, 64], (i) => 0.2 * (i % 97 === 0)),
  'scan.npy': sinogram,
  'pages.tif': withNoise(
    picture([2, 16, 16], () => 0.5),
    0.05,
  ),
};
for (const [name, array] of Object.entries(INPUTS)) await writeArrayFile(at(name), array);

test.each([
  ['denoise chart.png', removeNoise, {}, 0],
  ['denoise mri.npy --rician --strength 0.8', removeNoise, { rician: true, strength: 0.8 }, 0],
  ['deblur soft.png --width 2.3', removeBlur, { width: 2.3 }, 1],
  ['deblur soft.png --motion 3 --angle -20', removeBlur, { motion: 3, angle: -20 }, 0],
  ['inpaint soft.png --mask mask.png --grow 1', fillHoles, { mask: await readArrayFile(at('mask.png')), grow: 1 }, 0],
  ['tomography scan.npy', reconstruct, {}, 0],
  ['tomography scan.npy --max-iterations 1', reconstruct, { maxIterations: 1 }, 1],
  ['tomography scan.npy --range 0,0.2', reconstruct, { range: [0, 0.2] }, 2],
  ['tomography scan.npy --range 0,0.2 --max-iterations 9999', reconstruct, { range: [0, 0.2], maxIterations: 9999 }, 2],
])('%s ends as the library does', async (line, job, options, code) => {
  const { status, stdout, stderr } = run(`${line} --backend cpu --json --out result.npy`);
  const result = await job(await readArrayFile(at(line.split(' ')[1])), { ...options, backend: 'cpu' }).catch(
    (error) => error,
  );
  expect(status).toBe(code);
  if (code === 2)
    return expect([result.reason, stderr]).toEqual([
      expect.stringContaining('no image fits'),
      expect.stringContaining(result.reason),
    ]);
  expect(JSON.parse(stdout)).toMatchObject({
    status: result.status,
    usable: result.usable,
    warnings: result.warnings,
    chosen: result.chosen,
  });
  expect([...stderr.matchAll(/^warning: \S+: (.*)/gm)].map((match) => match[1])).toEqual(result.warnings);
  expect((await readArrayFile(at('result.npy'))).data).toEqual(result.data);
});

describe('a file that was there', () => {
  mkdirSync(at('album'));
  copyFileSync(at('soft.png'), at('album/x.png'));
  symlinkSync(at('soft.png'), at('link.png'));
  writeFileSync(at('point.csv'), '3\n4\n-1\n');
  const constraints = [{ set: { type: 'box', lower: 1 } }, { set: { type: 'box', upper: 0 } }];
  writeFileSync(at('apart.json'), JSON.stringify({ point: 'point.csv', constraints }));
  copyFileSync(at('mri.npy'), at('job-1-point.npy'));

  test.each([
    ['deblur soft.png --width 6 --out soft.png', 'soft.png', 1, 'left as it is'],
    ['deblur soft.png --width 6 --out link.png', 'soft.png', 1, 'left as it is'],
    ['denoise soft.png --time-limit 0 --out ./soft.png', 'soft.png', 1, 'time-limit'],
    ['inpaint soft.png --mask mask.png --max-iterations 0 --out mask.png', 'mask.png', 1, 'left as it is'],
    ['solve apart.json --out point.csv', 'point.csv', 1, 'infeasible'],
    ['denoise pages.tif#1 --out pages.tif', 'pages.tif', 2, 'the rest of the file would be lost'],
    [
      'denoise job-1-point.npy --save-problem job.json --out result.npy',
      'job-1-point.npy',
      2,
      'would replace the input',
    ],
    ['denoise album/x.jpg --format png --out album/', 'album/x.png', 2, '--overwrite'],
    ['denoise album/x.jpg --format png --out album/ --overwrite --time-limit 0', 'album/x.png', 2, 'left as it is'],
  ])('outlasts %s', async (line, file, code, message) => {
    await writeArrayFile(at('album/x.jpg'), drawing(16, 16, 3));
    const before = readFileSync(at(file));
    const { status, stderr } = run(line);
    expect([status, stderr, readFileSync(at(file))]).toEqual([code, expect.stringContaining(message), before]);
  });

  test.each([
    'deblur album/x.png --width 1.5 --out album/x.png',
    'denoise album/x.jpg --format png --out album/ --overwrite',
  ])('gives way to the good result of %s', (line) => {
    const before = readFileSync(at('album/x.png'));
    expect([run(line).status, readFileSync(at('album/x.png')).equals(before)]).toEqual([0, false]);
  });
});

test('an animation is restored frame by frame, and keeps its timing', async () => {
  const truth = picture([3, 32, 32], (i) => 0.2 + 0.25 * (i >> 10));
  const origin = {
    axes: 'TYX',
    animation: {
      delays: [
        [1, 10],
        [1, 5],
        [3, 2],
      ],
      plays: 2,
    },
  };
  await writeArrayFile(at('clip.png'), { ...withNoise(truth, 0.04), origin });
  expect(run('denoise clip.png --out clip.png').status).toBe(0);
  const clip = await readArrayFile(at('clip.png'), { frames: true });
  expect(clip).toMatchObject({ shape: [3, 32, 32], origin });
  expect(Math.max(...changed(clip, (value, i) => Math.abs(value - truth.data[i])).data)).toBeLessThan(0.04);
  expect([run('denoise clip.png --out clip.jpg').status, run('denoise clip.png --out clip.tif').stderr]).toEqual([
    2,
    expect.stringContaining('animation'),
  ]);
});
