// One cyclic sweep over a single set is its projection. It is tested by its optimality conditions:
// p is in the set, and z − p is normal there, that is ⟨z − p, p⟩ equals the support function at z − p.
import { describe, expect, test } from 'vitest';
import { project } from '../../src/node.js';
import { blocksOf, distance, dot, isPositiveDefinite, minus, norm, pNorm, scaled, sum } from '../support/algebra.mjs';
import { alsoAsHardware, isOnLlvmpipe } from '../support/devices.mjs';
import { seeded } from '../support/random.mjs';

const random = seeded(2);
const EXPONENTS = [1, 1.01, 1.5, 2, 3, 50, Infinity];
const dual = (p) => (p === 1 ? Infinity : 1 + 1 / (p - 1));

async function projectOnce(set, point, options) {
  return (await project({ point, constraints: [{ set }] }, { ...options, method: 'cyclic', maxIterations: 1 })).x;
}

/** How far a block is from meeting the conditions, in the data's units. */
function defect(set, z, p) {
  const n = minus(z, p);
  const q = dual(set.p);
  const size = norm(z) + norm(p) || 1;
  switch (set.type) {
    case 'ball':
      return Math.max(pNorm(p, set.p) - set.radius, Math.abs(dot(n, p) - set.radius * pNorm(n, q)) / size);
    case 'cone':
      return Math.max(
        pNorm(p.slice(0, -1), set.p) - p.at(-1),
        pNorm(n.slice(0, -1), q) + n.at(-1),
        Math.abs(dot(n, p)) / size,
      );
    case 'simplex': {
      const top = n.reduce((a, b) => Math.max(a, b));
      return Math.max(
        Math.abs(sum(p) - set.total),
        -p.reduce((a, b) => Math.min(a, b)),
        Math.abs(dot(n, p) - set.total * top) / size,
      );
    }
    case 'groupBall': {
      const [inner, outer] = [p, n].map((values) => blocksOf(values, set.groupSize).map(norm));
      return Math.max(sum(inner) - set.radius, Math.abs(dot(n, p) - set.radius * pNorm(outer, Infinity)) / size);
    }
  }
}

const withLength = (set, factor) => ({
  ...set,
  ...('radius' in set && { radius: set.radius * factor }),
  ...('total' in set && { total: set.total * factor }),
});

const NORM_SETS = [
  ...EXPONENTS.map((p) => ({ type: 'ball', p, radius: 1.5 })),
  ...EXPONENTS.map((p) => ({ type: 'cone', p })),
  { type: 'simplex', total: 2 },
  { type: 'groupBall', groupSize: 3, radius: 2.5 },
];

const AWKWARD_POINTS = [
  random.vector(6),
  random.vector(6, 0.01),
  random.vector(6, 1000),
  [0, 0, 0, 0, 0, 0],
  [2, 2, -2, 2, -2, 2],
  [1.5, 0, 0, 0, 0, 0],
  [1.5, 0, 0, 0, 0, 1.5],
  [7, 0, 0, 0, 0, 0],
  [0, 0, 0, 0, 0, -3],
  [0.1, 0.2, 0, 0, 0, -30],
  [0.1, -0.2, 0.1, 0, 0, 30],
  [5, 1e-9, -1e-5, 1e-20, 4.999, 1],
].map((point) => Float64Array.from(point));

describe.each([
  ['cpu', { backend: 'cpu' }, 1e-12],
  ['webgpu', { backend: 'webgpu' }, 1e-5],
  ...(await alsoAsHardware('webgpu with hardware kernels', 1e-5)),
])('on %s', (label, options, tolerance) => {
  async function expectProjection(set, z) {
    const p = await projectOnce(set, z, options);
    const length = set.blockSize ?? z.length;
    const projected = blocksOf(p, length);
    const worst = blocksOf(z, length).reduce(
      (most, block, k) => Math.max(most, defect(set, block, projected[k]) / (pNorm(block, 1) + (set.total ?? 0) || 1)),
      0,
    );
    expect(worst).toBeLessThan(tolerance);
    if (options.backend === 'webgpu') {
      expect(distance(p, await projectOnce(set, z, { backend: 'cpu' }))).toBeLessThanOrEqual(
        tolerance * (norm(z) + norm(p)),
      );
    }
    return p;
  }
  const sets = label.includes('hardware')
    ? NORM_SETS.filter(({ type, p }) => type === 'simplex' || (type === 'cone' && p === 3))
    : NORM_SETS;

  describe.each(sets)('$type $p', (set) => {
    test('inside, on the boundary, at zero, with ties, and in any units', async () => {
      for (const z of AWKWARD_POINTS) {
        const p = await expectProjection(set, z);
        expect(distance(await expectProjection(set, p), p)).toBeLessThanOrEqual(tolerance * (norm(z) + 2));
      }
      for (const unit of [1e-12, 1e12]) await expectProjection(withLength(set, unit), scaled(AWKWARD_POINTS[0], unit));
      if (set.type !== 'cone')
        expect(norm(await expectProjection(withLength(set, 0), AWKWARD_POINTS[0]))).toBeLessThan(tolerance);
    });

    test.each([
      [3, 500],
      [99, 7],
      [5001, 2],
    ])('in blocks of %i', async (blockSize, count) => {
      await expectProjection(set.type === 'groupBall' ? set : { ...set, blockSize }, random.vector(blockSize * count));
    });
  });

  test('boxes, points and planes have their closed forms', async () => {
    const cases = [
      [{ type: 'box', lower: [0, null, -Infinity], upper: [1, 1, null] }, [1, -4, 5]],
      [{ type: 'box', upper: 0 }, [0, -4, 0]],
      [{ type: 'point', value: [1, 2, 3] }, [1, 2, 3]],
      [{ type: 'halfspace', normal: [3, -4, 0], offset: 0 }, [0, 0, 5]],
      [{ type: 'halfspace', normal: [3, -4, 0], offset: 50 }, [3, -4, 5]],
      [{ type: 'hyperplane', normal: [3, -4, 0], offset: 50 }, [6, -8, 5]],
      [{ type: 'ball', center: [3, 0, 2], radius: 2.5 }, [3, -2, 3.5]],
      [{ type: 'cone', apex: [0, 0, 5] }, [1.5, -2, 7.5]],
    ];
    for (const [set, expected] of cases)
      expect(distance(await projectOnce(set, [3, -4, 5], options), expected)).toBeLessThan(tolerance);
  });

  const takesLargest = options.backend === 'cpu' || (isOnLlvmpipe && !label.includes('hardware'));
  test.each([[2, 50], [3, 200], [12, 2], [33, 1], ...(takesLargest ? [[128, 1]] : [])])(
    'psd of order %i, %i blocks',
    async (order, count) => {
      const set = { type: 'psd', blockSize: order * order };
      const z = random.vector(order * order * count);
      const p = await projectOnce(set, z, options);
      blocksOf(p, order * order).forEach((block, k) => {
        const original = z.subarray(k * order * order, (k + 1) * order * order);
        const mirror = (matrix) => matrix.map((_, at) => matrix[(at % order) * order + Math.floor(at / order)]);
        const polar = mirror(original).map((value, at) => block[at] - (value + original[at]) / 2);
        const slack = tolerance * norm(original);
        expect(distance(block, mirror(block))).toBeLessThan(slack);
        expect([isPositiveDefinite(block, slack), isPositiveDefinite(polar, slack)]).toEqual([true, true]);
        expect(Math.abs(dot(block, polar))).toBeLessThan(slack * norm(original));
      });
      if (order < 128) expect(distance(await projectOnce(set, p, options), p)).toBeLessThan(tolerance * norm(p));
    },
  );

  test('psd at zero, and with equal eigenvalues', async () => {
    expect(norm(await projectOnce({ type: 'psd' }, new Float64Array(9), options))).toBe(0);
    const p = await projectOnce({ type: 'psd' }, [0, 1, 1, 1, 0, 1, 1, 1, 0], options);
    expect(distance(p, Array(9).fill(2 / 3))).toBeLessThan(tolerance);
  });

  if (isOnLlvmpipe && !label.includes('hardware')) {
    test('one block of a million entries, and a million blocks of three', async () => {
      await expectProjection({ type: 'ball', p: 1, radius: 1000 }, random.vector(1e6));
      await expectProjection({ type: 'ball', p: 3, radius: 10 }, random.vector(1e6));
      await expectProjection({ type: 'cone', p: 2, blockSize: 3 }, random.vector(3e6));
    });
  }
});
