// Runs the built command.
import { spawn, spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { secondsLeft } from '../../src/cli/progress.js';
import { applyOperator, readArrayFile, saveProblem, writeArrayFile } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';
import { withGrain } from '../support/noise.mjs';
import { drawing, withNoise } from '../support/problems.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-cli-'));
afterAll(() => rmSync(folder, { recursive: true }));
const [cli, example] = [resolve('dist/cli.js'), resolve('demo/problems/portfolio.json')];
const at = (name) => join(folder, name);
const run = (args, env) =>
  spawnSync(process.execPath, [cli, ...args], {
    cwd: folder,
    encoding: 'utf8',
    timeout: 60_000,
    env: { ...process.env, ...env },
  });
const BALL = { point: [3, 4], constraints: [{ set: { type: 'ball', radius: 1 } }] };
const saved = (name, problem) => (writeFileSync(at(name), JSON.stringify(problem)), name);

await writeArrayFile(at('noisy.png'), { ...withNoise(drawing(40), 0.08), depth: 16 });

test.each(['cpu', 'webgpu'])('solve on %s writes x, prints the report alone, and exits by itself', async (backend) => {
  const { status, stdout } = run([
    'solve',
    saved('ball.json', BALL),
    '--json',
    '--verify',
    '--history',
    '--backend',
    backend,
    '--out',
    'x.npy',
  ]);
  expect(status).toBe(0);
  const report = JSON.parse(stdout);
  expect(report).toMatchObject({
    status: 'solved',
    backend,
    adapter: { name: expect.any(String) },
    verification: { ok: true },
  });
  expect(report.history.at(-1).iterations).toBe(report.iterations);
  expect(distance((await readArrayFile(at('x.npy'))).data, [0.6, 0.8])).toBeLessThan(1e-6);
});

test('an unbounded or infeasible problem exits 1, and --least-violation answers the second', async () => {
  const falling = { point: [0, null], weights: 0, penalties: [{ cost: { type: 'linear', slope: [1, -1] } }] };
  const ray = run([
    'solve',
    saved('ray.json', { ...falling, constraints: [{ set: { type: 'box', lower: 0 } }] }),
    '--json',
  ]);
  expect([ray.status, JSON.parse(ray.stdout)]).toMatchObject([
    1,
    { status: 'unbounded', unboundedness: { ray: [0, 1] } },
  ]);
  const far = { operator: { type: 'dense', matrix: [[2, 0]] }, set: { type: 'box', lower: 5 } };
  const file = saved('far.json', { ...BALL, constraints: [far, ...BALL.constraints] });
  const [refused, least] = [
    run(['solve', file]),
    run(['solve', file, '--least-violation', '--verify', '--out', 'least.npy']),
  ];
  expect([refused.status, refused.stdout, least.status]).toEqual([1, expect.stringContaining('--least-violation'), 0]);
  expect(distance((await readArrayFile(at('least.npy'))).data, [1, 0])).toBeLessThan(1e-2);
});

test('a problem with gaps and a soft constraint is saved, and opens again', async () => {
  const constraints = [{ operator: { type: 'difference', order: 2 }, set: { type: 'point', value: 0 }, soft: 2 }];
  await saveProblem({ point: [1, NaN, 3], weights: [1, 0, 1], constraints }, at('gaps.json'));
  expect(JSON.parse(readFileSync(at('gaps.json'), 'utf8'))).toMatchObject({ point: [1, null, 3], constraints });
  expect(run(['solve', 'gaps.json', '--out', 'filled.npy']).status).toBe(0);
  expect(distance((await readArrayFile(at('filled.npy'))).data, [1, 2, 3])).toBeLessThan(1e-3);
});

test('a limit exits 1, with the report and x', async () => {
  const { status, stdout } = run(['solve', example, '--max-iterations', '1', '--out', 'early.csv']);
  expect([status, /status +max-iterations/.test(stdout)]).toEqual([1, true]);
  expect((await readArrayFile(at('early.csv'))).shape).toEqual([5]);
});

test.each([
  [['solve', 'absent.json'], 'absent.json: no such file'],
  [['solve', saved('path.json', { ...BALL, point: 'gone.npy' })], 'path.json: point: gone.npy: no such file'],
  [['solve', saved('key.json', { ...BALL, shap: [2] })], 'key.json: shap: unknown key; did you mean "shape"?'],
  [['solve', example, '--tol', 'tight'], "'--tol <number>' argument 'tight' is invalid"],
  [['solve', example, '--out', 'nowhere/x.npy'], 'nowhere/x.npy: no such file or folder'],
  [['solve', example, '--out', 'x.png'], 'x.png: an image needs shape [height, width] or [height, width, 3], not [5]'],
  [['denoise', 'noisy.png', '--out', 'x.gif'], 'x.gif: this kind of file cannot be written'],
  [['denoise', 'noisy.png', 'b.png', '--out', 'x.png'], '--out: must be a folder'],
  [['denoise', 'noisy.png', '--out', 'gifs/', '--format', 'gif'], '--format .gif: this kind of file cannot be written'],
  [['bench', '--side', '7'], 'side: must be a multiple of 16'],
  [['deblur', 'noisy.png', '--out', 'x.png'], 'give one of --kernel, --width, --disc and --motion'],
])('%j exits 2 with one line, and writes nothing', (args, message) => {
  const before = readdirSync(folder);
  const { status, stdout, stderr } = run(args);
  expect([status, stdout, stderr.trim().split('\n').length]).toEqual([2, '', 1]);
  expect(stderr).toContain(message);
  expect(readdirSync(folder)).toEqual(before);
});

test('without an adapter, webgpu exits 3 and info says what to do', () => {
  const env = { DYKSTRA_DAWN_FLAGS: process.platform === 'darwin' ? 'backend=d3d12' : 'backend=metal' };
  const { status, stderr } = run(['solve', example, '--backend', 'webgpu'], env);
  expect([status, /WebGPU is unavailable/.test(stderr)]).toEqual([3, true]);
  expect(run(['info'], env).stdout).toMatch(/To get an adapter/);
  expect(run(['info']).stdout).toMatch(/WebGPU adapter +\S/);
});

test('denoise prints its choices, keeps the depth, and saves a problem that solves to the same x', async () => {
  const { status, stdout } = run([
    'denoise',
    'noisy.png',
    '--out',
    'clean.png',
    '--save-problem',
    'job.json',
    '--verbose',
  ]);
  expect([status, /Using --noise 0\.0\d+ --strength 1 --range 0,1/.test(stdout)]).toEqual([0, true]);
  expect(run(['solve', 'job.json', '--tol', '1e-3', '--out', 'again.npy']).status).toBe(0);
  const [clean, again] = await Promise.all(['clean.png', 'again.npy'].map((name) => readArrayFile(at(name))));
  expect(clean.depth).toBe(16);
  expect(distance(clean.data, again.data)).toBeLessThan(1e-3);
});

test('a picture job ends with three plain lines', () => {
  const { stdout, stderr } = run(['denoise', 'noisy.png', '--out', 'plain.png']);
  expect([stderr, ...stdout.trim().split('\n')]).toEqual([
    '',
    expect.stringMatching(/^noisy.png: found noise of about [\d.]+% of white/),
    'Removed the noise at strength 1, and wrote plain.png.',
    expect.stringMatching(/^Ran on the CPU in [\d.]+ s.$/),
  ]);
});

test("the model's level is not given as the grain's own", async () => {
  await writeArrayFile(at('grainy.png'), withGrain(drawing(160), 0.04));
  expect(run(['denoise', 'grainy.png', '--out', 'smooth.png']).stdout).toMatch(
    /^grainy.png: found grain \(treated as noise of about [\d.]+% of white[^)]*\)/,
  );
});

test('several inputs go to a folder as each would alone, past one that is bad', async () => {
  await writeArrayFile(at('calm.tif'), withNoise(drawing(40), 0.02));
  await writeArrayFile(at('colour.png'), withNoise(drawing(24, 30, 3), 0.05));
  writeFileSync(at('broken.png'), 'no picture');
  const { status, stdout, stderr } = run(
    'denoise noisy.png calm.tif broken.png colour.png --out new/all --json'.split(' '),
  );
  expect([status, stderr.match(/^error: .*/gm), readdirSync(at('new/all'))]).toEqual([
    2,
    [expect.stringMatching(/^error: broken.png: /)],
    ['calm.tif', 'colour.png', 'noisy.png'],
  ]);
  expect(JSON.parse(stdout).map((each) => each.status ?? each.file)).toEqual([
    'solved',
    'solved',
    'broken.png',
    'solved',
  ]);
  run(['denoise', 'calm.tif', '--out', 'alone.tif']);
  expect(readFileSync(at('new/all/calm.tif'))).toEqual(readFileSync(at('alone.tif')));
  expect(run('deblur noisy.png calm.tif --width 0.5 --format npy --out sharp/'.split(' ')).status).toBe(0);
  expect(readdirSync(at('sharp'))).toEqual(['calm.npy', 'noisy.npy']);
});

test('in a folder, no input is replaced unasked, nor by a poor result, and no result by another', () => {
  mkdirSync(at('own'));
  copyFileSync(at('noisy.png'), at('own/noisy.png'));
  const isIntact = () => readFileSync(at('own/noisy.png')).equals(readFileSync(at('noisy.png')));
  const endingOf = (args) => {
    const { status, stderr } = run(['denoise', ...args.split(' ')]);
    return [status, stderr, isIntact()];
  };
  expect(endingOf('own/noisy.png --out own/../own')).toEqual([2, expect.stringContaining('--overwrite'), true]);
  expect(endingOf('noisy.png own/noisy.png --out twice/')).toEqual([
    2,
    expect.stringContaining('replace that of noisy.png'),
    true,
  ]);
  expect(endingOf('own/noisy.png --out own --overwrite --time-limit 0')).toEqual([
    2,
    expect.stringContaining('left as it is'),
    true,
  ]);
  expect(endingOf('own/noisy.png --out own --overwrite')).toEqual([0, '', false]);
});

test("GDAL's no-data values are filled by inpaint, and stay holes that denoise does not smear", async () => {
  const truth = drawing(64).data.map((value) => 500 + 100 * value);
  const isHole = (i) => i % 64 < 24;
  const data = withNoise({ data: truth }, 5).data.map((value, i) => (isHole(i) ? NaN : value));
  await writeArrayFile(at('map.tif'), { data, shape: [64, 64], origin: { tiff: { noData: -9999 } } });
  expect([
    run('inpaint map.tif -o whole.tif'.split(' ')).status,
    Math.min(...(await readArrayFile(at('whole.tif'))).data) > 480,
  ]).toEqual([0, true]);
  const { status, stdout } = run('denoise map.tif -o smooth.tif --json'.split(' '));
  expect([status, JSON.parse(stdout).chosen.noise]).toEqual([0, expect.closeTo(5, 0)]);
  const result = await readArrayFile(at('smooth.tif'));
  expect([result.origin.tiff.noData, result.data.every((value, i) => (value === -9999) === isHole(i))]).toEqual([
    -9999,
    true,
  ]);
  const known = (values) => values.filter((_, i) => !isHole(i));
  expect(distance(known(result.data), known(truth))).toBeLessThan(0.6 * distance(known(data), known(truth)));
});

test('auto prints nothing of drivers where there is no GPU', async () => {
  await writeArrayFile(at('large.npy'), withNoise(drawing(400), 0.05));
  const { status, stderr } = run(['denoise', 'large.npy', '-o', 'quiet.npy'], {
    VK_ICD_FILENAMES: 'none',
    DYKSTRA_DAWN_FLAGS: '',
  });
  expect([status, stderr]).toEqual([0, '']);
});

test('the other jobs run, and too small a radius is reported as infeasible', async () => {
  await writeArrayFile(at('mask.png'), {
    data: new Float64Array(1600).map((_, i) => Number(i % 7 === 0)),
    shape: [40, 40],
  });
  await writeArrayFile(
    at('sinogram.npy'),
    applyOperator({ type: 'radon', angles: [0, 30, 60, 90, 120, 150] }, drawing(24)),
  );
  expect(run(['inpaint', 'noisy.png', '--mask', 'mask.png', '-o', 'a.tif']).status).toBe(0);
  expect(run(['tomography', 'sinogram.npy', '--angles', '0:180:30', '-o', 'b.npy']).status).toBe(0);
  expect((await readArrayFile(at('b.npy'))).shape).toEqual([24, 24]);
  const { status, stdout } = run(['deblur', 'noisy.png', '--width', '1', '--tv', '10', '-o', 'c.png', '--json']);
  expect([status, JSON.parse(stdout).status]).toEqual([1, 'infeasible']);
});

test.skipIf(process.platform === 'win32')('Ctrl-C writes the x reached', async () => {
  const args = 'denoise noisy.png --out stopped.npy --model tv --method cyclic --tol 0 --backend cpu --json'.split(' ');
  const child = spawn(process.execPath, [cli, ...args], { cwd: folder });
  let stdout = '';
  child.stdout.on('data', (chunk) => (stdout += chunk));
  child.stderr.once('data', () => child.kill('SIGINT'));
  expect(await new Promise((done) => child.on('close', done))).toBe(1);
  expect(JSON.parse(stdout).status).toBe('aborted');
  expect(readFileSync(at('stopped.npy')).length).toBe(128 + 8 * 1600);
});

test('a time,value table is denoised as a signal, and keeps its times and header', () => {
  const rows = Array.from(withNoise({ data: new Float64Array(200).fill(5), shape: [200] }, 0.5).data, (value, k) =>
    `${k / 4};${value.toFixed(3)}`.replaceAll('.', ','),
  );
  writeFileSync(at('log.csv'), `time;level\n${rows.join('\n')}\n`);
  const { status, stderr } = run(['denoise', 'log.csv', '-o', 'calm.csv']);
  expect([status, /taken as time/.test(stderr)]).toEqual([0, true]);
  const [header, ...lines] = readFileSync(at('calm.csv'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(';'));
  expect([header, lines.map(([time]) => time)]).toEqual([['time', 'level'], rows.map((row) => row.split(';')[0])]);
  expect(
    distance(
      lines.map(([, value]) => Number(value.replace(',', '.'))),
      Array(200).fill(5),
    ),
  ).toBeLessThan(0.25 * Math.sqrt(200));
});

test('the time left extends the pace so far', () => {
  const history = [1, 2, 3].map((seconds) => ({ seconds, residual: 10 ** -seconds }));
  expect(secondsLeft(history, 1e-5)).toBeCloseTo(2);
  expect(secondsLeft(history.slice(0, 1), 1e-5)).toBeUndefined();
});
