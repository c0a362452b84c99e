import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, rename, writeFile } from 'node:fs/promises';
import { builtinModules } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'vite';
import { defineConfig, type ViteUserConfig } from 'vitest/config';
import manifest from './package.json' with { type: 'json' };
import { problemSchema } from './src/problem/schema.js';

const path = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** An entry named single.ts is built for f32. */
async function compileAssembly(entry: string): Promise<string> {
  const { main } = await import('assemblyscript/asc');
  const flags = `--outFile kernels.wasm -O3 --runtime stub --enable simd --importMemory --noAssert --disableWarning 112
    --use SINGLE=${Number(basename(entry) === 'single.ts')}`.split(/\s+/);
  let binary = '';
  const { error, stderr } = await main([entry, ...flags], {
    writeFile: (_, contents) => void (binary = Buffer.from(contents).toString('hex')),
  });
  if (error) throw new Error(stderr.toString());
  return binary;
}

/** Where the entry's binary is kept between builds. The name changes with anything that the binary depends on. */
async function cacheFileOf(entry: string): Promise<string> {
  const sources = (await readdir(dirname(entry), { recursive: true })).filter((name) => name.endsWith('.ts'));
  const inputs = [
    ...sources.sort().map((name) => join(dirname(entry), name)),
    path('vite.config.ts'),
    path('package-lock.json'),
  ];
  const hash = createHash('sha256').update(entry);
  for (const file of inputs) hash.update(await readFile(file));
  return path(`node_modules/.cache/assembly/${hash.digest('hex')}`);
}

/** Turns `name.ts?wasm` into a module that exports the binary in hexadecimal, which compresses better than base64. */
function assemblyScript(): Plugin {
  return {
    name: 'assemblyscript',
    enforce: 'pre',
    async load(id) {
      if (!id.endsWith('.ts?wasm')) return undefined;
      const entry = id.replace('?wasm', '');
      const cached = await cacheFileOf(entry);
      if (!existsSync(cached)) {
        await mkdir(dirname(cached), { recursive: true });
        // Several builds may run at once.
        await writeFile(`${cached}.${process.pid}`, await compileAssembly(entry));
        await rename(`${cached}.${process.pid}`, cached);
      }
      return `export default '${await readFile(cached, 'utf8')}';`;
    },
  };
}

/** Shaders ship as text, so their comments and indentation are dropped. */
const leanShaders: Plugin = {
  name: 'lean-shaders',
  enforce: 'pre',
  async load(id) {
    if (!id.endsWith('.wgsl?raw')) return undefined;
    const file = id.replace('?raw', '');
    this.addWatchFile(file);
    const code = (await readFile(file, 'utf8')).replace(/\/\/.*/g, '').replace(/\s+/g, ' ');
    return `export default ${JSON.stringify(code)};`;
  },
};

const schemaFile: Plugin = {
  name: 'problem-schema',
  generateBundle() {
    this.emitFile({ type: 'asset', fileName: 'problem.schema.json', source: JSON.stringify(problemSchema(), null, 2) });
  },
};

const alias = {
  'dykstra-webgpu/imaging': path('src/imaging/index.ts'),
  'dykstra-webgpu/model': path('src/model/index.ts'),
  'dykstra-webgpu/bench': path('src/bench/index.ts'),
  'dykstra-webgpu/io': path('src/io/index.ts'),
  'dykstra-webgpu': path('src/index.ts'),
};

/** An isolated page may share memory, which the CPU's threads need. */
const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

const demo: ViteUserConfig = {
  server: { headers },
  preview: { headers },
  root: 'demo',
  base: './',
  plugins: [assemblyScript()],
  resolve: { alias },
  worker: { format: 'es', plugins: () => [assemblyScript()] },
  // Found only inside the worker, these would otherwise reload the page on first use.
  optimizeDeps: {
    include: ['fast-png', 'fflate', 'geotiff', 'jpeg-js', 'nifti-reader-js', 'papaparse', 'uplot', 'zstddec'],
  },
  build: {
    outDir: '../dist-demo',
    emptyOutDir: true,
    rolldownOptions: { checks: { pluginTimings: false } },
    target: 'es2022',
  },
};

const library: ViteUserConfig = {
  plugins: [assemblyScript(), leanShaders, schemaFile],
  build: {
    target: 'es2022',
    minify: false,
    lib: {
      formats: ['es'],
      entry: {
        index: 'src/index.ts',
        node: 'src/node.ts',
        imaging: 'src/imaging/index.ts',
        io: 'src/io/index.ts',
        model: 'src/model/index.ts',
        'node-model': 'src/node-model.ts',
        bench: 'src/bench/index.ts',
        cli: 'src/cli/main.ts',
      },
    },
    rolldownOptions: {
      external: [
        /^node:/,
        'h5wasm/node',
        ...builtinModules,
        ...Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
      ],
      checks: { pluginTimings: false },
      output: {
        chunkFileNames: 'chunks/[name]-[hash].js',
        // Node takes a millisecond for each file that it loads, so what every solve needs stays in two.
        codeSplitting: {
          groups: [
            { name: 'problem', test: /src[\\/](base|problem)[\\/]/ },
            { name: 'solver', test: /src[\\/]index\.ts$/ },
          ],
        },
      },
    },
  },
  test: {
    include: ['test/**/*.test.ts'],
    // Dawn is reported to crash in worker threads.
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
};

export default defineConfig(({ mode }) => (mode === 'demo' ? demo : library));
