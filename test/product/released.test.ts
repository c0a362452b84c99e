// A program written against commit 9c3ba42. It must keep working, so add to it but do not adapt it.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import * as imaging from '../../dist/imaging.js';
import * as io from '../../dist/io.js';
import * as solver from '../../dist/node.js';
import { distance } from '../support/algebra.mjs';
import { drawing, withNoise } from '../support/problems.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-released-'));
afterAll(() => rmSync(folder, { recursive: true }));
const REPORT =
  'status message iterations backend backendReason adapter method tolerance distance residual constraints seconds setupSeconds rate'.split(
    ' ',
  );

test.each([
  [
    solver,
    'applyOperator BackendError ProblemError LIMITS createProjector project adapterInfo verify loadProblem readArrayFile saveProblem writeArrayFile',
  ],
  [imaging, 'deblur denoise inpaint tomography gaussianKernel estimateNoise psnr totalVariation'],
  [io, 'problemSchema decodeArray decodeFile encodeArray encodeZip decodeProblem encodeProblem'],
])('export list %# is whole', (module, names) =>
  expect(Object.keys(module)).toEqual(expect.arrayContaining(names.split(' '))),
);

test('its problem file solves to its stored results', async () => {
  const problem = await solver.loadProblem('test/fixtures/released/problem.json');
  const seen = [];
  const options = {
    backend: 'cpu',
    method: 'accelerated',
    tolerance: 1e-9,
    maxIterations: 1e5,
    timeLimit: 60,
    history: true,
    checkEvery: 10,
  };
  const projector = await solver.createProjector(problem, {
    ...options,
    signal: new AbortController().signal,
    onProgress: (progress) => seen.push(progress),
  });
  const result = await projector.project();
  for (const name of ['x.csv', 'x.tif']) {
    const { data, shape } = await solver.readArrayFile(`test/fixtures/released/${name}`);
    expect([shape, distance(data, result.x) < 1e-5]).toEqual([result.shape, true]);
  }
  expect(Object.keys(result.report)).toEqual(expect.arrayContaining([...REPORT, 'history']));
  expect(result.constraints[0]).toMatchObject({
    name: 'smooth',
    violation: expect.any(Number),
    gamma: expect.any(Number),
  });
  expect(Object.keys(seen[0])).toEqual(
    expect.arrayContaining(['iterations', 'residual', 'distance', 'dualObjective', 'seconds']),
  );
  expect((await solver.verify(problem, result)).ok).toBe(true);
  expect((await projector.project(problem.point, { warmStart: result.duals })).status).toBe('solved');
  projector.destroy();
});

test('the jobs return a problem and their choices, and the command reports them', async () => {
  const noisy = withNoise(drawing(24), 0.05);
  const { problem, chosen } = await imaging.denoise(noisy, { noise: 0.05, pilot: { backend: 'cpu' } });
  expect([chosen.totalVariation > 0, (await solver.project(problem)).status]).toEqual([true, 'solved']);
  await solver.writeArrayFile(join(folder, 'in.npy'), noisy);
  for (const flags of [
    'denoise',
    'denoise --tv 30',
    'deblur --width 1',
    'deblur --width 0.5 --data-radius 1.5 --noise 0.05 --range none',
  ]) {
    const [job, ...rest] = flags.split(' ');
    const { stdout } = spawnSync(process.execPath, [
      'dist/cli.js',
      job,
      join(folder, 'in.npy'),
      ...rest,
      '-o',
      join(folder, 'out.npy'),
      '--json',
      '--verify',
    ]);
    const report = JSON.parse(stdout);
    expect(Object.keys(report)).toEqual(
      expect.arrayContaining([...REPORT, 'chosen', 'choosingSeconds', 'verification']),
    );
    expect(report.chosen).toMatchObject({
      totalVariation: expect.any(Number),
      ...(job === 'deblur' && { dataRadius: expect.any(Number) }),
    });
  }
});
