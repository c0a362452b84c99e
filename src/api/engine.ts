/** Decides where a problem runs, and opens that backend with its step sizes. */
import { CpuBackend } from '../cpu/backend.js';
import { suitsSingle } from '../cpu/simd/single.js';
import { buildFast } from '../cpu/simd/workspace.js';
import { BackendError, ProblemError } from '../base/errors.js';
import type { GpuBackend } from '../gpu/backend.js';
import { describeDevice, sharedDevice } from '../gpu/device.js';
import { customParts, runsOnCpu } from '../problem/custom.js';
import { termsOf, type Model } from '../problem/model.js';
import type { Problem } from '../problem/types.js';
import { readProblem } from '../problem/validate.js';
import { sweepDispatches, sweepWork } from '../problem/work.js';
import type { AdapterReport, Backend } from '../solver/backend.js';
import type { Clock } from '../base/clock.js';
import { findStepSizes, type StepSize } from '../solver/gamma.js';
import { readOptions, type Method, type ProjectOptions, type Settings } from '../solver/options.js';
import { ProximalBackend } from '../solver/proximal.js';

export interface Engine {
  backend: Backend;
  /** Absent until `prepare` has run to its end. */
  stepSizes?: readonly StepSize[];
  reason: string;
  /** The backend itself, where it can take and leave vectors on its device. */
  gpu?: GpuBackend;
  /** False when the point is too far from the scale that the backend was opened for. */
  suits(model: Model): boolean;
}

/** Below this much arithmetic a dispatch, the CPU is done about as soon as the dispatches are issued. */
const GPU_WORTHY_WORK = 1.5e5;

/** Multiply-adds for each entry of x, in a few passes over it. */
const CHAIN_WORK = 8;

/** Gives the engine its step sizes: those that are known from another backend, or else new ones. */
export async function prepare(
  engine: Engine,
  model: Model,
  method: Method,
  clock: Clock,
  known?: readonly StepSize[],
): Promise<readonly StepSize[]> {
  if (engine.stepSizes) return engine.stepSizes;
  const sizes = known ?? (await findStepSizes(engine.backend, model, method, clock));
  engine.backend.setSteps(
    sizes.map(({ step }) => step),
    method === 'accelerated',
  );
  return (engine.stepSizes = sizes);
}

async function withRounds(backend: Backend, model: Model, { rounds }: Settings): Promise<Backend> {
  if (!rounds) return model.free ? new ProximalBackend(backend, model) : backend;
  const { FixedRounds } = await import('../solver/rounds.js');
  return new FixedRounds(backend, await backend.hold!(), rounds.sweeps);
}

/** Room for every term's arrays at full length, and for the scratch of a fill and of a guide. */
const chainRoom = (model: Model): number =>
  termsOf(model).reduce((values, { operator }) => values + 5 * operator.rows + 2048, 24 * model.point.length + 2 ** 16);

export async function openCpu(model: Model, settings: Settings, reason: string): Promise<Engine> {
  const isSingle = settings.precision === 'single' && suitsSingle(model);
  // A chain passes over x even where a sweep has nothing to do.
  const work = Math.max(sweepWork(model), settings.mayChain ? CHAIN_WORK * model.point.length : 0);
  const backend = await buildFast(work, (workspace) => new CpuBackend(model, workspace), {
    threads: settings.threads,
    isSingle,
    spare: settings.mayChain || settings.rounds ? chainRoom(model) : 0,
  });
  const caveat = backend.workspace.caveat?.();
  return {
    backend: await withRounds(backend, model, settings),
    reason: caveat ? `${reason}; ${caveat}` : reason,
    suits: (now) => !backend.workspace.isSingle || suitsSingle(now),
  };
}

export async function openGpu(model: Model, settings: Settings, reason: string): Promise<Engine> {
  // The shaders load only when they are used.
  const [{ openChecked }, device] = await Promise.all([import('../gpu/open.js'), settings.device ?? sharedDevice()]);
  const backend = await openChecked(model, device);
  return {
    backend: await withRounds(backend, model, settings),
    gpu: model.free ? undefined : backend,
    reason,
    suits: (now) => backend.suits(now),
  };
}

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

export interface Choice {
  backend: 'cpu' | 'webgpu';
  reason: string;
}

async function choose(model: Model, settings: Settings): Promise<Choice> {
  const onCpu = (reason: string): Choice => ({ backend: 'cpu', reason });
  const required = backendForCode(model, settings);
  if (settings.backend !== 'auto') return { backend: settings.backend, reason: 'it was asked for' };
  if (required === 'cpu') return onCpu('a custom operator or set has no WGSL');
  if (required === 'webgpu') return { backend: required, reason: 'a custom operator or set has only WGSL' };
  if (sweepWork(model) <= GPU_WORTHY_WORK * sweepDispatches(model))
    return onCpu('the problem is too small to gain from a GPU');
  try {
    const adapter = describeDevice(settings.device ?? (await sharedDevice()));
    if (adapter.software) return onCpu(`the WebGPU adapter (${adapter.name}) is software, which is slower`);
    return { backend: 'webgpu', reason: 'the adapter is hardware and the problem is large' };
  } catch (error) {
    if (error instanceof BackendError) return onCpu(error.message);
    throw error;
  }
}

export async function openEngine(model: Model, settings: Settings): Promise<Engine> {
  const { backend, reason } = await choose(model, settings);
  if (backend === 'cpu') return openCpu(model, settings, reason);
  return openGpu(model, settings, reason).catch((error: unknown) => {
    if (settings.backend !== 'auto' || !(error instanceof BackendError) || !runsOnCpu(model)) throw error;
    return openCpu(model, settings, error.message);
  });
}

/** Where a problem would run with these options, and why. For `webgpu` it also gives the device. */
export async function chooseBackend(
  problem: Problem,
  options: Pick<ProjectOptions, 'backend' | 'device' | 'threads' | 'precision'> = {},
): Promise<Choice & { device?: GPUDevice }> {
  const settings = readOptions(options);
  const choice = await choose(readProblem(problem), settings);
  return choice.backend === 'cpu' ? choice : { ...choice, device: settings.device ?? (await sharedDevice()) };
}

/** The adapter that `webgpu` would use. Rejects with a BackendError that says why, if there is none. */
export async function adapterInfo(): Promise<AdapterReport & { maxBindingBytes: number; subgroups: boolean }> {
  const device = await sharedDevice();
  const maxBindingBytes = device.limits.maxStorageBufferBindingSize;
  return { ...describeDevice(device), maxBindingBytes, subgroups: device.features.has('subgroups') };
}

/** What `auto` goes by: a sweep's multiply-adds and dispatches, roughly, and the ratio above which it picks a GPU. */
export function estimateWork(problem: Problem): { work: number; dispatches: number; threshold: number } {
  const model = readProblem(problem);
  return { work: sweepWork(model), dispatches: sweepDispatches(model), threshold: GPU_WORTHY_WORK };
}
