// The pool of helper threads, in this process and in fresh ones.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { cpuQuota } from '../../src/cpu/simd/cores.js';
import { createProjector, project } from '../../src/node.js';
import { distance } from '../support/algebra.mjs';
import { boxBallCone, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';

const random = seeded(3);
const FEW = { tolerance: 0, maxIterations: 12, finisher: 'off' };

/** What the script prints as JSON. It sees each helper that is started in `workers`. */
function inNode(script, flags = []) {
  const opening = `import { createProjector, project } from './dist/node.js';
    import { boxBallCone } from './test/support/problems.mjs';
    const [workers, alive] = [[], new Set()];
    process.on('worker', (worker) => (workers.push(worker), alive.add(worker.on('exit', () => alive.delete(worker)))));
    const [problem, options] = [boxBallCone(700, 800), { backend: 'cpu', threads: 2, tolerance: 0, maxIterations: 60, finisher: 'off' }];
    const pause = () => new Promise((resolve) => setTimeout(resolve, 20));
    const say = (...facts) => console.log(JSON.stringify(facts));`;
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [...flags, '--input-type=module', '-e', opening + script],
    { encoding: 'utf8', timeout: 60_000 },
  );
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const point = withNoise(drawing(300), 0.1);
const behind = (operator) => ({ point, penalties: [{ operator, cost: { type: 'l1', weight: 0.01 } }] });

test.each([
  ['dense', boxBallCone(700, 800)],
  ['radon', behind({ type: 'radon', angles: [0, 20, 50, 90, 130, 170] })],
  ['convolution', behind({ type: 'convolution', kernel: { data: random.vector(25), shape: [5, 5] } })],
  ['block DCT', behind({ type: 'dct', blockSize: 8 })],
])('a %s answer does not depend on their number', async (_, problem) => {
  const alone = await createProjector(problem, { backend: 'cpu', threads: 1, ...FEW });
  const projector = await createProjector(problem, { backend: 'cpu', threads: 3, ...FEW });
  // The helpers have started by the later rounds.
  for (let round = 0; round < 4; round++) {
    const { x, adapter } = await projector.project();
    expect([adapter.threads, distance(x, (await alone.project()).x)]).toEqual([3, 0]);
  }
  projector.destroy();
  alone.destroy();
});

test('a small problem starts none, solves at once share them, and Node exits by itself', async () => {
  expect((await project(boxBallCone(20, 30), { threads: 4 })).adapter.threads).toBeUndefined();
  const script = `const results = await Promise.all([1, 2, 3, 4, 5, 6].map((seed) => project(boxBallCone(700, 800, seed), options)));
    const alone = await project(boxBallCone(700, 800, 6), { ...options, threads: 1 });
    say(workers.length, results[0].adapter.threads, String(alone.x) === String(results[5].x));`;
  expect(inNode(script)).toEqual([1, 2, true]);
});

test('a projector that is dropped gives up its threads', () => {
  const script = `await (async () => {
      const projector = await createProjector(problem, options);
      while (workers.length === 0) await projector.project();
    })();
    for (let turn = 0; turn < 200 && alive.size > 0; turn++) await pause(gc());
    say(workers.length, alive.size);`;
  expect(inNode(script, ['--expose-gc'])).toEqual([1, 0]);
});

test('a helper that dies between loops is replaced, and one that dies in a loop gives an error', () => {
  const script = `const threads = process.getBuiltinModule('node:worker_threads');
    const { x } = await project(problem, { ...options, threads: 1 });
    while (workers.length === 0) await project(problem, options);
    await workers[0].terminate();
    const { Worker } = threads;
    threads.Worker = function (code, settings) {
      threads.Worker = Worker;
      return new Worker(code.replace('const parts =', 'process.exit(); const parts ='), settings);
    };
    let error;
    while (!error) await project(problem, options).catch((failure) => (error = failure));
    say(error.name, error.message, String((await project(problem, options)).x) === String(x));`;
  expect(inNode(script)).toEqual(['BackendError', expect.stringMatching(/helper thread died/), true]);
});

test.each([
  ['no limit', { '/proc/self/cgroup': '0::/\n', '/sys/fs/cgroup/cpu.max': 'max 100000\n' }, Infinity],
  ['a container', { '/proc/self/cgroup': '0::/\n', '/sys/fs/cgroup/cpu.max': '150000 100000\n' }, 1.5],
  [
    'a service in a slice',
    {
      '/proc/self/cgroup': '0::/a.slice/b\n',
      '/sys/fs/cgroup/a.slice/cpu.max': '200000 100000',
      '/sys/fs/cgroup/a.slice/b/cpu.max': '400000 100000',
    },
    2,
  ],
  [
    'version 1',
    {
      '/proc/self/cgroup': '5:cpuset:/x\n4:cpu,cpuacct:/docker/abc\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '300000\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000\n',
    },
    3,
  ],
  [
    'version 1 with no limit',
    {
      '/proc/self/cgroup': '4:cpu:/\n',
      '/sys/fs/cgroup/cpu/cpu.cfs_quota_us': '-1',
      '/sys/fs/cgroup/cpu/cpu.cfs_period_us': '100000',
    },
    Infinity,
  ],
  ['another system', {}, Infinity],
])('the CPU quota of %s is read', (_, files, quota) => expect(cpuQuota((path) => files[path] ?? '')).toBe(quota));
