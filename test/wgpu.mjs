// Runs the shaders through wgpu, a second WebGPU implementation, in both tunings. `npm run test:wgpu` starts it in Deno.
import { project, projectMany } from '../dist/index.js';
import { errorOf } from './support/algebra.mjs';
import { hardwareProblems, manyPoints } from './support/hardware.mjs';
import { drawing, plantedProblem, withNoise } from './support/problems.mjs';
import { seeded } from './support/random.mjs';

const random = seeded(1);
const point = withNoise(drawing(32), 0.1);
const behind = (operator, cost = { type: 'l1', weight: 0.02 }) => ({ point, penalties: [{ operator, cost }] });
const onX = (set, length = 1024) => ({ point: random.vector(length), constraints: [{ set }] });
const problems = {
  ...Object.fromEntries([1, 2, 3, 4, 5, 6, 7, 8].map((seed) => [`planted ${seed}`, plantedProblem(seed, 4).problem])),
  ...hardwareProblems(),
  'whole DCT': behind({ type: 'dct' }),
  'a curved cost': behind({ type: 'difference' }, { type: 'huber', delta: 0.1, weight: 0.3 }),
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
  // Mesa 22's lavapipe crashes in its own code on the tiled A of a batch. It gets that kernel only when it poses as hardware.
  const many = manyPoints(15);
  judge(`many points, ${tuning}`, await projectMany(...many, gpu), await projectMany(...many, cpu), many[1].data);
  console.log(
    `${adapter.info.description}, ${tuning} tuning: ${Object.keys(problems).length + 1} problems, ${failures} failures so far`,
  );
  device.destroy();
}
process.exit(Number(failures > 0));
