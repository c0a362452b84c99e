// The kernels that only large problems or real GPUs use.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { describeDevice } from '../../src/gpu/device.js';
import { tuningFor } from '../../src/gpu/tuning.js';
import { applyAdjoint, applyOperator, createProjector, project } from '../../src/node.js';
import { readOperator } from '../../src/problem/operators.js';
import { distance, errorOf, norm } from '../support/algebra.mjs';
import { countWork, isOnLlvmpipe, newDevice, posingAsHardware } from '../support/devices.mjs';
import { gpuProducts } from '../support/gpu-products.mjs';
import { boxBallCone, denseOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const [device, hardware] = [await newDevice(), posingAsHardware(await newDevice())];
const random = seeded(3);
const FEW = { tolerance: 0, maxIterations: 12, finisher: 'off' };
const inNode = (script) =>
  spawnSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8', timeout: 60_000 });

test.each(['cyclic', 'accelerated'])('one pass over a matrix gives the iterates of two, under %s', async (method) => {
  const problem = boxBallCone(530, 520);
  const asSparse = {
    ...problem,
    constraints: problem.constraints.map((each) => ({ ...each, operator: { ...each.operator, type: 'sparse' } })),
  };
  problem.constraints[1].set = asSparse.constraints[1].set = {
    type: 'ball',
    radius: 3,
    center: random.vector(530).map((value) => value / 9),
  };
  const options = { ...FEW, method, maxIterations: method === 'cyclic' ? 4 : 12 };
  const { x } = await project(asSparse, { backend: 'cpu', ...options });
  expect(errorOf((await project(problem, { backend: 'cpu', ...options })).x, x, problem.point)).toBeLessThan(1e-9);
});

test.each([
  [[21, 37], [4, 5], 'reflect'],
  [[21, 37, 3], [3, 6], 'periodic'],
  [[9, 10, 11], [3, 2, 5], 'zero'],
  [[3, 4], [7, 7], 'reflect'],
  [[12, 9], [70, 70], 'zero'],
])('a convolution of %j by %j (%s) is right in tiles and in pieces', async (shape, taps, boundary) => {
  const input = {
    type: 'convolution',
    boundary,
    kernel: { data: random.vector(taps.reduce((a, b) => a * b)), shape: taps },
  };
  const { operator } = readOperator(input, shape, 'operator');
  const x = random.vector(operator.cols);
  const products = await gpuProducts(hardware, tuningFor(hardware), operator, x, x);
  const expected = {
    forward: applyOperator(input, { data: x, shape }).data,
    adjoint: applyAdjoint(input, x, shape).data,
  };
  for (const key of ['forward', 'adjoint'])
    expect(distance(await products[key](), expected[key]) / norm(expected[key])).toBeLessThan(1e-5);
  products.destroy();
});

test.each([
  [4, isOnLlvmpipe ? 100_000 : 10_000],
  [30, 70],
])('a groupBall of %i groups of %i agrees with the CPU', async (groups, groupSize) => {
  const problem = {
    point: random.vector(groups * groupSize),
    constraints: [{ set: { type: 'groupBall', groupSize, radius: 100 } }],
  };
  const [gpu, cpu] = [
    await project(problem, { backend: 'webgpu', device }),
    await project(problem, { backend: 'cpu' }),
  ];
  expect([gpu.status, errorOf(gpu.x, cpu.x, problem.point) < 1e-5]).toEqual(['solved', true]);
});

test('set-up reads back once, however many matrices there are, and takes them from shared memory', async () => {
  const own = await newDevice();
  const counts = countWork(own);
  const shared = new Float32Array(new SharedArrayBuffer(4 * 24));
  shared.set(random.vector(24));
  const operators = [
    { type: 'dense', matrix: shared },
    ...Array.from({ length: 20 }, () => denseOperator(random, 3, 8)),
  ];
  const problem = {
    point: random.vector(8),
    constraints: operators.map((operator) => ({ operator, set: { type: 'ball', radius: 0.5 } })),
  };
  const projector = await createProjector(problem, { backend: 'webgpu', device: own });
  expect(counts.readbacks).toBe(1);
  expect(
    errorOf((await projector.project()).x, (await project(problem, { tolerance: 1e-8 })).x, problem.point),
  ).toBeLessThan(5e-3);
});

test("Windows' software adapter is known for one", () => {
  expect(
    describeDevice({ adapterInfo: { vendor: 'microsoft', device: 'microsoft-basic-render-driver' } }).software,
  ).toBe(true);
});

test('a driver that miscompiles is refused, and auto goes to the CPU', async () => {
  const broken = posingAsHardware(await newDevice());
  const compile = broken.createShaderModule.bind(broken);
  broken.createShaderModule = ({ code }) => compile({ code: code.replace('a.xyz + b.xyz', 'a.xyz') });
  const problem = boxBallCone(700, 800);
  await expect(project(problem, { backend: 'webgpu', device: broken })).rejects.toMatchObject({
    name: 'BackendError',
    code: 'self-check',
  });
  expect(await project(problem, { device: broken })).toMatchObject({
    status: 'solved',
    backend: 'cpu',
    backendReason: expect.stringMatching(/self-check/),
  });
});

test('a worker can be terminated as soon as it has its result', () => {
  const job = `import('${new URL('../../dist/node.js', import.meta.url)}').then(async ({ project }) => {
    const { status } = await project({ point: [3, 4], constraints: [{ set: { type: 'ball', radius: 1 } }] }, { backend: 'webgpu' });
    require('node:worker_threads').parentPort.postMessage(status);
  })`;
  const { status, stdout } = inNode(`import { Worker } from 'node:worker_threads';
    const worker = new Worker(${JSON.stringify(job)}, { eval: true, execArgv: [] });
    worker.once('message', (message) => worker.terminate().then(() => console.log(message)));`);
  expect([status, stdout]).toEqual([0, 'solved\n']);
});
