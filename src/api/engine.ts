/** Opens a backend for a problem, and gives it its step sizes. */
import { CpuBackend } from '../cpu/backend.js';
import { suitsSingle } from '../cpu/simd/single.js';
import { buildFast } from '../cpu/simd/workspace.js';
import { ProblemError } from '../base/errors.js';
import type { GpuBackend } from '../gpu/backend.js';
import { sharedDevice } from '../gpu/device.js';
import { termsOf, type Model } from '../problem/model.js';
import { sweepWork } from '../problem/work.js';
import type { Backend } from '../solver/backend.js';
import type { Clock } from '../base/clock.js';
import { findStepSizes, type StepSize } from '../solver/gamma.js';
import type { Method, Settings } from '../solver/options.js';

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
  if (!model.free) return backend;
  const [{ Rounds }, holder] = await Promise.all([import('../solver/rounds.js'), backend.hold()]);
  return new Rounds(backend, holder, model, rounds?.sweeps);
}

/** Room for every term's arrays at full length, and for the scratch of a fill and of a guide. */
const chainRoom = (model: Model): number =>
  termsOf(model).reduce((values, { operator }) => values + 5 * operator.rows + 2048, 24 * model.point.length + 2 ** 16);

/** `served` is the model whose work it will do, where that has terms that the backend does not hold. */
export async function openCpu(model: Model, settings: Settings, reason: string, served = model): Promise<Engine> {
  const isSingle = settings.precision === 'single' && suitsSingle(served);
  // A chain passes over x even where a sweep has nothing to do.
  const work = Math.max(sweepWork(served), settings.mayChain ? CHAIN_WORK * model.point.length : 0);
  const backend = await buildFast(work, (workspace) => new CpuBackend(model, workspace), {
    threads: settings.threads,
    isSingle,
    spare: settings.mayChain || model.free ? chainRoom(served) : 0,
  });
  const caveat = backend.workspace.caveat?.();
  return {
    backend: await withRounds(backend, model, settings),
    reason: caveat ? `${reason}; ${caveat}` : reason,
    suits: (now) => !backend.workspace.isSingle || suitsSingle(now),
  };
}

/** `isPlain` leaves out the kernel variants that save reads. */
export async function openGpu(model: Model, settings: Settings, reason: string, isPlain = false): Promise<Engine> {
  // The shaders load only when they are used.
  const [{ openChecked }, device] = await Promise.all([import('../gpu/open.js'), settings.device ?? sharedDevice()]);
  const backend = await openChecked(model, device, isPlain);
  return {
    backend: await withRounds(backend, model, settings).catch((error: unknown) => {
      backend.destroy();
      throw error;
    }),
    gpu: backend,
    reason,
    suits: (now) => backend.suits(now),
  };
}

export function withRoundsOf(model: Model, { rounds }: Settings): Model {
  if (rounds && !model.isAllFree) throw new ProblemError('rounds', 'is for a problem whose weights are all 0');
  return rounds ? { ...model, costScale: 1 / rounds.weight } : model;
}
