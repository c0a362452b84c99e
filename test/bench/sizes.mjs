// Counts that predict hardware speed, growth with size, warm starts and the bundle.
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { denoise as denoiseJob } from '../../dist/imaging.js';
import { createProjector, project } from '../../dist/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { countWork, newDevice, posingAsHardware } from '../support/devices.mjs';
import { boxBallCone, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { denoise, PROBLEMS } from './problems.mjs';

const MIB = 2 ** 20;

async function counted(problem, options, matrixSize, limits) {
  const device = await newDevice(limits);
  if (matrixSize !== undefined) {
    // The self-check runs once a device, and is no part of a problem's work.
    await project({ point: [0], constraints: [] }, { backend: 'webgpu', device: posingAsHardware(device) });
  }
  const counts = countWork(device, matrixSize);
  const projector = await createProjector(problem, { backend: 'webgpu', device, ...options });
  const setup = { ...counts };
  const result = await projector.project();
  projector.destroy();
  device.destroy();
  return {
    result,
    setup,
    peakBytes: counts.peakBytes,
    perSweep: (key) => (counts[key] - setup[key]) / result.iterations,
  };
}

function correlationProblem(order) {
  const random = seeded(1);
  const diagonal = new Float64Array(order ** 2).map((_, i) => Number(i % (order + 1) === 0));
  return {
    point: { data: random.vector(order ** 2), shape: [order, order] },
    constraints: [
      { set: { type: 'psd' } },
      { operator: { type: 'select', mask: diagonal }, set: { type: 'point', value: 1 } },
    ],
  };
}

/** Whole solves with the kernels meant for hardware: the checks, and reading the result, are included. */
export async function work() {
  const matrixSize = 4 * 1000 * 1000;
  const problem = boxBallCone(1000, 1000);
  problem.constraints[1].set.p = 2;
  const dense = await counted(problem, { tolerance: 1e-5 }, matrixSize);
  const image = await counted(denoise(128), {}, 0);
  const psd = [
    await counted(correlationProblem(64), { maxIterations: 32 }, 0),
    await counted(correlationProblem(128), { maxIterations: 16 }, 0),
  ];
  const common = ({ result, setup, perSweep }) => ({
    sweeps: result.iterations,
    'dispatches a sweep': perSweep('dispatches'),
    'readbacks a sweep': perSweep('readbacks'),
    'set-up readbacks': setup.readbacks,
  });
  return [
    ...psd.map((run) => ({ problem: `psd of order ${run.result.shape[0]}`, ...common(run) })),
    { problem: 'total variation 128²', ...common(image) },
    {
      problem: 'dense 3 × 1000 × 1000',
      ...common(dense),
      'matrix reads a sweep': dense.perSweep('matrixBytes') / (3 * matrixSize),
      'memory / matrices': dense.peakBytes / (3 * matrixSize),
    },
  ];
}

const sweepMs = ({ seconds, setupSeconds, iterations }) => (1000 * (seconds - setupSeconds)) / iterations;

export async function scaling() {
  const rows = [];
  for (const side of [256, 512, 1024]) {
    console.error(`scaling: ${side}²`);
    const { problem } = await denoiseJob(withNoise(drawing(side), 0.1));
    const [cpu, gpu] = [await project(problem, { backend: 'cpu' }), await counted(problem)];
    rows.push({
      image: `${side}²`,
      'CPU sweeps': `${cpu.iterations} (${cpu.status})`,
      'CPU ms a sweep': sweepMs(cpu),
      'WebGPU sweeps': `${gpu.result.iterations} (${gpu.result.status})`,
      'WebGPU ms a sweep': sweepMs(gpu.result),
      'device MiB': gpu.peakBytes / MIB,
    });
  }
  return rows;
}

/** Two cyclic sweeps on each backend must agree. */
export async function largest() {
  const rows = [];
  const offered = ({ maxStorageBufferBindingSize, maxBufferSize }) => ({ maxStorageBufferBindingSize, maxBufferSize });
  for (const [shape, limits] of [[[4096, 4096]], [[256, 256, 256], offered]]) {
    console.error(`largest: ${shape.join(' × ')}`);
    const random = seeded(1);
    const image = { data: new Float64Array(2 ** 24).map(() => random.uniform()), shape };
    const { problem } = await denoiseJob(image, { noise: 0.3, totalVariation: 1e6 });
    const options = { method: 'cyclic', maxIterations: 2 };
    const [cpu, gpu] = [
      await project(problem, { backend: 'cpu', ...options }),
      await counted(problem, options, undefined, limits),
    ];
    rows.push({
      shape: shape.join(' × '),
      limits: limits ? "the adapter's" : 'default',
      '‖GPU − CPU‖ / ‖x‖': (distance(gpu.result.x, cpu.x) / norm(cpu.x)).toExponential(1),
      'device MiB': gpu.peakBytes / MIB,
    });
  }
  return rows;
}

export async function warmStarts() {
  const rows = [];
  for (const name of ['denoise 128²', 'deblur 48²', 'inpaint 64²', 'dense 3 × 400 × 1000']) {
    const problem = PROBLEMS[name]();
    const projector = await createProjector(problem, { backend: 'cpu' });
    const { distance: delta, shape, x } = await projector.project();
    const row = { problem: name };
    for (const share of [1e-3, 1e-2]) {
      const moved = withNoise(
        { data: problem.point.data ?? problem.point, shape },
        (share * delta) / Math.sqrt(x.length),
        9,
      );
      const warm = await projector.project(moved, { warmStart: true });
      row.cold = (await projector.project()).iterations;
      row[`warm, moved ${100 * share}% of the distance`] = warm.iterations;
    }
    rows.push(row);
  }
  return rows;
}

/** An app's own build, minified: what a page loads at once, and the parts that load when they are needed. */
export async function bundle() {
  const rolldownOptions = { input: 'dist/index.js', preserveEntrySignatures: 'strict' };
  const { output } = await build({ configFile: false, logLevel: 'silent', build: { write: false, rolldownOptions } });
  const first = new Set(
    output.filter(({ isEntry }) => isEntry).flatMap(({ fileName, imports }) => [fileName, ...imports]),
  );
  const size = (chunks) => chunks.reduce((total, { code }) => total + gzipSync(code).length / 1000, 0);
  return [
    {
      part: 'the solver, WebAssembly included',
      'kB gzipped': size(output.filter(({ fileName }) => first.has(fileName))),
    },
    { part: 'loaded when needed', 'kB gzipped': size(output.filter(({ fileName }) => !first.has(fileName))) },
  ];
}
