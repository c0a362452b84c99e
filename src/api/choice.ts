/** Decides where a problem runs. Counts settle the clear cases, and race.ts the others. */
import { Clock } from '../base/clock.js';
import { BackendError, ProblemError } from '../base/errors.js';
import { describeDevice, sharedDevice, sharedHardware } from '../gpu/device.js';
import { customParts, runsOnCpu } from '../problem/custom.js';
import { sweepDispatches } from '../problem/dispatches.js';
import type { Model } from '../problem/model.js';
import type { Problem } from '../problem/types.js';
import { readProblem } from '../problem/validate.js';
import { sweepBytes, sweepWork } from '../problem/work.js';
import type { AdapterReport } from '../solver/backend.js';
import { readOptions, type ProjectOptions, type Settings } from '../solver/options.js';
import { openCpu, openGpu, type Engine, withRoundsOf } from './engine.js';
import type { Choice, Verdict } from './race.js';

/** Below this much arithmetic a dispatch, the CPU is done about as soon as the dispatches are issued. */
const GPU_WORTHY_WORK = 1.5e5;
/** That is a guess, and devices differ from it by up to this factor. */
const DOUBT = 8;
/** Timing repays a solve whose sweeps take the CPU a millisecond or more, and which may take this many of them. */
const LONG = { work: 4e6, sweeps: 50 };

/** The backend that the caller's own operators and sets leave, if they leave only one. */
function backendForCode(model: Model, { backend }: Settings): 'cpu' | 'webgpu' | undefined {
  const parts = customParts(model);
  const [gpuOnly, cpuOnly] = [
    parts.find(({ hasFunctions }) => !hasFunctions),
    parts.find(({ wgsl }) => wgsl === undefined),
  ];
  if (cpuOnly && (gpuOnly || backend === 'webgpu')) {
    throw new ProblemError(
      `${cpuOnly.path}.wgsl`,
      `is needed to run on WebGPU${gpuOnly ? `, which ${gpuOnly.path} requires` : ''}`,
    );
  }
  if (gpuOnly && backend === 'cpu')
    throw new ProblemError(gpuOnly.path, 'has only WGSL; the CPU needs it as JavaScript functions');
  return gpuOnly ? 'webgpu' : cpuOnly && 'cpu';
}

async function choose(model: Model, settings: Settings, clock: Clock): Promise<Verdict> {
  const onCpu = (reason: string): Choice => ({ backend: 'cpu', reason });
  const required = backendForCode(model, settings);
  if (settings.backend !== 'auto') return { backend: settings.backend, reason: 'it was asked for' };
  if (required === 'cpu') return onCpu('a custom operator or set has no WGSL');
  if (required === 'webgpu') return { backend: required, reason: 'a custom operator or set has only WGSL' };
  const work = sweepWork(model);
  const worth = work / sweepDispatches(model) / GPU_WORTHY_WORK;
  const isLong = work >= LONG.work && settings.maxIterations >= LONG.sweeps;
  if (worth <= (isLong ? 1 / DOUBT : 1)) return onCpu('the problem is too small to gain from a GPU');
  try {
    const device = settings.device ?? (await sharedHardware());
    const adapter = describeDevice(device);
    if (adapter.software) return onCpu(`the WebGPU adapter (${adapter.name}) is software, which is slower`);
    const { race, recall } = await import('./race.js');
    const measured = isLong ? await race(model, settings, device, clock) : recall(model, settings, device);
    return measured ?? { backend: 'webgpu', reason: 'the adapter is hardware and the problem is large' };
  } catch (error) {
    if (error instanceof BackendError) return onCpu(error.message);
    throw error;
  }
}

export async function openEngine(model: Model, settings: Settings, clock: Clock): Promise<Engine> {
  const { backend, reason, isPlain, engine } = await choose(model, settings, clock);
  if (engine) return engine;
  if (backend === 'cpu') return openCpu(model, settings, reason);
  return openGpu(model, settings, reason, isPlain).catch((error: unknown) => {
    if (settings.backend !== 'auto' || !(error instanceof BackendError) || !runsOnCpu(model)) throw error;
    return openCpu(model, settings, error.message);
  });
}

/** Where a problem would run with these options, and why. For `webgpu` it also gives the device. */
export async function chooseBackend(
  problem: Problem,
  options: ProjectOptions = {},
): Promise<Choice & { device?: GPUDevice }> {
  const settings = readOptions(options);
  const model = withRoundsOf(readProblem(problem), settings);
  const { backend, reason, engine } = await choose(
    model,
    settings,
    new Clock(settings.timeLimit, () => settings.signal?.aborted === true),
  );
  engine?.backend.destroy();
  return { backend, reason, ...(backend === 'webgpu' && { device: settings.device ?? (await sharedDevice()) }) };
}

/** The adapter that `webgpu` would use. Rejects with a BackendError that says why, if there is none. */
export async function adapterInfo(): Promise<AdapterReport & { maxBindingBytes: number; subgroups: boolean }> {
  const device = await sharedDevice();
  const maxBindingBytes = device.limits.maxStorageBufferBindingSize;
  return { ...describeDevice(device), maxBindingBytes, subgroups: device.features.has('subgroups') };
}

/** What `auto` goes by: a sweep's multiply-adds, dispatches and least bytes, and the ratio of the first two above which it picks a GPU untimed. */
export function estimateWork(problem: Problem): { work: number; dispatches: number; bytes: number; threshold: number } {
  const model = readProblem(problem);
  return {
    work: sweepWork(model),
    dispatches: sweepDispatches(model),
    bytes: sweepBytes(model),
    threshold: GPU_WORTHY_WORK,
  };
}
