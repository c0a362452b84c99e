// Runs the shaders through wgpu, a second WebGPU implementation, in both tunings. `npm run test:wgpu` starts it in Deno.
import { project, projectMany } from '../dist/index.js';
import { errorOf } from './support/algebra.mjs';
import { boxBallCone, denoisingProblem, drawing, plantedProblem, withNoise } from './support/problems.mjs';
import { seeded } from './support/random.mjs';

const random = seeded(1);
const point = withNoise(drawing(32), 0.1);
const behind = (operator, cost = { type: 'l1', weight: 0.02 }) => ({ point, penalties: [{ operator, cost }] });
const onX = (set, length = 1024) => ({ point: random.vector(length), constraints: [{ set }] });
const problems = {
  ...Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8].map((seed) => [`planted ${seed}`, plantedProblem(seed, 4).problem])),
  'one-pass dense': boxBallCone(520, 300),
  'total variation': denoisingProblem(80),
  'block DCT': behind({ type: 'dct', blockSize: 8, offset: [3, 5] }),
  'whole DCT': behind({ type: 'dct' }),
  fourier: behind({ type: 'fourier' }, { type: 'group', groupSize: 2, weight: 0.02 }),
  wavelet: behind({ type: 'wavelet', name: 'db2', levels: 2 }),
  radon: behind({ type: 'radon', angles: [0, 30, 75, 140] }, { type: 'squares', weight: 0.01 }),
  convolution: behind({ type: 'convolution', kernel: { data: random.vector(20), shape: [4, 5] } }),
  nuclear: behind({ type: 'difference' }, { type: 'nuclear', rows: 32, weight: 0.1 }),
  sums: behind({ type: 'sum', axes: [0] }),
  psd: onX({ type: 'psd' }),
  'long groups': onX({ type: 'groupBall', groupSize: 100_000, radius: 100 }, 400_000),
  custom: onX({
    type: 'custom',
    project: (z) => z.map((value) => Math.max(value, 0)),
    wgsl: 'fn project(i: u32) -> f32 { return max(input[i], 0.0); }',
  }),
};

let failures = 0;
function judge(name, { backend, x }, expected, start) {
  const error = errorOf(x, expected.x, start);
  if (backend === 'webgpu' && error < 2e-3) return;
  failures++;
  console.error(`${name}: off by ${error} on ${backend}`);
}

for (const isFallbackAdapter of [true, false]) {
  const adapter = await navigator.gpu.requestAdapter();
  if (!adapter) throw new Error('no adapter: install a Vulkan driver, such as lavapipe');
  const tuning = isFallbackAdapter ? 'software' : 'hardware';
  const device = Object.defineProperty(await adapter.requestDevice(), 'adapterInfo', {
    value: { vendor: `tuned as ${tuning}`, isFallbackAdapter },
  });
  const [cpu, gpu] = ['cpu', 'webgpu'].map((backend) => ({
    backend,
    device,
    method: 'cyclic',
    maxIterations: 8,
    tolerance: 0,
    threads: 1,
  }));
  for (const [name, problem] of Object.entries(problems)) {
    judge(
      `${name}, ${tuning}`,
      await project(problem, gpu),
      await project(problem, cpu),
      problem.point.data ?? problem.point,
    );
  }
  const many = [boxBallCone(6, 10), { data: random.vector(50), shape: [5, 10] }];
  judge(`many points, ${tuning}`, await projectMany(...many, gpu), await projectMany(...many, cpu), many[1].data);
  console.log(
    `${adapter.info.description}, ${tuning} tuning: ${Object.keys(problems).length + 1} problems, ${failures} failures so far`,
  );
  device.destroy();
}
process.exit(Number(failures > 0));
