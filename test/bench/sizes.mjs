// Growth with size, warm starts and the bundle.
import { gzipSync } from 'node:zlib';
import { build } from 'vite';
import { denoise as denoiseJob } from '../../dist/imaging.js';
import { createProjector, project } from '../../dist/node.js';
import { distance, norm } from '../support/algebra.mjs';
import { countWork, newDevice } from '../support/devices.mjs';
import { drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { PROBLEMS } from './problems.mjs';

const MIB = 2 ** 20;

async function counted(problem, options, limits) {
  const device = await newDevice(limits);
  const counts = countWork(device);
  const result = await project(problem, { backend: 'webgpu', device, ...options });
  device.destroy();
  return { result, peakBytes: counts.peakBytes };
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
      await counted(problem, options, limits),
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
