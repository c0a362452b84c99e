import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import * as model from '../../src/model/index.js';
import { applyOperator, createProjector, loadProblem, project, saveProblem, verify } from '../../src/node.js';
import { distance, dot, norm, sum } from '../support/algebra.mjs';
import { newDevice } from '../support/devices.mjs';
import { seeded } from '../support/random.mjs';

const { buildProblem, convolve, gradient, groupNorm, huber, l1, linear, matvec, minimize } = model;
const { nuclearNorm, poisson, squares, stack, variable } = model;
const device = await newDevice();
const random = seeded(8);
const array = (...shape) => ({ data: random.vector(shape.reduce((a, b) => a * b)), shape });
const TIGHT = { backend: 'cpu', tolerance: 1e-9 };
const folder = mkdtempSync(join(tmpdir(), 'dykstra-model-'));
afterAll(() => rmSync(folder, { recursive: true }));

const near = (actual, expected, digits = 6) =>
  expect([...actual]).toEqual([...expected].map((value) => expect.closeTo(value, digits)));

function generalisedVariation(noisy) {
  const [u, v] = [variable(noisy.shape, 'u'), variable([...noisy.shape, 2], 'v')];
  const jumps = groupNorm(gradient(u).minus(v)).times(0.3).named('jumps');
  return { u, v, costs: [squares(u.minus(noisy)), jumps, groupNorm(gradient(v, [0, 1]), 4).times(0.5)] };
}

test('an expression has the value of its formula, constants and broadcasts included', () => {
  const [u, v] = [variable([2, 3]), variable([3])];
  const { value } = buildProblem([l1(u), l1(v)]);
  const at = (expression) => value(expression, [1, 2, 3, 4, 5, 6, 10, 20, 30]);
  const shifted = u.plus(1);
  expect(at(u.minus(v).plus([[100], [200]]))).toEqual({
    data: Float64Array.of(91, 82, 73, 194, 185, 176),
    shape: [2, 3],
  });
  near(at(shifted.times([1, 0, -1]).transpose().slice([null, null, -2])).data, [-4, -7, 2, 5]);
  near(at(stack([shifted.slice(0), v.minus(5), shifted.slice(-1)])).data, [2, 5, 5, 3, 15, 6, 4, 25, 7]);
  near(at(shifted.reshape([3, -1]).timesComplex([0, 2]).sum([0])).data, [-30, 24]);
  near(at(shifted.plus(shifted).minus(u).select([0, 1, 1])).data, [4, 5, 7, 8]);
  near(model.evaluate((z) => z.minus(1).sum(), [2, 4]).data, [4]);
  near(at(u.reshape(3, 2).transpose(1, 0).sum(1).minus([1, NaN]).times([true, false])).data, [8, 0]);
  near(at(matvec([[1, 1, 1]], v.minus(1))).data, [57]);
  near(at(u.minus(Float32Array.of(1, 1, 1, 2, 2, NaN)).select([1, 0, 0])).data, [0, 2]);
});

test('one variable makes the plain problem, and its squares become the weights', () => {
  const [u, noisy] = [variable([4, 5]), array(4, 5)];
  const { problem } = buildProblem([groupNorm(gradient(u)), squares(u.minus(noisy)).times(3)], u.atLeast(0));
  expect(problem).toMatchObject({
    point: noisy,
    weights: 3,
    penalties: [{ operator: { type: 'gradient' }, cost: { type: 'group', groupSize: 2 } }],
    constraints: [{ operator: { type: 'identity' }, set: { type: 'box', lower: 0 } }],
  });
});

test('a named squares cost stays a penalty, for update', async () => {
  const u = variable(2);
  await using projector = await createProjector(
    buildProblem(
      squares(u.minus([1, 2]))
        .named('data')
        .times(2),
    ).problem,
    TIGHT,
  );
  projector.update({ penalties: { data: { center: [5, 6] } } });
  near((await projector.project()).x, [5, 6]);
});

test('what expressions share is done once, and a long sum does not nest', () => {
  const u = variable([6, 6]);
  const blurred = convolve(u, array(3, 3));
  const [{ operator }] = buildProblem(l1(stack([blurred.slice(0), blurred.slice(1)]))).problem.penalties;
  expect(operator.operators.map(({ type }) => type)).toEqual(['convolution', 'stack']);
  const all = Array.from({ length: 40 }, () => variable([1]));
  const total = all.reduce((a, b) => a.plus(b));
  const { problem, value } = buildProblem(l1(total));
  expect(problem.penalties[0].operator.operators).toHaveLength(40);
  near(value(total, new Float64Array(40).fill(2)).data, [80]);
});

test('each cost has its value and its minimum, behind a constant', async () => {
  const [u, c] = [variable([2, 2]), [1, -2, 3, 0.5]];
  const [e, z] = [u.plus(c), c.map((value) => value + 3)];
  const counts = [2, 0, 5, 1];
  for (const [cost, expected] of [
    [squares(e.times(1)).times(2), dot(z, z)],
    [l1(e).times([1, 2]), dot(z, [1, 2, 1, 2])],
    [huber(e, 2), 6 + 0.5 + 10 + 5],
    [groupNorm(e).times([1, 3]), norm(z.slice(0, 2)) + 3 * norm(z.slice(2))],
    [linear(e, [1, -1]).times(2), 2 * dot(z, [1, -1, 1, -1])],
    [poisson(e, counts), sum(z.map((m, i) => m - counts[i] + (counts[i] && counts[i] * Math.log(counts[i] / m))))],
    [nuclearNorm(e), Math.sqrt(dot(z, z) + 2 * Math.abs(z[0] * z[3] - z[1] * z[2]))],
  ]) {
    const { status, objective, report } = await minimize(cost, u.equals(3), TIGHT);
    expect([status, objective, report.objective]).toEqual(['solved', expect.closeTo(expected, 5), objective]);
  }
});

test.each([
  { type: 'box', lower: -0.2, upper: [0.1, null, 0.3, 1] },
  { type: 'point', value: 2 },
  { type: 'halfspace', normal: [1, 2, 3, 4], offset: -9 },
  { type: 'ball', radius: 0.3, center: [1, -1], blockSize: 2 },
  { type: 'cone', apex: 0.5 },
  { type: 'simplex' },
  { type: 'psd' },
  { type: 'nuclearBall', rows: 2, radius: 0.4 },
])('a constant moves the set $type', async (set) => {
  const [u, point, c] = [variable([4]), random.vector(4), random.vector(4)];
  const truth = await project({ point: point.map((value, j) => value + c[j]), constraints: [{ set }] }, TIGHT);
  const result = await minimize(squares(u.minus(point)), u.plus(c).in(set), TIGHT);
  near(result.value(u.plus(c)).data, truth.x);
});

test('costs may be bounded, variables compared, and constraints soft', async () => {
  const [u, v] = [variable([2]), variable([2])];
  const pulled = squares(u.minus([3, 4]));
  near((await minimize(pulled, squares(u).times(4).atMost(2), TIGHT)).x, [0.6, 0.8]);
  near((await minimize(pulled, l1(u.minus(1)).times(2).atMost(6), TIGHT)).x, [2, 3]);
  near((await minimize(pulled.plus(squares(v)), u.atMost(v), TIGHT)).value(v).data, [1.5, 2]);
  near((await minimize(pulled, u.atMost(0).soft(3), TIGHT)).x, [0.75, 1]);
  near((await minimize([pulled, squares(u.minus([1, NaN])).times([1, 0])], [], TIGHT)).x, [2, 4]);
  const conflict = await minimize([], [u.between(0, 1), v.between(2, 3), u.equals(v)], {
    ...TIGHT,
    leastViolation: true,
  });
  near(conflict.x, [1, 1, 2, 2]);
});

test('generalised variation is optimal on both backends, and can be saved, verified and updated', async () => {
  const noisy = array(7, 6);
  const { u, v, costs } = generalisedVariation(noisy);
  const exact = await minimize(costs, u.between(-1, 1), TIGHT);
  const lengths = ({ data }, size) =>
    sum(Array.from({ length: data.length / size }, (_, k) => norm(data.slice(k * size, (k + 1) * size))));
  const slopes = applyOperator({ type: 'gradient' }, exact.value(u)).data.map(
    (slope, i) => slope - exact.value(v).data[i],
  );
  const bends = applyOperator({ type: 'gradient', axes: [0, 1] }, exact.value(v));
  const objective =
    0.5 * distance(exact.value(u).data, noisy.data) ** 2 + 0.3 * lengths({ data: slopes }, 2) + 0.5 * lengths(bends, 4);
  expect(exact.objective).toBeCloseTo(objective, 8);

  const onGpu = await minimize(costs, u.between(-1, 1), { backend: 'webgpu', device, tolerance: 1e-3 });
  expect([onGpu.status, onGpu.backend]).toEqual(['solved', 'webgpu']);
  expect(distance(onGpu.value(u).data, exact.value(u).data)).toBeLessThan(0.01 * exact.distance);

  await saveProblem(exact.problem, join(folder, 'problem.json'));
  const loaded = await loadProblem(join(folder, 'problem.json'));
  expect((await verify(loaded, exact)).ok).toBe(true);
  await using projector = await createProjector(loaded, TIGHT);
  await projector.project();
  projector.update({ penalties: { jumps: { weight: 0.6 } } });
  const doubled = await minimize(costs.with(1, costs[1].times(2)), u.between(-1, 1), TIGHT);
  expect((await projector.project(undefined, { warmStart: true })).objective).toBeCloseTo(doubled.objective, 6);
});

test('mistakes name the expression and the cause', async () => {
  const [u, v] = [variable([4, 5], 'u'), variable([4, 5, 3], 'v')];
  for (const [mistake, message] of [
    [() => gradient(u).minus(v), 'gradient(u).minus(v): the shapes [4, 5, 2] and [4, 5, 3] do not match'],
    [() => u.plus(array(5, 4)), 'u.plus(…): the shapes [4, 5] and [5, 4] do not match'],
    [() => u.times([1, 2]), 'u.times(…): values: has shape [2], which does not broadcast with [4, 5]'],
    [() => u.times(u), 'u.times(u): a product of two unknowns is not convex'],
    [() => u.slice(4), 'u.slice(4): ranges[0]: 4 is outside axis 0 of [4, 5]'],
    [() => u.slice([2, 2]), 'u.slice([2,2]): leaves nothing of [4, 5]'],
    [() => stack([u, v]), 'stack([u, v]): the shapes [4, 5] and [4, 5, 3] do not match'],
    [() => u.between(array(3), 1), 'the array is [3], but must fit [4, 5]'],
    [() => l1(u).times(-1), 'l1(u).times: a weight must be finite and 0 or more, not -1'],
    [() => groupNorm(u, 3), 'groupNorm(u): [4, 5] cannot be cut into groups of 3'],
    [() => squares([1]), 'squares: needs an expression'],
    [() => variable([0]), 'the shape must be a list of lengths'],
    [() => buildProblem([u]), 'costs[0]: must be like squares(u.minus(data)), not the expression u'],
    [() => buildProblem(l1(u), [l1(u)]), 'constraints[0]: must be like u.between(0, 1), not l1(u)'],
    [() => buildProblem(l1(u)).value(v, new Float64Array(20)), 'v: has a variable that is in no cost or constraint'],
  ])
    expect(mistake).toThrow(message);
  await expect(minimize(squares(u.minus(NaN)))).rejects.toThrow(/squares\(u.minus\(NaN\)\): entry 0 .* a weight of 0/);
  await expect(minimize(l1(u), { tolerance: 1 })).rejects.toThrow('options come third');
});
