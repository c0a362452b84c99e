// The package as others get it, outside the checkout.
import { execFileSync, spawn } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchBrowser, serve } from '../support/browser.mjs';

const folder = mkdtempSync(join(tmpdir(), 'dykstra-package-'));
afterAll(() => rmSync(folder, { recursive: true }));

const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(NODE_ENV|VITEST|npm_(package|lifecycle))/.test(name)),
);
env.NEXT_TELEMETRY_DISABLED = '1';
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });
const tool = (name) => resolve('node_modules/.bin', name);
const SOLVE = `import { project } from 'dykstra-webgpu';
import { denoise } from 'dykstra-webgpu/imaging';
const { problem } = await denoise([[0, 1]], { totalVariation: 0.5 });
const solve = async (backend) => {
  const result = await project(problem, { backend });
  return [result.backend, result.status, ...Array.from(result.x, (value) => value.toFixed(2))].join(' ');
};`;

function appWith(name, ...install) {
  const app = join(folder, name);
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "type": "module", "private": true }');
  run(app, 'npm', 'install', '--prefer-offline', '--no-audit', ...install);
  return app;
}

const solveIn = (app, backend) =>
  run(app, process.execPath, '--input-type=module', '-e', `${SOLVE} console.log(await solve('${backend}'))`).trim();
const command = (app) => run(app, 'npx', 'dykstra', 'solve', resolve('demo/problems/portfolio.json'));

let app, tarball;
beforeAll(() => {
  // Packing in a copy keeps a rebuild from replacing dist under the other tests.
  const source = join(folder, 'source');
  for (const path of ['dist', 'types', 'package.json']) cpSync(path, join(source, path), { recursive: true });
  run(source, 'npm', 'pkg', 'delete', 'scripts');
  tarball = join(source, run(source, 'npm', 'pack', '--silent').trim());
  app = appWith('packed', tarball);
});

test('the tarball gives a working import, command and types', () => {
  expect(solveIn(app, 'webgpu')).toBe('webgpu solved 0.25 0.75');
  expect(command(app)).toMatch(/status +solved/);
  expect(run(app, 'npx', 'dykstra', 'bench', '--side', '16')).toMatch(
    /Copy bandwidth: [\d.]+ GB.*\| FFT \| [\d.]+ \|.*\| tomography/s,
  );
  expect(existsSync(join(app, 'node_modules/dykstra-webgpu/dist/problem.schema.json'))).toBe(true);
  writeFileSync(
    join(app, 'typed.ts'),
    `import { createProjector, loadProblem } from 'dykstra-webgpu';
     import { psnr } from 'dykstra-webgpu/imaging';
     import { minimize, squares, variable } from 'dykstra-webgpu/model';
     const u = variable([2]);
     export const values: Float64Array = (await minimize(squares(u.minus(1)), u.atMost(0))).value(u).data;
     import { decodeArray } from 'dykstra-webgpu/io';
     await using projector = await createProjector(await loadProblem('p.json'));
     psnr((await projector.project()).x, (await decodeArray(new Uint8Array(), 'a.npy')).data);
     // @ts-expect-error
     await projector.project(0, { tolerance: 'tight' });`,
  );
  expect(
    run(
      app,
      tool('tsc'),
      '--noEmit',
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--target',
      'es2022',
      'typed.ts',
    ),
  ).toBe('');
});

test('publint finds nothing, and Jest runs it with one setting', () => {
  expect(run(join(folder, 'source'), tool('publint'), '--strict')).toMatch(/All good/);
  writeFileSync(
    join(app, 'solve.test.js'),
    `${SOLVE} test('solves', async () => expect(await solve('cpu')).toBe('cpu solved 0.25 0.75'));
    test('reads typed arrays and files', async () => {
      const { decodeArray, encodeArray } = await import('dykstra-webgpu/io');
      const point = await decodeArray(encodeArray({ data: new Float64Array(900).fill(1), shape: [30, 30] }, 'a.png'), 'a.png');
      expect((await project({ point, constraints: [{ set: { type: 'ball', radius: 3 } }] })).x[0]).toBeCloseTo(0.1);
    });`,
  );
  expect(() =>
    run(app, process.execPath, '--experimental-vm-modules', tool('jest'), '--watchman=false', 'solve.test.js'),
  ).not.toThrow();
});

test.each([
  ['Vite', 'vite build --base ./'],
  ['webpack', 'webpack ./main.js --mode production --output-path dist --no-performance'],
  ['esbuild', 'esbuild main.js --bundle --format=esm --outdir=dist'],
])('a fresh %s app solves on WebGPU with no configuration', async (name, line) => {
  const html = '<script type="module" src="./main.js"></script>';
  const [bundler, ...args] = line.split(' ');
  rmSync(join(app, 'dist'), { recursive: true, force: true });
  writeFileSync(join(app, 'index.html'), html);
  writeFileSync(
    join(app, 'main.js'),
    `import { encodeArray } from 'dykstra-webgpu/io'; ${SOLVE} document.body.innerHTML = '<p>' + (await solve('webgpu')) + ' ' + encodeArray(problem.point, 'a.png')[0];`,
  );
  expect(run(app, tool(bundler), ...args)).not.toMatch(/externalized|Can't resolve|Critical/);
  if (name !== 'Vite') writeFileSync(join(app, 'dist/index.html'), html);
  const [site, browser] = await Promise.all([serve(join(app, 'dist')), launchBrowser()]);
  try {
    const page = await browser.newPage();
    await page.goto(site.url);
    expect(await page.textContent('p')).toBe('webgpu solved 0.25 0.75 137');
  } finally {
    await browser.close();
    site.close();
  }
});

test('where a page may start no workers, it says that it used one thread', async () => {
  const script = `import { project } from 'dykstra-webgpu';
    const { status, adapter } = await project({ point: 2, shape: [600_000], constraints: [{ set: { type: 'box', upper: 1 } }] }, { backend: 'cpu', threads: 2 });
    document.body.innerHTML = '<p>' + status + ' ' + (adapter.threads ?? 1);`;
  writeFileSync(join(app, 'threads.js'), script);
  run(app, tool('esbuild'), 'threads.js', '--bundle', '--format=esm', '--outdir=threads');
  writeFileSync(join(app, 'threads/index.html'), '<script type="module" src="./threads.js"></script>');
  const browser = await launchBrowser({ webgpu: false });
  try {
    for (const [sources, expected] of [
      ['blob:', 'solved 2'],
      ["'none'", 'solved 1'],
    ]) {
      const [site, page] = [
        await serve(join(app, 'threads'), { 'content-security-policy': `worker-src ${sources}` }),
        await browser.newPage(),
      ];
      await page.goto(site.url);
      expect(await page.textContent('p').finally(site.close)).toBe(expected);
    }
  } finally {
    await browser.close();
  }
});

test('Next.js builds a route and a client page with no configuration, and the route solves on WebGPU', async () => {
  const next = appWith('next', tarball, 'next@16', 'react@19', 'react-dom@19');
  const files = {
    'layout.js': 'export default ({ children }) => <html><body>{children}</body></html>;',
    'page.js': `'use client'; import { project } from 'dykstra-webgpu'; import { removeNoise } from 'dykstra-webgpu/imaging';
      export default () => <button onClick={() => removeNoise([1, 2]).then(project)}>Solve</button>;`,
    'solve/route.js': `${SOLVE} export const GET = async () => new Response(await solve('webgpu'));`,
  };
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(next, 'app', name)), { recursive: true });
    writeFileSync(join(next, 'app', name), text);
  }
  const bin = join(next, 'node_modules/next/dist/bin/next');
  expect(run(next, process.execPath, bin, 'build')).toMatch(/Compiled successfully/);
  const server = spawn(process.execPath, [bin, 'start', '--hostname', '127.0.0.1', '--port', '0'], { cwd: next, env });
  try {
    let said = '';
    server.stdout.on('data', (text) => (said += text));
    await expect.poll(() => said, { timeout: 60_000 }).toMatch(/Ready/);
    expect(await (await fetch(`${/http:\/\/127\.0\.0\.1:\d+/.exec(said)[0]}/solve`)).text()).toBe(
      'webgpu solved 0.25 0.75',
    );
  } finally {
    server.kill('SIGKILL');
  }
}, 300_000);

test('a git URL installs, and the CPU backend runs without Dawn', () => {
  const repository = join(folder, 'repository');
  for (const path of [
    'src',
    'shaders',
    'package.json',
    'package-lock.json',
    'tsconfig.json',
    'vite.config.ts',
    '.gitignore',
  ]) {
    cpSync(path, join(repository, path), { recursive: true });
  }
  const git = (...args) =>
    run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args);
  git('init');
  git('add', '.');
  git('commit', '--no-gpg-sign', '-m', 'Snapshot');
  const fromGit = appWith('cloned', `git+file://${repository}`);
  rmSync(join(fromGit, 'node_modules/webgpu'), { recursive: true });
  expect(solveIn(fromGit, 'auto')).toBe('cpu solved 0.25 0.75');
  expect(command(fromGit)).toMatch(/status +solved/);
  expect(run(fromGit, 'npx', 'dykstra', 'info')).toMatch(/Dawn\) did not load/);
}, 240_000);
