// Six standard imaging problems on one thread, untuned, beside NumPy loops with tuned steps (peers.py).
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as drawn from '../../demo/examples/data/pictures.mjs';
import { gaussianKernel } from '../../dist/imaging.js';
import * as model from '../../dist/model.js';
import { applyOperator, project, writeArrayFile } from '../../dist/node.js';
import { inOwnProcess, median } from './measure.mjs';

const { convolve, gradient, groupNorm, l1, linear, nuclearNorm, squares, variable, wavelet } = model;
const { draw, withNoise } = drawn;
const N = 256;
const NEAR = 1e-3;
const RUNS = 3;
/** The best objective is that after this many times the sweeps that reach 0.1% of it, or more. */
const LONG_RUN = 10;

/** Each gives the arrays that its peer reads, and its costs and constraints. */
export const MODELS = {
  'super-resolution'() {
    const [u, kernel, everyOther] = [variable([N, N]), gaussianKernel(1), [null, null, 2]];
    const soft = applyOperator({ type: 'convolution', kernel }, drawn.greyScene(N));
    const frame = withNoise(applyOperator({ type: 'slice', ranges: [everyOther, everyOther] }, soft), 0.01);
    const fit = squares(convolve(u, kernel).slice(everyOther, everyOther).minus(frame));
    return [{ frame, kernel }, [fit, groupNorm(gradient(u)).times(0.002)]];
  },
  segmentation() {
    const [u, { data }] = [variable([N, N, 4]), withNoise(drawn.colourScene(N), 0.2)];
    const misfit = draw(u.shape, (row, col, label) =>
      drawn.COLOURS[label].reduce((sum, value, channel) => sum + (data[3 * (row * N + col) + channel] - value) ** 2, 0),
    );
    const borders = groupNorm(gradient(u, [0, 1])).times(0.15);
    return [{ misfit }, [linear(u, misfit), borders], u.in({ type: 'simplex', blockSize: 4 })];
  },
  'robust PCA'() {
    const frames = withNoise(drawn.clip(40, 64), 0.01);
    const u = variable(frames.shape);
    return [{ frames }, [nuclearNorm(u), l1(u.minus(frames)).times(1 / 64)]];
  },
  MRI() {
    const [u, { head, sensitivities, lines }] = [variable([N, N, 2]), drawn.mriScanner(N, 8)];
    const coils = (picture) => model.fourier(picture.timesComplex(sensitivities), { axes: [1, 2], complex: true });
    const samples = withNoise(model.evaluate(coils, head), 0.005);
    const sparsity = groupNorm(wavelet(u, { name: 'db2', levels: 3, axes: [0, 1] })).times(0.004);
    return [{ sensitivities, lines, samples }, [squares(coils(u).minus(samples).select(lines)), sparsity]];
  },
  'generalised variation'() {
    const [u, v, noisy] = [variable([N, N]), variable([N, N, 2]), withNoise(drawn.greyScene(N), 0.08)];
    const [jumps, bends] = [groupNorm(gradient(u).minus(v)), groupNorm(gradient(v, [0, 1]), 4)];
    return [{ noisy }, [squares(u.minus(noisy)), jumps.times(0.08), bends.times(0.16)]];
  },
  'optical flow'() {
    const [w, { slopes, change }] = [variable([N, N, 2]), drawn.movingTexture(N)];
    return [
      { slopes, change },
      [l1(w.times(slopes).sum([2]).plus(change)), groupNorm(gradient(w, [0, 1])).times(0.05)],
    ];
  },
};

function solverOf(name) {
  const [arrays, ...terms] = MODELS[name]();
  const { problem } = model.buildProblem(...terms);
  return {
    arrays,
    solve: (maxIterations, more) => project(problem, { backend: 'cpu', threads: 1, maxIterations, ...more }),
  };
}

async function peerOf(name, arrays, aim) {
  const folder = mkdtempSync(join(tmpdir(), 'dykstra-models-'));
  try {
    for (const [key, array] of Object.entries(arrays)) await writeArrayFile(join(folder, `${key}.npy`), array);
    const args = [fileURLToPath(new URL('peers.py', import.meta.url)), name, folder, String(aim)];
    const env = { ...process.env, OPENBLAS_NUM_THREADS: '1' };
    return JSON.parse(execFileSync(process.env.PYTHON ?? 'python3', args, { env }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export async function firstCall(name, sweeps) {
  return { seconds: (await solverOf(name).solve(sweeps)).seconds };
}

async function compared(name) {
  const { arrays, solve } = solverOf(name);
  const objectives = new Map();
  const objectiveAt = async (sweeps) => {
    if (!objectives.has(sweeps))
      objectives.set(sweeps, (await solve(sweeps, { tolerance: 0, finisher: 'off' })).objective);
    return objectives.get(sweeps);
  };
  let high = 16;
  while ((await objectiveAt(high)) > (1 + NEAR) * (await objectiveAt(2 * high))) high *= 2;
  const aim = (1 + NEAR) * (await objectiveAt(LONG_RUN * high));
  while ((await objectiveAt(high)) > aim) high *= 2;
  for (let low = 0; high - low > Math.max(1, high / 30);) {
    const middle = (low + high) >> 1;
    if ((await objectiveAt(middle)) > aim) low = middle;
    else high = middle;
  }
  const times = [];
  while (times.length < RUNS) times.push((await solve(high)).seconds);
  const peer = await peerOf(name, arrays, aim);
  return {
    problem: name,
    sweeps: high,
    seconds: median(times),
    'as a first call': inOwnProcess(import.meta.url, 'firstCall', name, high).seconds,
    peer: peer.method,
    'its best step': peer.step,
    'its iterations': peer.iterations,
    'its seconds': peer.seconds,
    'speed-up': peer.seconds / median(times),
  };
}

export async function models(names = Object.keys(MODELS)) {
  const rows = [];
  for (const name of names) rows.push(await compared(name));
  const mean = rows.reduce((all, row) => all * row['speed-up'], 1) ** (1 / rows.length);
  return [...rows, { problem: 'geometric mean', 'speed-up': mean }];
}
