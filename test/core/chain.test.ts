import { describe, expect, test } from 'vitest';
import { applyAdjoint, applyOperator, createProjector, createShrinker, project, verify } from '../../src/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { bufferOf, contentsOf, countWork, newDevice, alsoAsHardware } from '../support/devices.mjs';
import { denseOperator, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const random = seeded(17);
const device = await newDevice();
const BACKENDS = [
  ['the CPU', { backend: 'cpu' }, 1e-11],
  ['the CPU in f32', { backend: 'cpu', precision: 'single' }, 2e-5],
  ...(await alsoAsHardware('WebGPU as on hardware', 2e-5)),
];
const errorOf = (found, expected) => distance(found, expected) / norm(expected);
const blocks = (blockSize, offset) => ({ type: 'dct', blockSize, offset });

/** For each coefficient of a block DCT: its block, and its frequencies as the nearest band of a whole block. */
function bandsOf({ blockSize, offset }, shape) {
  const along = shape.map((length, axis) => {
    const cuts = [...Array(length).keys()].filter((at) => at === 0 || (at - offset[axis]) % blockSize === 0);
    const sides = cuts.map((at, k) => (cuts[k + 1] ?? length) - at);
    const whole = Math.max(...sides);
    return sides.flatMap((n, k) => Array.from({ length: n }, (_, j) => [k, Math.round((j * whole) / n) / whole]));
  });
  return along
    .reduce((outer, places) => outer.flatMap((before) => places.map((place) => [...before, place])), [[]])
    .map((places) => ({ block: String(places.map(([k]) => k)), frequencies: places.map(([, f]) => f) }));
}

describe.each(BACKENDS)('on %s', (_, options, accuracy) => {
  const withProjector = async (problem, use, more) => {
    const projector = await createProjector(problem, { ...options, ...more });
    return use(projector).finally(() => projector.destroy());
  };

  test.each([[[70]], [[21, 30]], [[13, 18, 3]], [[9, 6, 11]], [[4, 4]]])(
    'a guide of shape %j is thresholded and weighed as the rule says',
    async (shape) => {
      const size = shape.reduce((a, b) => a * b);
      const guide = { data: random.vector(size).map((value) => 300 + 100 * value), shape };
      const operators = [
        blocks(
          8,
          shape.map(() => 0),
        ),
        blocks(
          4,
          shape.map((length) => (length > 3 ? 1 : 0)),
        ),
      ];
      const spectrum = (frequencies) => frequencies.reduce((sum, f, axis) => sum + (axis + 1) * f, 0);
      const brightness = { at: [250, 290, 340], factors: [1, 2, 1.5] };
      const curve = (mean) =>
        Math.sqrt(
          1 + (3 * Math.min(Math.max(mean - 250, 0), 40)) / 40 - (1.75 * Math.min(Math.max(mean - 290, 0), 50)) / 50,
        );
      const analyse = (operator, values) => {
        const [c, bands] = [applyOperator(operator, values).data, bandsOf(operator, shape)];
        const members = new Map();
        bands.forEach(({ block }, i) => members.set(block, [...(members.get(block) ?? []), i]));
        const mates = bands.map(({ block }) => members.get(block));
        const sigma = c.map(
          (_, i) => 20 * spectrum(bands[i].frequencies) * curve(c[mates[i][0]] / Math.sqrt(mates[i].length)),
        );
        return { c, mates, sigma };
      };
      const [total, count] = [new Float64Array(size), new Float64Array(size)];
      for (const operator of operators) {
        const { c, mates, sigma } = analyse(operator, guide);
        const isKept = (i) => Math.abs(c[i]) >= 1.5 * sigma[i];
        applyAdjoint(
          operator,
          c.map((value, i) => value * isKept(i)),
          shape,
        ).data.forEach((value, i) => {
          const share = (mates[i].length / mates[i].filter(isKept).length) ** 2;
          [total[i], count[i]] = [total[i] + share * value, count[i] + share];
        });
      }
      const problem = { point: guide, penalties: operators.map((operator) => ({ operator, cost: { type: 'l1' } })) };
      const { penalties } = await withProjector(problem, async (projector) => {
        await projector.reweight({ height: 0.7, knee: 0.3, noise: 20, spectrum, brightness, threshold: 1.5 });
        return projector.snapshot();
      });
      operators.forEach((operator, k) => {
        const { c, sigma } = analyse(operator, { data: total.map((value, i) => value / count[i]), shape });
        const expected = sigma.map((each, i) => each && (0.7 * each ** 2) / (Math.abs(c[i]) + 0.3 * each));
        expect(errorOf(penalties[k].weight, expected)).toBeLessThan(5 * accuracy);
      });
    },
  );

  test.each([[[70]], [[21, 150]], [[19, 140, 3]], [[9, 6, 11]]])(
    'a shrinker takes the first sweep of a projector, on shape %j with uneven noise',
    async (shape) => {
      const size = shape.reduce((a, b) => a * b);
      const point = { data: random.vector(size).map((value) => 3 + value), shape };
      const penalties = [8, 4].map((side, k) => ({
        operator: blocks(
          side,
          shape.map((length) => (length > 3 ? 1 + k : 0)),
        ),
        cost: { type: 'l1' },
      }));
      const rule = { height: 0.2, knee: 0.4, noise: 0.5, threshold: 1.5, brightness: { at: [2, 4], factors: [1, 2] } };
      const sweep = (more) =>
        withProjector({ point, penalties }, async (projector) => {
          await projector.load({ point });
          await projector.reweight({ ...rule, ...more });
          await projector.advance(1);
          return projector.read();
        });
      const variances = point.data.map((_, i) => (i < size / 2 ? 0 : 4));
      const [shrinker, values] = [await createShrinker({ point, penalties }, options), point.data.slice()];
      await shrinker.shrink(values, { ...rule, variances });
      shrinker.destroy();
      expect(errorOf(values, await sweep({ variances }))).toBeLessThan(5 * accuracy);
      // Even variances are a factor on the noise, and where they are 0 nothing moves.
      expect(errorOf(await sweep({ variances: 4 }), await sweep({ noise: 1 }))).toBeLessThan(5 * accuracy);
      expect(
        errorOf(values.subarray(0, shape.at(-1) >> 3 || 3), point.data.subarray(0, shape.at(-1) >> 3 || 3)),
      ).toBeLessThan(5 * accuracy);
    },
  );

  test('reweighted l1 behind any operator equals the same steps by hand, with weights on x', async () => {
    const [point, weights] = [
      random.vector(40).map((value) => 50 * value),
      random.vector(40).map((value) => 1 + value ** 2),
    ];
    const operator = { type: 'convolution', kernel: [5, -5] };
    const posed = (from, weight) => ({
      point: from,
      weights,
      penalties: [{ operator, cost: { type: 'l1', weight, center: 0.5 } }],
      constraints: [{ set: { type: 'box', lower: -30 } }],
    });
    const first = (await project(posed(point, 2), { tolerance: 1e-10 })).x;
    const weight = applyOperator(operator, first).data.map((c) => 90 / (Math.abs(c - 0.5) + 40));
    const second = await project(posed(first, weight), { tolerance: 1e-10 });
    await withProjector(posed(point, 2), async (projector) => {
      await projector.converge({ tolerance: 1e-5 });
      await projector.reweight({ height: 90, knee: 40 });
      await projector.recenter();
      const report = await projector.converge({ tolerance: 1e-5 });
      expect(report.status).toBe('solved');
      expect(errorOf(await projector.read(), second.x)).toBeLessThan(1e-3);
      expect([report.distance / second.distance, report.objective / second.objective]).toEqual([
        expect.closeTo(1, 2),
        expect.closeTo(1, 2),
      ]);
      // The other calls see what the chain left, and an update replaces only what it names.
      expect(errorOf((await projector.project(undefined, { warmStart: true })).x, second.x)).toBeLessThan(1e-3);
      projector.update({ penalties: [{ center: 0 }] });
      expect(errorOf((await projector.snapshot()).penalties[0].weight, weight)).toBeLessThan(1e-3);
      projector.update({ penalties: [{ weight: 0 }], constraints: [{ lower: null }] });
      await projector.converge({ leastDistance: 1 });
      expect(errorOf(await projector.read(), first)).toBeLessThan(1e-3);
    });
  });

  test('loaded bounds, centres and duals act as those of a new problem', async () => {
    const [point, data] = [random.vector(60), random.vector(60).map((value, i) => (i % 4 ? value : NaN))];
    const known = point.map((value, i) => (i % 3 ? NaN : -value));
    const operator = { type: 'convolution', kernel: [1, 2, 1] };
    const posed = (from, cost, set) => ({
      point: from,
      shape: [60],
      penalties: [{ name: 'fit', operator, cost }],
      constraints: [{ set }],
    });
    const expected = await project(
      posed(
        point,
        {
          type: 'squares',
          center: data.map((value) => value || 0),
          weight: data.map((value) => (Number.isNaN(value) ? 0 : 3)),
        },
        { type: 'box', lower: known.map((value) => value || -0.5), upper: known.map((value) => value || Infinity) },
      ),
      { tolerance: 1e-10 },
    );
    await withProjector(posed(1, { type: 'squares', weight: 3 }, { type: 'box', lower: -0.5 }), async (projector) => {
      await projector.load({ penalties: { fit: { center: data } }, constraints: [{ lower: known }] });
      await projector.load({ point, duals: expected.duals, constraints: [{ upper: known }] });
      expect(errorOf(await projector.read(), expected.x)).toBeLessThan(1e-5);
      await projector.load({ point });
      expect(await projector.advance(5)).toBe(5);
      await projector.converge({ tolerance: 1e-5 });
      const { x, duals, point: held, constraints, penalties } = await projector.snapshot();
      expect(errorOf(x, expected.x)).toBeLessThan(1e-3);
      const saved = posed(held, { type: 'squares', ...penalties[0] }, { type: 'box', ...constraints[0] });
      expect((await verify(saved, { x, duals })).residual).toBeLessThan(1e-4);
    });
  });

  test.each([
    [[90], 1],
    [[33, 40], 2],
    [[21, 18, 3], 2],
    [[9, 12, 10], 3],
    [[3, 5], 2],
  ])('holes in shape %j get the fill of least squared Laplacians', async (shape, axes) => {
    const strides = shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
    const placeOf = (i) => shape.slice(0, axes).map((length, axis) => Math.floor(i / strides[axis]) % length);
    const smooth = Float64Array.from(
      { length: shape[0] * strides[0] },
      (_, i) => 900 + 50 * Math.sin(placeOf(i).reduce((a, b) => a + b) / 7),
    );
    const isHole = (i) => i % 17 === 4 || norm(placeOf(i).map((at, axis) => at / shape[axis] - 0.5)) < 0.22;
    const bend = (values) =>
      values.map((value, i) =>
        placeOf(i).reduce(
          (sum, at, axis) =>
            sum +
            (at > 0 ? values[i - strides[axis]] - value : 0) +
            (at < shape[axis] - 1 ? values[i + strides[axis]] - value : 0),
          0,
        ),
      );
    await withProjector({ point: 900, shape, constraints: [] }, async (projector) => {
      const roughness = await projector.fill(
        smooth.map((value, i) => (isHole(i) ? NaN : value)),
        axes,
      );
      const x = await projector.read();
      expect(Math.max(...x.map((value, i) => (isHole(i) ? 0 : Math.abs(value - smooth[i]))))).toBeLessThan(1e-4);
      expect(Math.max(...bend(bend(x)).map((value, i) => (isHole(i) ? Math.abs(value) : 0)))).toBeLessThan(0.02);
      expect([roughness > 0.05, roughness < 10]).toEqual([true, true]);
    });
  });

  test('fixed rounds solve a problem with no weights', async () => {
    const problem = {
      point: 0,
      shape: [12],
      weights: 0,
      penalties: [
        { operator: denseOperator(seeded(3), 30, 12), cost: { type: 'squares', center: seeded(4).vector(30) } },
        { cost: { type: 'l1', weight: 1 } },
      ],
    };
    const expected = await project(problem, { tolerance: 1e-9 });
    const use = async (projector) => {
      const report = await projector.converge({ tolerance: 1e-4 });
      expect([report.status, report.objective]).toEqual(['solved', expect.closeTo(expected.objective, 2)]);
      expect(errorOf(await projector.read(), expected.x)).toBeLessThan(5e-3);
      expect(errorOf((await projector.project()).x, expected.x)).toBeLessThan(5e-3);
    };
    await withProjector(problem, use, { rounds: { sweeps: 4, weight: 20 } });
  });
});

test('a chain on buffers creates nothing after its first frame, and reads only sums', async () => {
  const own = await newDevice();
  const counts = countWork(own);
  const frames = [1, 2].map((seed) => withNoise(drawing(32), 0.1 * seed));
  const problem = {
    point: 1,
    shape: [32, 32],
    penalties: [0, 3].map((at) => ({ operator: blocks(8, [at, at]), cost: { type: 'l1' } })),
  };
  const [gpu, cpu] = [
    await createProjector(problem, { backend: 'webgpu', device: own }),
    await createProjector(problem, { backend: 'cpu' }),
  ];
  const [inputs, output] = [frames.map(({ data }) => bufferOf(own, data)), bufferOf(own, frames[0].data)];
  const restore = async (projector, point, sweeps, into) => {
    await projector.load({ point });
    await projector.reweight({ height: 0.3, knee: 0.3, noise: 0.02 * sweeps, threshold: 2.7 });
    await projector.advance(sweeps);
    await projector.recenter();
    await projector.converge({ maxIterations: 2 });
    return projector.read(into);
  };
  await restore(gpu, inputs[0], 4, output);
  const before = { ...counts };
  await restore(gpu, inputs[1], 5, output);
  expect([
    counts.created - before.created,
    counts.bytesUp - before.bytesUp < 1000,
    counts.bytesDown - before.bytesDown < 1000,
  ]).toEqual([0, true, true]);
  expect(errorOf(await contentsOf(own, output), await restore(cpu, frames[1], 5))).toBeLessThan(1e-4);
  await gpu.load({ point: bufferOf(own, frames[0].data.with(5, NaN)) });
  await expect(gpu.converge()).rejects.toThrow('not finite');
  for (const projector of [gpu, cpu]) projector.destroy();
});

test('bad data gets an error that names it, and changes nothing', async () => {
  const problem = {
    point: [1, 2, 3],
    penalties: [{ name: 'sparse', cost: { type: 'l1' } }, { cost: { type: 'squares' } }],
    constraints: [{ set: { type: 'box', upper: 9 } }, { set: { type: 'ball', radius: 9 } }],
  };
  const projector = await createProjector(problem);
  const rule = { height: 1, knee: 1 };
  for (const [call, message] of [
    [() => projector.load({ point: [1, 2] }), 'point: has shape [2]'],
    [() => projector.load({ point: [7, 7, 7], penalties: [{ weight: [1, -1, 1] }] }), 'weight: entry 1'],
    [() => projector.load({ penalties: { spars: {} } }), 'did you mean "sparse"'],
    [() => projector.load({ constraints: [{ lower: 10 }] }), 'above the upper bound'],
    [() => projector.load({ constraints: { 1: { lower: 0 } } }), 'use update'],
    [() => projector.load({ point: bufferOf(device, [1, 2, 3]) }), "backend: 'webgpu'"],
    [() => projector.reweight({ ...rule, knee: 0 }), 'knee: must be above 0'],
    [() => projector.reweight({ ...rule, penalties: [1] }), 'no l1 cost'],
    [() => projector.reweight({ ...rule, threshold: 2 }), 'threshold: needs a dct'],
    [() => projector.fill([1, NaN, 3], 2), 'axes'],
    [() => projector.read(new Float64Array(2)), 'into'],
    [() => projector.advance(-1), 'count'],
    [() => createProjector(problem, { rounds: { sweeps: 2, weight: 1 } }), 'weights are all 0'],
  ])
    await expect(call()).rejects.toThrow(message);
  expect([...(await projector.project()).x]).toEqual([0, 0.5, 1].map((value) => expect.closeTo(value, 3)));
});
