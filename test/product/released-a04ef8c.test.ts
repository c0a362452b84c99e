// A program written against commit a04ef8c. It must keep working, so add to it but do not adapt it.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as imaging from '../../dist/imaging.js';
import * as solver from '../../dist/node.js';
import { distance } from '../support/algebra.mjs';
import { drawing, withNoise } from '../support/problems.mjs';

const FOLDER = 'test/fixtures/released/a04ef8c';

test('its problem with penalties and weights solves to its stored result, which still verifies', async () => {
  const problem = await solver.loadProblem(`${FOLDER}/problem.json`);
  const stored = JSON.parse(readFileSync(`${FOLDER}/result.json`, 'utf8'));
  const result = await solver.project(problem, { backend: 'cpu', tolerance: 1e-8, finisher: 'auto', threads: 1 });
  expect([result.status, distance(result.x, stored.x) < 1e-5, (await solver.verify(problem, stored)).ok]).toEqual([
    'solved',
    true,
    true,
  ]);
  expect(result.objective).toBeCloseTo(stored.report.objective, 6);
  for (const part of [(report) => report, (report) => report.evidence, (report) => report.penalties[0]])
    expect(Object.keys(part(result.report))).toEqual(expect.arrayContaining(Object.keys(part(stored.report))));
});

test('projectors update and sweep, and points are solved together', async () => {
  const problem = { point: [2, 1], constraints: [{ name: 'cap', set: { type: 'box', upper: 1 } }] };
  const projector = await solver.createProjector(problem);
  projector.update({ constraints: { cap: { upper: 0.5 } } });
  expect([...(await projector.sweep(3, [3, 0], { warmStart: true }))]).toEqual([0.5, 0]);
  await projector[Symbol.asyncDispose]();
  const many = await solver.projectMany(problem, [
    [2, 0],
    [0, 3],
  ]);
  expect([[...many.x], many.statuses, [...many.distances], many.shape]).toEqual([
    [1, 0, 0, 1],
    ['solved', 'solved'],
    [1, 2],
    [2, 2],
  ]);
  expect([...solver.applyAdjoint({ type: 'difference' }, [1], [2]).data]).toEqual([-1, 1]);
  expect(Object.keys(solver.estimateWork(problem))).toEqual(
    expect.arrayContaining(['work', 'dispatches', 'threshold']),
  );
});

test('the four jobs take their options, and report their choices', async () => {
  const truth = drawing(32);
  const angles = Array.from({ length: 20 }, (_, k) => 9 * k);
  const mask = { data: truth.data.map((_, i) => Number(i % 7 === 0)), shape: truth.shape };
  const options = { backend: 'cpu', strength: 1, range: [0, 1], keepProblem: true, verify: true, onProgress() {} };
  const blurred = solver.applyOperator({ type: 'convolution', kernel: imaging.gaussianKernel(1) }, truth);
  const results = [
    await imaging.removeNoise(withNoise(truth, 0.05), { ...options, noise: 0.05, axes: 'YX', tileValues: 1e5 }),
    await imaging.removeNoise(withNoise(truth, 0.05), { ...options, correlated: true }),
    await imaging.removeBlur(withNoise(blurred, 0.005), { ...options, width: 1, boundary: 'reflect', noise: 0.005 }),
    await imaging.fillHoles(truth, { ...options, mask }),
    await imaging.reconstruct(solver.applyOperator({ type: 'radon', angles }, truth), {
      ...options,
      angles,
      size: 32,
      circle: false,
    }),
  ];
  for (const { status, data, shape, chosen, warnings, problem, verification, report } of results) {
    expect([status, report.status, shape, warnings, verification.ok, problem.penalties.length > 0]).toEqual([
      'solved',
      'solved',
      [32, 32],
      [],
      true,
      true,
    ]);
    expect([imaging.psnr(data, truth.data) > 27, chosen.totalVariation > 0, chosen.strength, chosen.range]).toEqual([
      true,
      true,
      1,
      [0, 1],
    ]);
  }
  expect([results[0].chosen.noise, typeof results[1].chosen.noise, results[2].chosen.dataRadius > 0]).toEqual([
    0.05,
    'number',
    true,
  ]);
  expect(results[4].chosen).toMatchObject({ center: 23, circle: false, size: 32, noise: expect.any(Number) });
  expect(imaging.maskFromAlpha).toBeTypeOf('function');
});
