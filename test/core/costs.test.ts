// The entry-wise costs with a third array, against their definitions.
import { describe, expect, test } from 'vitest';
import { createProjector, project, projectMany, verify } from '../../src/node.js';
import { distance, errorOf, minus, sum, transposeTimes } from '../support/algebra.mjs';
import { seeded } from '../support/random.mjs';

/** Each cost's fields for n entries, and its value at one of them. */
function costsOf(random, n) {
  const [center, weight] = [random.vector(n), new Float64Array(n).map((_, i) => (i % 5) / 2)];
  const [other, slope] = [new Float64Array(n).map((_, i) => (i % 3) * (0.2 + random.uniform())), random.vector(n)];
  const sided = (z, i) => (z < center[i] ? other[i] : weight[i]);
  const huber = (r, delta) => (r <= delta ? (r * r) / 2 : delta * r - (delta * delta) / 2);
  const deviance = (m, counts) => (m < 0 ? Infinity : m - counts + (counts && counts * Math.log(counts / m)));
  return {
    quantile: [{ type: 'l1', weight, weightBelow: other, center }, (z, i) => sided(z, i) * Math.abs(z - center[i])],
    expectile: [
      { type: 'squares', weight, weightBelow: other, center },
      (z, i) => (sided(z, i) * (z - center[i]) ** 2) / 2,
    ],
    huber: [
      { type: 'huber', weight, delta: other, center },
      (z, i) => weight[i] * huber(Math.abs(z - center[i]), other[i]),
    ],
    poisson: [
      { type: 'poisson', weight, counts: other, background: 4 },
      (z, i) => weight[i] && weight[i] * deviance(z + 4, other[i]),
    ],
    linear: [{ type: 'linear', slope }, (z, i) => slope[i] * z],
  };
}

function lowestPoint(convex) {
  let [low, high] = [-60, 60];
  while (high - low > 1e-9) {
    const [a, b] = [(2 * low + high) / 3, (low + 2 * high) / 3];
    if (convex(a) < convex(b)) high = b;
    else low = a;
  }
  return high;
}

describe.each(Object.keys(costsOf(seeded(1), 1)))('%s', (kind) => {
  test.each([
    ['plain loops', 15, { backend: 'cpu' }],
    ['SIMD', 203, { backend: 'cpu' }],
    ['f32 SIMD', 203, { backend: 'cpu', precision: 'single' }],
    ['WebGPU', 203, { backend: 'webgpu' }],
  ])('takes each entry to its proximal point in %s, and adds up its value', async (_, n, options) => {
    const [cost, value] = costsOf(seeded(2), n)[kind];
    const [point, operator] = [seeded(3).vector(n, 2), { type: 'diagonal', values: 3 }];
    const expected = point.map((z, i) => lowestPoint((x) => 2 * (x - z) ** 2 + value(3 * x, i)));
    const projector = await createProjector({ point, weights: 4, penalties: [{ operator, cost }] }, options);
    const { status, penalties, history, objective } = await projector.converge({ history: true, tolerance: 1e-5 });
    expect([status, distance(await projector.read(), expected) < 1e-4]).toEqual(['solved', true]);
    expect(penalties[0].value / sum(expected.map((x, i) => value(3 * x, i)))).toBeCloseTo(1, 3);
    expect(-history.at(-1).dualObjective / objective).toBeCloseTo(1, 3);
    projector.destroy();
  });

  test('has the same answer from sweeps, the finisher, an update and a batch', async () => {
    const random = seeded(4);
    const [[cost], [earlier]] = [costsOf(random, 30)[kind], costsOf(random, 30)[kind]];
    const operator = { type: 'dense', matrix: Array.from({ length: 30 }, () => [...random.vector(6)]) };
    const problemOf = (own) => ({
      point: seeded(5).vector(6),
      constraints: [{ set: { type: 'box', lower: -0.4 } }],
      penalties: [{ operator, cost: own }],
    });
    const [problem, options] = [problemOf(cost), { backend: 'cpu', tolerance: 1e-8 }];
    const [swept, finished] = await Promise.all(
      ['off', 'always'].map((finisher) => project(problem, { ...options, finisher })),
    );
    expect([swept.status, finished.evidence.finished, (await verify(problem, finished)).ok]).toEqual([
      'solved',
      true,
      true,
    ]);
    const pull = transposeTimes(operator.matrix, finished.duals[1]).map((value, j) => value + finished.duals[0][j]);
    expect(distance(minus(problem.point, finished.x), pull)).toBeLessThan(1e-7);
    const projector = await createProjector(problemOf(earlier), options);
    await projector.project();
    projector.update({ penalties: [Object.fromEntries(Object.entries(cost).filter(([key]) => key !== 'type'))] });
    const others = [
      finished,
      await projector.project(undefined, { warmStart: true }),
      await projectMany(problem, [problem.point, problem.point], options),
    ];
    for (const { x } of others) expect(errorOf(x.subarray(0, 6), swept.x, problem.point)).toBeLessThan(1e-6);
    projector.destroy();
  });
});

test.each([
  [{ type: 'huber' }, 'delta'],
  [{ type: 'huber', delta: -1 }, 'delta'],
  [{ type: 'poisson', counts: [1, -1] }, 'counts'],
  [{ type: 'l1', weightBelow: [1, 2, 3] }, 'weightBelow'],
  [{ type: 'linear', slope: [NaN, 1] }, 'slope'],
])('%o is refused', (cost, field) =>
  expect(project({ point: [1, 2], penalties: [{ cost }] })).rejects.toThrow(`cost.${field}`),
);
