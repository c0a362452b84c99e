import { estimateWork, project, type Problem, type Report, type Result } from 'dykstra-webgpu';
import { randomProblem } from './examples.js';
import type { TaskContext } from './protocol.js';
import { problemOf } from './restore.js';
import { peakOf, stage, toImageData, type Scene } from './scene.js';

export interface Timing extends Report {
  solveSeconds: number;
  gigabytesPerSecond: number;
}

export interface Comparison {
  unknowns: number;
  /** What `auto` goes by. */
  estimate: ReturnType<typeof estimateWork>;
  /** WebGPU first, where there is any. */
  runs: Timing[];
  difference?: { largest: number; image: ImageData };
}

const PICTURE_OPTIONS = { tolerance: 1e-3, maxIterations: 3000 };

function denseProblem(cols: number): Problem {
  const rows = 0.4 * cols;
  return randomProblem(rows, cols, [
    { type: 'box', lower: -0.5, upper: 0.5 },
    { type: 'ball', p: 1.5, radius: 0.2 * rows ** (2 / 3) },
    { type: 'cone' },
  ]);
}

/** A step must read its f32 matrix once, read x twice and write it, and read two duals and write one. */
function timingOf({ constraints }: Problem, { report, x, duals }: Result): Timing {
  const width = report.backend === 'cpu' ? 8 : 4;
  const bytes = duals.reduce((total, { length }, i) => {
    const matrix = constraints[i]?.operator?.type === 'dense' ? 4 * length * x.length : 0;
    return total + matrix + 3 * width * (x.length + length);
  }, 0);
  const solveSeconds = report.seconds - report.setupSeconds;
  return { ...report, solveSeconds, gigabytesPerSecond: (bytes * report.iterations) / solveSeconds / 1e9 };
}

function differenceOf([a, b]: Result[]): Comparison['difference'] {
  const data = a.x.map((value, i) => Math.abs(value - b.x[i]));
  const largest = peakOf(data);
  // A vector is folded into rows, to be seen as a picture.
  const shape = a.shape.length > 1 ? a.shape : [data.length / 50, 50];
  return { largest, image: toImageData({ data, shape }, largest || 1) };
}

/** The subject is an imaging scene, or the number of unknowns of a dense problem. */
export async function compare(
  { subject, hasGpu }: { subject: Scene | number; hasGpu: boolean },
  { signal, post }: TaskContext<string>,
): Promise<Comparison> {
  const isDense = typeof subject === 'number';
  const problem = isDense ? denseProblem(subject) : await problemOf(stage(subject), { signal });
  const results: Result[] = [];
  for (const backend of hasGpu ? (['webgpu', 'cpu'] as const) : (['cpu'] as const)) {
    signal.throwIfAborted();
    const label = `Running on ${backend === 'cpu' ? 'the CPU' : 'WebGPU'}`;
    post(`${label}…`);
    const options = { ...(!isDense && PICTURE_OPTIONS), backend, signal, history: true, finisher: 'off' as const };
    results.push(
      await project(problem, { ...options, onProgress: ({ iterations }) => post(`${label}: sweep ${iterations}…`) }),
    );
  }
  const runs = results.map((result) => timingOf(problem, result));
  return {
    unknowns: results[0].x.length,
    estimate: estimateWork(problem),
    runs,
    difference: hasGpu ? differenceOf(results) : undefined,
  };
}
