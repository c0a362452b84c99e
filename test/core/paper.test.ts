// Equation numbers are those of Wang and Pong (2024).
import { describe, expect, test } from 'vitest';
import { project } from '../../src/node.js';
import {
  distance,
  dot,
  minus,
  norm,
  pNorm,
  scaled,
  times,
  topEigenvalue,
  transposeTimes,
} from '../support/algebra.mjs';
import { matrixOf } from '../support/definitions.mjs';
import { boxBallCone, denoisingProblem, denseOperator, plantedProblem } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

async function iterates(problem, backend, sweeps) {
  const peeks = [];
  const onProgress = (progress, peek) => peeks.push(peek().then((iterate) => ({ ...iterate, ...progress })));
  await project(problem, { backend, method: 'cyclic', tolerance: 0, maxIterations: sweeps, checkEvery: 1, onProgress });
  return Promise.all(peeks);
}

const clamp = (z) => z.map((value) => Math.min(Math.max(value, -0.5), 0.5));
const intoBall = (z) => scaled(z, Math.min(1, 1 / norm(z)));
const [BOX, BALL] = [
  { type: 'box', lower: -0.5, upper: 0.5 },
  { type: 'ball', radius: 1 },
];
const EXAMPLE_5_1 = {
  point: [1, -1, 1],
  constraints: [
    { operator: { type: 'diagonal', values: [1, 1, -1] }, set: { type: 'cone' } },
    { set: { type: 'box', lower: [0, null, null], upper: [0, null, null] } },
  ],
};

describe.each([
  ['cpu', 1e-11],
  ['webgpu', 2e-5],
])('on %s', (backend, tolerance) => {
  const random = seeded(3);

  test("with A = I the iterates are Dykstra's", async () => {
    const point = random.vector(8, 2);
    const history = await iterates({ point, constraints: [{ set: BOX }, { set: BALL }] }, backend, 10);
    expect(history).toHaveLength(10);
    let x = point;
    const corrections = [new Float64Array(8), new Float64Array(8)];
    for (const iterate of history) {
      [clamp, intoBall].forEach((projection, i) => {
        const z = x.map((value, j) => value + corrections[i][j]);
        x = projection(z);
        corrections[i] = minus(z, x);
      });
      expect(distance(iterate.x, x)).toBeLessThan(tolerance);
    }
  });

  test('the iterates follow (3.11), keep (3.10), and lower d as Proposition 3.2 says', async () => {
    const point = random.vector(12, 3);
    const operators = [denseOperator(random, 7, 12), denseOperator(random, 5, 12)];
    const matrices = operators.map((operator) => matrixOf(operator, [12]).matrix);
    const gammas = matrices.map(topEigenvalue);
    const primal = (y) => y.reduce((x, dual, i) => minus(x, transposeTimes(matrices[i], dual)), point);
    const d = (y) => (norm(primal(y)) ** 2 - norm(point) ** 2) / 2 + 0.5 * pNorm(y[0], 1) + norm(y[1]);
    const constraints = [BOX, BALL].map((set, i) => ({ operator: operators[i], set }));
    const history = await iterates({ point, constraints }, backend, 15);
    expect(history).toHaveLength(15);
    const y = [new Float64Array(7), new Float64Array(5)];
    for (const iterate of history) {
      [clamp, intoBall].forEach((projection, i) => {
        const [before, old] = [d(y), y[i]];
        const z = times(matrices[i], primal(y)).map((value, j) => value + gammas[i] * old[j]);
        y[i] = iterate.duals[i];
        expect(distance(y[i], scaled(minus(z, projection(z)), 1 / gammas[i]))).toBeLessThan(tolerance);
        expect(d(y) - before).toBeLessThan((-gammas[i] / 2) * distance(y[i], old) ** 2 + tolerance);
      });
      expect(distance(iterate.x, primal(y))).toBeLessThan(tolerance);
      expect(Math.abs(iterate.dualObjective / d(y) - 1)).toBeLessThan(tolerance);
    }
  });

  test('Example 5.1 follows (5.24)', async () => {
    const history = await iterates(EXAMPLE_5_1, backend, 60);
    expect(history).toHaveLength(60);
    let a = 1;
    for (const { duals } of history) {
      const root = Math.hypot(a, 1);
      a *= (1 + 1 / root) / 2;
      // The paper writes the flipped cone as a set; here the flip is an operator, which turns the last dual over.
      expect(distance(duals[0], [a, -(1 + 1 / root) / 2, -(1 + root) / 2])).toBeLessThan(tolerance);
      expect(distance(duals[1], [1 - a, 0, 0])).toBeLessThan(tolerance);
    }
  });

  test.each([1.2, 1.5, 2])('Example 4.3 with p = %f has its answer and exponents', async (p) => {
    const constraints = [
      {
        operator: {
          type: 'dense',
          matrix: [
            [1, 0],
            [0, 0],
          ],
        },
        set: { type: 'ball', p, radius: 1 },
      },
    ];
    const { x, duals, rate, history } = await project(
      { point: [2, 0], constraints },
      { backend, method: 'cyclic', history: true },
    );
    expect(distance(x, [1, 0])).toBeLessThan(tolerance);
    expect(distance(duals[0], [1, 0])).toBeLessThan(tolerance);
    expect(rate.guaranteed.alpha).toBeCloseTo(p - 1, 12);
    // Along y = (1, ε), the distance to the minimiser goes as (d − d*) to the power 1 − KL exponent.
    const rise = (epsilon) => 0.5 - 2 + pNorm([1, epsilon], p / (p - 1)) - -0.5;
    expect(history.at(-1).dualObjective).toBeCloseTo(-0.5, 4);
    expect(Math.log(2) / Math.log(rise(0.1) / rise(0.05))).toBeCloseTo(1 - rate.guaranteed.klExponent, 2);
  });
});

test.each([
  ['box, p-ball and cone', boxBallCone(30, 70)],
  ['denoising', denoisingProblem(70)],
  ['mixed sets and operators', plantedProblem(5, 8).problem],
])('GPU and CPU agree sweep by sweep: %s', async (_, problem) => {
  const [cpu, gpu] = [await iterates(problem, 'cpu', 12), await iterates(problem, 'webgpu', 12)];
  expect(gpu).toHaveLength(12);
  cpu.forEach(({ x, residual }, t) => {
    expect(distance(gpu[t].x, x)).toBeLessThan(1e-5 * norm(x));
    expect(Math.abs(gpu[t].residual - residual)).toBeLessThan(1e-5);
  });
});

describe('rates', () => {
  const cyclic = { backend: 'cpu', method: 'cyclic', tolerance: 1e-9 };
  const guaranteed = async (set) => (await project({ point: [1, 2, 3, 4], constraints: [{ set }] })).rate.guaranteed;

  test('the guarantee follows the sets', async () => {
    expect(await guaranteed({ type: 'ball', p: 1, radius: 1 })).toMatchObject({ class: 'linear', theorem: '5.1' });
    expect(await guaranteed({ type: 'psd' })).toMatchObject({ class: 'linear', theorem: '5.3', klExponent: 0.5 });
    expect(await guaranteed({ type: 'cone', p: 3 })).toMatchObject({ class: 'linear', alpha: 1 });
    const slow = await guaranteed({ type: 'cone', p: 1.5 });
    expect(slow).toMatchObject({ class: 'sublinear', alpha: 0.5, dualExponent: 1, distanceExponent: 0.25 });
    expect(slow.assumptions).toHaveLength(2);
  });

  test.each([BOX, { type: 'cone' }])('a generic $type problem decays linearly', async (set) => {
    const random = seeded(4);
    const constraints = [0, 1].map(() => ({ operator: denseOperator(random, 10, 30), set }));
    const { rate, history } = await project({ point: random.vector(30, 3), constraints }, { ...cyclic, history: true });
    expect(rate.observed.class).toBe('linear');
    const [middle, last] = [history[history.length >> 1], history.at(-1)];
    expect(rate.observed.factor).toBeCloseTo(
      (last.residual / middle.residual) ** (1 / (last.iterations - middle.iterations)),
      1,
    );
  });

  test('Example 5.1 decays as 1/√t', async () => {
    const { rate, duals } = await project(EXAMPLE_5_1, { ...cyclic, maxIterations: 10_000 });
    expect(rate.observed.class).toBe('sublinear');
    expect(rate.observed.distanceExponent).toBeCloseTo(0.5, 2);
    expect(dot(duals[0], [1, 0, 0]) * Math.sqrt(10_000)).toBeCloseTo(Math.SQRT2, 2);
  });
});
