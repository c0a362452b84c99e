// The CPU's sweeps on one thread and on all, beside OpenBLAS, and many points at once beside a loop.
import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { gaussianKernel } from '../../dist/imaging.js';
import { createProjector, project, projectMany } from '../../dist/node.js';
import { boxBallCone, denseOperator, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { race } from './measure.mjs';

const SWEEPS = 10;
const NUMPY = `
import numpy as np, sys, time
As = [np.random.rand(3000, 3000).astype(sys.argv[1]) for _ in range(3)]; x = As[0][0].copy(); times = []
for _ in range(31):
    start = time.perf_counter()
    for A in As: A.T @ (A @ x)
    times.append(time.perf_counter() - start)
print(1000 * sorted(times)[15])`;

/** The same six products through NumPy, where PYTHON or python3 has it. */
const openBlas = (type) => Number(spawnSync(process.env.PYTHON ?? 'python3', ['-c', NUMPY, type]).stdout) || undefined;

function problems() {
  const random = seeded(1);
  const dense = (Type) => ({
    point: random.vector(3000),
    constraints: [{ type: 'box', lower: -0.1, upper: 0.1 }, { type: 'ball', radius: 2 }, { type: 'cone' }].map(
      (set) => ({
        operator: { type: 'dense', matrix: new Type(9e6).map(() => (random.uniform() - 0.5) / 16) },
        set,
      }),
    ),
  });
  const behind = (side, operator) => ({
    point: withNoise(drawing(side), 0.1),
    penalties: [{ operator, cost: { type: 'l1', weight: 0.01 } }],
  });
  const angles = Array.from({ length: 90 }, (_, k) => 2 * k);
  return [
    ['three 3000² f32 matrices', () => dense(Float32Array), () => ({ 'OpenBLAS ms': openBlas('float32') })],
    ['the same, summed in f32', () => dense(Float32Array), () => ({ 'OpenBLAS ms': openBlas('float32') }), 'single'],
    ['three 3000² f64 matrices', () => dense(Float64Array), () => ({ 'OpenBLAS ms': openBlas('float64') })],
    [
      'radon 512², 90 views',
      () => behind(512, { type: 'radon', angles }),
      (ms) => ({ 'ns a pixel, view and product': (1e6 * ms) / (2 * 512 ** 2 * 90) }),
    ],
    [
      'convolution 1024², 9 × 9',
      () => behind(1024, { type: 'convolution', kernel: withNoise(gaussianKernel(1), 1e-4) }),
    ],
    ['block DCT 1024²', () => behind(1024, { type: 'dct', blockSize: 8 })],
  ];
}

export async function threads() {
  const rows = [];
  for (const [name, make, extra, precision] of problems()) {
    const problem = make();
    const projectors = [
      await createProjector(problem, { backend: 'cpu', precision, threads: 1 }),
      await createProjector(problem, { backend: 'cpu', precision }),
    ];
    // A short run is subtracted, which takes out the cost of starting and reading.
    const times = await race(
      projectors.flatMap((projector) => [2, 2 + SWEEPS].map((count) => () => projector.sweep(count))),
      5,
    );
    const [one, all] = [0, 2].map((at) => (times[at + 1] - times[at]) / SWEEPS);
    for (const projector of projectors) projector.destroy();
    rows.push({
      sweep: name,
      'ms, 1 thread': one,
      [`ms, ${availableParallelism()} threads`]: all,
      gain: one / all,
      ...extra?.(one),
    });
  }
  return rows;
}

export async function manyPoints() {
  const random = seeded(1);
  const points = Array.from({ length: 1000 }, () => random.vector(400));
  const rows = [];
  for (const set of [
    { type: 'box', lower: -0.5, upper: 0.5 },
    { type: 'ball', radius: 2 },
  ]) {
    const problem = { point: points[0], constraints: [{ operator: denseOperator(random, 200, 400), set }] };
    const projector = await createProjector(problem, { backend: 'cpu' });
    const loop = async () => {
      for (const point of points) await projector.project(point);
    };
    const [looped, together] = await race([loop, () => projectMany(problem, points, { backend: 'cpu' })], 1);
    rows.push({
      '1,000 points, 200 × 400': set.type,
      'loop ms': looped,
      'projectMany ms': together,
      gain: looped / together,
    });
  }
  return rows;
}

/** As in a server that is asked for many at once. */
export async function concurrent() {
  const problems = Array.from({ length: 24 }, (_, seed) => boxBallCone(500, 1000, seed));
  const solve = (threads) => (problem) => project(problem, { backend: 'cpu', threads });
  const inTurn = async () => {
    for (const problem of problems) await solve()(problem);
  };
  const times = await race(
    [inTurn, ...[undefined, 1].map((threads) => () => Promise.all(problems.map(solve(threads))))],
    3,
  );
  return ['one after another', 'at once', 'at once, threads: 1'].map((how, k) => ({ '24 solves': how, ms: times[k] }));
}
