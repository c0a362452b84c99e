// Least-violation plans on one thread, beside SciPy's L-BFGS-B (Debian: python3-scipy).
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { pencilBeams, PRESCRIPTION } from '../../demo/examples/data/pencil-beams.mjs';
import { applyOperator, project, writeArrayFile } from '../../dist/node.js';
import { inOwnProcess, median } from './measure.mjs';

const SMALL = { radius: 28.85, beams: 15, beamlets: 35 };
const LARGE = { radius: 55.3, beams: 19, beamlets: 56 };
const PLANS = {
  usual: [SMALL, PRESCRIPTION],
  large: [LARGE, PRESCRIPTION],
  'just infeasible': [SMALL, { ...PRESCRIPTION, core: { upper: 3.5 }, body: { upper: 60 } }],
};
const NEAR = 1.001;
const RUNS = 3;

function planOf(name) {
  const [geometry, bounds] = PLANS[name];
  const doses = pencilBeams(geometry);
  const constraints = Object.entries(doses).map(([structure, matrix]) => ({
    operator: { type: 'dense', matrix },
    set: { type: 'box', ...bounds[structure] },
  }));
  const problem = {
    point: 0,
    shape: [doses.core.shape[1]],
    constraints: [...constraints, { set: { type: 'box', lower: 0 } }],
  };
  const solve = (more) => project(problem, { backend: 'cpu', threads: 1, leastViolation: true, ...more });
  return { constraints, solve };
}

const violationAt = (constraints, x) =>
  constraints.reduce((total, { operator, set: { lower = -Infinity, upper } }) => {
    const { data } = applyOperator(operator, x);
    return data.reduce((sum, dose) => sum + 0.5 * Math.max(lower - dose, dose - upper, 0) ** 2, total);
  }, 0);

async function peerTraces(constraints) {
  const folder = mkdtempSync(join(tmpdir(), 'dykstra-dose-'));
  try {
    const plan = constraints.map(({ set }, k) => ({ ...set, matrix: join(folder, `${k}.npy`) }));
    for (const [k, { operator }] of constraints.entries()) await writeArrayFile(plan[k].matrix, operator.matrix);
    writeFileSync(join(folder, 'plan.json'), JSON.stringify(plan));
    const args = [fileURLToPath(new URL('lbfgsb.py', import.meta.url)), join(folder, 'plan.json')];
    const env = { ...process.env, OPENBLAS_NUM_THREADS: '1' };
    return Array.from({ length: RUNS }, () => JSON.parse(execFileSync(process.env.PYTHON ?? 'python3', args, { env })));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function firstCall(name, maxIterations) {
  return { seconds: (await planOf(name).solve({ maxIterations })).seconds };
}

export async function dosePlans() {
  const rows = [];
  for (const name of Object.keys(PLANS)) {
    const { constraints, solve } = planOf(name);
    const [checks, traces] = [[], await peerTraces(constraints)];
    const onProgress = ({ iterations, stage }, peek) =>
      stage ?? checks.push(peek().then(({ x }) => ({ iterations, x })));
    await solve({ onProgress });
    const whole = await solve();
    const aim = NEAR * Math.min(whole.objective, ...traces[0].map(([, value]) => value));
    // Where the finisher gets there first, the whole solve counts.
    const sweeps = (await Promise.all(checks)).find(({ x }) => violationAt(constraints, x) <= aim)?.iterations;
    const times = [];
    while (times.length < RUNS) times.push((await solve({ maxIterations: sweeps })).seconds);
    rows.push({
      plan: `${name}, ${constraints.reduce((count, { operator }) => count + operator.matrix.shape[0], 0)} × ${whole.x.length}`,
      'sweeps to 0.1%': sweeps,
      seconds: median(times),
      'as a first call': inOwnProcess(import.meta.url, 'firstCall', name, sweeps ?? 1e6).seconds,
      'L-BFGS-B to 0.1%': median(traces.map((trace) => trace.find(([, value]) => value <= aim)?.[0] ?? Infinity)),
      status: whole.status,
      'seconds to the end': whole.seconds,
      'L-BFGS-B to its end': median(traces.map((trace) => trace.at(-1)[0])),
    });
  }
  return rows;
}
