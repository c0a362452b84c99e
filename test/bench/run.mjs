// npm run bench -- [SECTION...] [--problem NAME_OR_FOLDER]... [--error E] [--tol T] [--cap SECONDS] [--side N] [--picture FILE] [--baseline CHECKOUT] [--json FILE]
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { createServer } from 'vite';
import { adapterInfo } from '../../dist/node.js';
import { coldStarts } from './cold.mjs';
import { dosePlans } from './dose.mjs';
import { finisher, sweepsToError } from './finisher.mjs';
import { handover } from './handover.mjs';
import { denoisers, jobs, video } from './jobs.mjs';
import { machineCode } from './machine-code/index.mjs';
import { markdownTable } from './measure.mjs';
import { models } from './models.mjs';
import { PROBLEMS } from './problems.mjs';
import { photographs, quality } from './quality.mjs';
import { coneOnDevice, scans } from './scans.mjs';
import { reading } from './reading.mjs';
import { concurrent, manyPoints, threads } from './threads.mjs';
import { solves } from './solves.mjs';
import { bundle, largest, scaling, warmStarts } from './sizes.mjs';
import { faintStars, subjects, temporal, wrongBlurs } from './subjects.mjs';
import { work } from './work.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    problem: { type: 'string', multiple: true },
    cap: { type: 'string', default: '90' },
    error: { type: 'string', default: '1e-3' },
    side: { type: 'string', default: '256' },
    tol: { type: 'string', default: '1e-4' },
    picture: { type: 'string' },
    baseline: { type: 'string' },
    json: { type: 'string' },
  },
});

async function fromSource(name) {
  const server = await createServer({ server: { middlewareMode: true, ws: false, watch: null }, logLevel: 'error' });
  const module = await server.ssrLoadModule('/test/bench/kernels.mjs').finally(() => server.close());
  return module[name]();
}

const SECTIONS = {
  solves: () =>
    solves({
      names: values.problem ?? Object.keys(PROBLEMS),
      capSeconds: Number(values.cap),
      error: Number(values.error),
    }),
  'gpu-kernels': () => fromSource('gpuKernels'),
  'cpu-kernels': () => fromSource('cpuKernels'),
  finisher,
  dose: dosePlans,
  models: () => models(values.problem),
  handover: () => handover(values.problem, Number(values.tol)),
  sweeps: () => sweepsToError(values.problem ?? [], Number(values.error)),
  work: () => work({ side: Number(values.side), names: values.problem }),
  scaling,
  largest,
  cold: () => coldStarts(values),
  warm: warmStarts,
  bundle,
  quality: () => quality(values.picture, values.baseline),
  jobs: () => jobs({ ...values, side: Number(values.side) }),
  denoisers: () => denoisers(values),
  video,
  'machine-code': machineCode,
  temporal,
  subjects,
  stars: faintStars,
  'wrong-blurs': wrongBlurs,
  photographs,
  scans: () => scans({ chosen: values.problem }),
  'cone-on-device': coneOnDevice,
  threads,
  concurrent,
  many: manyPoints,
  reading,
};
const NEED_ADAPTER = ['gpu-kernels', 'work', 'jobs', 'video', 'cone-on-device', 'machine-code', 'scaling', 'largest'];

if (!positionals.every((name) => name in SECTIONS)) {
  console.error(`sections: ${Object.keys(SECTIONS).join(', ')}`);
  process.exit(2);
}

const adapter = await adapterInfo().catch(() => null);
const report = { cpu: `${cpus()[0].model}, ${cpus().length} cores`, node: process.version, adapter, sections: {} };
console.log(`CPU: ${report.cpu}; Node ${report.node}`);
console.log(
  `Adapter: ${adapter?.name ?? 'none'}${adapter?.software ? ' (software: its times are no GPU figures)' : ''}`,
);
for (const name of positionals.length > 0 ? positionals : Object.keys(SECTIONS)) {
  if (!adapter && NEED_ADAPTER.includes(name)) {
    console.log(`\n## ${name}\n\nNot run: there is no WebGPU adapter.`);
    continue;
  }
  report.sections[name] = await SECTIONS[name]();
  console.log(`\n## ${name}\n\n${markdownTable(report.sections[name])}`);
}
if (values.json) writeFileSync(values.json, JSON.stringify(report, null, 2));
else console.log(`\n\`\`\`json\n${JSON.stringify(report)}\n\`\`\``);
// jax-js keeps its device, and with it the process, alive.
process.exit(0);
