// What large solves ask of a GPU, counted on the hardware tuning.
import { fillHoles, reconstruct, removeBlur, removeNoise } from '../../dist/imaging.js';
import { createProjector, estimateWork } from '../../dist/node.js';
import { newDevice, posingAsHardware } from '../support/devices.mjs';
import { boxBallCone, denoisingProblem, drawing, withNoise } from '../support/problems.mjs';
import { seeded } from '../support/random.mjs';
import { countTraffic } from '../support/traffic.mjs';
import { jobsOn } from '../support/costs.mjs';

const JOBS = { fillHoles, reconstruct, removeBlur, removeNoise };
/** The sweeps from one check to the next. */
const SWEEPS = 16;

const rowOf = (problem, { dispatches, sweeps, bytes, narrowBytes }, estimate) => ({
  problem,
  sweeps,
  'dispatches a sweep': dispatches / sweeps,
  estimated: estimate.dispatches,
  'bytes ÷ least': bytes / sweeps / estimate.bytes,
  '% in narrow dispatches': (100 * narrowBytes) / bytes,
});

const restart = (counts) => Object.assign(counts, { dispatches: 0, sweeps: 0, bytes: 0, narrowBytes: 0 });

async function countedOn(run) {
  const device = posingAsHardware(await newDevice());
  const counts = countTraffic(device);
  await run({ backend: 'webgpu', device }, counts);
  device.destroy();
  return counts;
}

/** Sweeps whose searches are warm. Their dispatches are fixed in advance, so they are counted and not run. */
async function ofSolve(name, problem) {
  const counts = await countedOn(async (options, counted) => {
    // The self-check must really run.
    await (await createProjector(denoisingProblem(8), options)).advance(1);
    const projector = await createProjector(problem, options);
    counted.runs = () => false;
    await projector.advance(3);
    restart(counted);
    await projector.advance(SWEEPS);
  });
  return rowOf(name, counts, estimateWork(problem));
}

/** The whole job is set against its sweeps alone. */
async function ofJob(name, [input, given], side) {
  const { problem } = await JOBS[name](input, { ...given, backend: 'cpu', keepProblem: true, maxIterations: 1 });
  const counts = await countedOn(async (options, counted) => {
    // The self-check runs once a device, and is no part of a job.
    const small = jobsOn(drawing(32))[name]();
    await JOBS[name](small[0], { ...small[1], ...options });
    restart(counted);
    await JOBS[name](input, { ...given, ...options });
  });
  return rowOf(`${name} ${side}²`, counts, estimateWork(problem));
}

function denseProblem(rows, cols, p) {
  const problem = boxBallCone(rows, cols);
  problem.constraints[1].set.p = p;
  return problem;
}

export async function work({ side, names }) {
  const solves = {
    'box, 2-ball and cone, 4096²': () => denseProblem(4096, 4096, 2),
    'box, 1.5-ball and cone, 4096²': () => denseProblem(4096, 4096, 1.5),
    'box, 2-ball and cone, 1000²': () => denseProblem(1000, 1000, 2),
    'box, 2-ball and cone, 32,768 × 256': () => denseProblem(32_768, 256, 2),
    'total variation 1024²': () => denoisingProblem(1024),
    'fourier 1000²': () => ({
      point: withNoise(drawing(1000), 0.1),
      penalties: [{ operator: { type: 'fourier' }, cost: { type: 'group', groupSize: 2, weight: 0.1 } }],
    }),
    'psd of order 256': () => ({ point: seeded(1).vector(256 ** 2), constraints: [{ set: { type: 'psd' } }] }),
  };
  const tasks = [
    ...Object.entries(solves).map(([name, make]) => [name, () => ofSolve(name, make())]),
    ...Object.entries(jobsOn(drawing(side))).map(([name, make]) => [name, () => ofJob(name, make(), side)]),
  ];
  const rows = [];
  for (const [name, run] of tasks.filter(([each]) => names?.some((part) => each.includes(part)) ?? true)) {
    console.error(`work: ${name}`);
    rows.push(await run());
  }
  return rows;
}
