/** Measures a device's own limits, how near each main kernel comes to them, and whole solves against the CPU. */
import { checkKeys, describe } from '../base/messages.js';
import {
  chooseBackend,
  createProjector,
  estimateWork,
  ProblemError,
  project,
  type Problem,
  type ProjectOptions,
} from '../index.js';
import { kernelsFor, solvesFor, type Run } from './cases.js';
import type { DeviceReport, KernelTiming, SolveTiming } from './report.js';
import { Stopwatch } from './stopwatch.js';

export { toMarkdown, type DeviceReport, type KernelTiming, type SolveTiming } from './report.js';

export interface BenchOptions extends Pick<ProjectOptions, 'device' | 'signal'> {
  /** Of the pictures, from which all sizes follow: a multiple of 16. Default: 1024, and 64 on a software adapter. */
  side?: number;
  /** Called with what is about to be measured. */
  onProgress?(name: string): void;
}

const SIDES = { hardware: 1024, software: 64, most: 2048 };
/** A copy of this many pictures is past any cache. */
const COPIED_PICTURES = 16;
/** Seconds for a solve, which keep the whole to about a minute on a slow device. */
const TIME_LIMIT = 5;
const NOTHING: Problem = { point: [0], constraints: [] };

async function timeKernel(problem: Problem, device: GPUDevice, stopwatch: Stopwatch): Promise<number> {
  const projector = await createProjector(problem, { backend: 'webgpu', device });
  try {
    // The first sweeps search from cold.
    await projector.advance(3);
    return await stopwatch.each((count) => projector.advance(count));
  } finally {
    projector.destroy();
  }
}

async function timeSolve(run: Run, device: GPUDevice, signal?: AbortSignal): Promise<SolveTiming['runs']> {
  const on = async (backend: 'cpu' | 'webgpu'): Promise<SolveTiming['runs']['cpu']> => {
    const start = performance.now();
    const { status } = await run({ backend, device, signal, timeLimit: TIME_LIMIT });
    signal?.throwIfAborted();
    return { ms: performance.now() - start, status };
  };
  const [first, webgpu, cold] = [await on('webgpu'), await on('webgpu'), await on('cpu')];
  return { first, webgpu, cpu: cold.status === 'solved' ? await on('cpu') : cold };
}

/** Rejects with a BackendError if there is no adapter, and with the signal's reason if that aborts. */
export async function benchDevice(options: BenchOptions = {}): Promise<DeviceReport> {
  checkKeys(options, ['device', 'signal', 'side', 'onProgress']);
  const { signal, side: given } = options;
  if (given !== undefined && !(given > 0 && given % 16 === 0 && given <= SIDES.most))
    throw new ProblemError('side', `must be a multiple of 16 up to ${SIDES.most}, not ${describe(given)}`);
  const device = (await chooseBackend(NOTHING, { backend: 'webgpu', device: options.device })).device!;
  const { adapter } = await project(NOTHING, { backend: 'webgpu', device });
  const side = given ?? SIDES[adapter.software ? 'software' : 'hardware'];
  const announce = (name: string): void => {
    signal?.throwIfAborted();
    options.onProgress?.(name);
  };
  const stopwatch = await Stopwatch.open(device);
  try {
    announce('copies and dispatches');
    const bytes = Math.min(4 * COPIED_PICTURES * side * side, device.limits.maxStorageBufferBindingSize);
    const dispatchMs = await stopwatch.each(stopwatch.copier(16));
    const bytesPerSecond = (2000 * bytes) / (await stopwatch.each(stopwatch.copier(bytes)));
    const [kernels, solves]: [KernelTiming[], SolveTiming[]] = [[], []];
    for (const [name, make] of Object.entries(kernelsFor(side))) {
      announce(name);
      const problem = make();
      const [ms, { dispatches, work, bytes: least }] = [
        await timeKernel(problem, device, stopwatch),
        estimateWork(problem),
      ];
      const limit = (1000 * least) / bytesPerSecond + dispatches * dispatchMs;
      kernels.push({ name, ms, dispatches, shareOfLimit: limit / ms, multiplyAddsPerSecond: (1000 * work) / ms });
    }
    for (const [name, make] of Object.entries(solvesFor(side))) {
      announce(name);
      solves.push({ name, runs: await timeSolve(make(), device, signal) });
    }
    const cpu = (await project(kernelsFor(side)['block DCT'](), { backend: 'cpu', maxIterations: 1 })).adapter;
    return { adapter, cpu, side, hasTimestamps: stopwatch.hasTimestamps, bytesPerSecond, dispatchMs, kernels, solves };
  } finally {
    stopwatch.destroy();
  }
}
