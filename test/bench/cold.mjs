// The first solve in a fresh process, beside another built checkout. Loading the library is timed apart.
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { serialize } from 'node:v8';
import { boxBallCone, denseOperator } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { median } from './measure.mjs';
import { problemNamed } from './problems.mjs';

const TURNS = 7;
const CHILD = `
const problem = (await import('node:v8')).deserialize((await import('node:fs')).readFileSync(0));
const start = performance.now();
const { project } = await import(process.argv[1]);
const loaded = performance.now();
const { iterations } = await project(problem, { backend: 'cpu' });
console.log(JSON.stringify({ load: loaded - start, solve: performance.now() - loaded, iterations }));`;

const OWN = {
  'simplex behind 100 × 250': () => ({
    point: seeded(1).vector(250),
    constraints: [{ operator: denseOperator(seeded(2), 100, 250), set: { type: 'simplex' } }],
  }),
  'dense 3 × 20 × 50': () => boxBallCone(20, 50),
};
const USUAL = [
  'denoise 128²',
  'deblur 48²',
  'inpaint 64²',
  'tomography 48²',
  'colour 40 × 48',
  'dense 3 × 81 × 200',
  'dense 3 × 400 × 1000',
  ...Object.keys(OWN),
];

export async function coldStarts({ problem: names = USUAL, baseline }) {
  const entries = ['.', ...(baseline ? [baseline] : [])].map(
    (folder) => pathToFileURL(resolve(folder, 'dist/node.js')).href,
  );
  const rows = [];
  for (const name of names) {
    const input = serialize(OWN[name]?.() ?? (await problemNamed(name)));
    const runs = entries.map(() => []);
    for (let turn = 0; turn < TURNS; turn++)
      entries.forEach((entry, k) =>
        runs[k].push(
          JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', CHILD, entry], { input })),
        ),
      );
    const [own, other] = runs.map((each) =>
      Object.fromEntries(Object.keys(each[0]).map((key) => [key, median(each.map((run) => run[key]))])),
    );
    rows.push({
      problem: name,
      sweeps: own.iterations,
      'load ms': own.load,
      'solve ms': own.solve,
      ...(other && {
        'baseline sweeps': other.iterations,
        'baseline load ms': other.load,
        'baseline solve ms': other.solve,
        ratio: own.solve / other.solve,
      }),
    });
  }
  return rows;
}
