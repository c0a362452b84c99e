/** Keeps a problem open on a backend, between solves and across changes to its data. */
import { attempt, toResult, type Attempt, type Duals, type Job } from './attempt.js';
import { BackendError, ProblemError } from '../base/errors.js';
import { runsOnCpu } from '../problem/custom.js';
import { targetOf, termsOf, type Model, type Term } from '../problem/model.js';
import type { ArrayInput, Problem } from '../problem/types.js';
import { applyChanges, type Changes, type Described } from '../problem/update.js';
import { readDuals, readPoint, readProblem } from '../problem/validate.js';
import { units } from '../problem/weights.js';
import { openCpu, openEngine, openGpu, prepare, type Engine } from './engine.js';
import { isDouble } from '../solver/backend.js';
import { Clock, Interrupted } from '../base/clock.js';
import { readOptions, type ProjectOptions, type Settings, type SolveOptions } from '../solver/options.js';
import type { Result } from '../solver/report.js';

/** A problem whose point may be a buffer of f32 values on the caller's device.  */
export type DeviceProblem = Omit<Problem, 'point'> & { point: ArrayInput | GPUBuffer };

const isBuffer = (point: unknown): point is GPUBuffer => 'mapState' in Object(point);

export interface Projector {
  /** Projects a point (default: the problem's own). Calls run one after another. */
  project(point?: ArrayInput | GPUBuffer, options?: SolveOptions): Promise<Result>;
  /** Takes `count` sweeps with no checks, and returns just x. It claims nothing about how near that is to the answer. */
  sweep(
    count: number,
    point?: ArrayInput,
    options?: Pick<SolveOptions, 'warmStart' | 'signal' | 'timeLimit'>,
  ): Promise<Float64Array>;
  /** Changes radii, bounds, centres and penalty weights for the calls that follow. The duals are kept. */
  update(changes: Changes): void;
  /** Frees the backend's memory. A running projection ends as `aborted`. */
  destroy(): void;
  [Symbol.asyncDispose](): Promise<void>;
}

/** Where the symbol is missing, compilers fall back to this one. */
const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

const sameBlocks = (a: Term, b: Term): boolean =>
  targetOf(a).kind === targetOf(b).kind && targetOf(a).blockSize === targetOf(b).blockSize;

class OpenProjector implements Projector {
  private queue: Promise<unknown> = Promise.resolve();
  private destroyed = false;
  private running = 0;
  /** The terms that the engine holds, which lag behind the model's after an update. */
  private held: Term[];
  /** The last result's duals, or 'keep' while the engine still holds them. */
  private lastDuals: Duals;

  constructor(
    private model: Model,
    private described: Described,
    private readonly settings: Settings,
    private engine: Engine,
    /** Charged to the first projection. */
    private setupSeconds: number,
    private readonly ownBuffer?: GPUBuffer,
  ) {
    this.held = termsOf(model);
  }

  project(point?: ArrayInput | GPUBuffer, options: SolveOptions = {}): Promise<Result> {
    return this.enqueue(point, options, async (job, duals, setupSeconds) => {
      const last = await this.solve(job, duals);
      // The duals of an infeasible problem only grow, and would be a poor start.
      if (last.infeasibility) this.lastDuals = undefined;
      else this.lastDuals = last.engine === this.engine && !last.answer ? 'keep' : last.duals.map((y) => y.slice());
      return toResult(job, last, setupSeconds);
    });
  }

  async sweep(count: number, point?: ArrayInput, options: SolveOptions = {}): Promise<Float64Array> {
    if (!(Number.isInteger(count) && count >= 0))
      throw new ProblemError('count', `must be a whole number, 0 or more, not ${count}`);
    if (isBuffer(point ?? this.ownBuffer) || (options.output ?? this.settings.output))
      throw new ProblemError('point', 'sweep works on arrays; project takes GPUBuffers');
    return this.enqueue(point, options, async ({ model, settings, clock }, duals) => {
      const { backend } = this.engine;
      await prepare(this.engine, model, settings.method, new Clock(Infinity, () => false));
      backend.start(model.point, duals);
      for (let sweep = 0; sweep < count && !clock.interruption(); sweep++) {
        await backend.beforeSweep?.();
        backend.sweep(settings.method === 'accelerated');
        await backend.pace();
      }
      this.lastDuals = 'keep';
      const { displacement: x } = await backend.read(false);
      for (let j = 0; j < x.length; j++) x[j] += model.point[j];
      return units.toUser(model, x);
    });
  }

  update(changes: Changes): void {
    ({ model: this.model, described: this.described } = applyChanges(this.model, this.described, changes));
  }

  destroy(): void {
    if (!this.destroyed && this.running === 0) this.engine.backend.destroy();
    this.destroyed = true;
  }

  async [asyncDispose](): Promise<void> {
    await this.queue;
    this.destroy();
  }

  /** Checks the arguments now, and does the work after the calls before it. */
  private async enqueue<T>(
    point: ArrayInput | GPUBuffer | undefined,
    options: SolveOptions,
    work: (job: Job, duals: Duals, setupSeconds: number) => Promise<T>,
  ): Promise<T> {
    const settings = readOptions(options, this.settings);
    for (const key of ['backend', 'method', 'device', 'threads', 'precision'] as const) {
      if (settings[key] !== this.settings[key]) throw new ProblemError(key, 'is fixed when the projector is created');
    }
    if (this.destroyed) throw new Error('this projector was destroyed');
    const buffer = isBuffer(point) ? point : point === undefined ? this.ownBuffer : undefined;
    if (buffer || settings.output) this.checkResident(buffer, settings.output);
    const own = buffer
      ? new Float64Array(this.model.point.length)
      : point === undefined
        ? undefined
        : readPoint(this.model, point);
    const model = own ? { ...this.model, point: own } : this.model;
    const given = Array.isArray(settings.warmStart) ? readDuals(model, settings.warmStart, 'warmStart') : undefined;
    this.running++;
    const result = this.queue.then(async () => {
      const { setupSeconds } = this;
      this.setupSeconds = 0;
      const isAborted = (): boolean => this.destroyed || settings.signal?.aborted === true;
      const clock = new Clock(settings.timeLimit, isAborted, performance.now() - 1000 * setupSeconds);
      try {
        // The host holds only a stand-in of the point's size.
        if (buffer) model.point.fill(await this.engine.gpu!.resident.load(buffer));
        const loadedInto = this.engine;
        await this.refit(model, clock);
        if (buffer && this.engine !== loadedInto) model.point.fill(await this.engine.gpu!.resident.load(buffer));
        return await work(
          { model, settings, clock, history: [], isResident: buffer !== undefined },
          given ?? (settings.warmStart ? this.lastDuals : undefined),
          setupSeconds,
        );
      } finally {
        await this.engine.backend.settle?.();
      }
    });
    this.queue = result.catch(() => {});
    try {
      return await result;
    } finally {
      if (--this.running === 0 && this.destroyed) this.engine.backend.destroy();
    }
  }

  private checkResident(point: GPUBuffer | undefined, output: GPUBuffer | undefined): void {
    const field = point ? 'point' : 'output';
    if (this.settings.backend !== 'webgpu' || !this.settings.device)
      throw new ProblemError(field, "a GPUBuffer needs the options backend: 'webgpu' and device");
    if (!this.engine.gpu) throw new ProblemError(field, 'weights of 0 need x on the host, so it cannot be a GPUBuffer');
    this.engine.gpu.checkBuffers(point, output);
  }

  /** Brings the engine up to date with the model. It is opened again only if a set changed its kind or outgrew its memory. */
  private async refit(model: Model, clock: Clock): Promise<void> {
    const { engine, held, settings } = this;
    const terms = termsOf(model);
    const keepsSteps = terms.every((term, i) => sameBlocks(term, held[i]));
    const suits = engine.suits(model);
    let fits = keepsSteps && suits;
    for (let i = 0; fits && i < terms.length; i++)
      if (terms[i] !== held[i]) fits = await engine.backend.replace(i, terms[i]);
    if (!fits) {
      if (this.lastDuals === 'keep') this.lastDuals = suits ? (await engine.backend.read()).duals : undefined;
      this.engine =
        engine.backend.name === 'cpu'
          ? await openCpu(model, settings, engine.reason)
          : await openGpu(model, settings, engine.reason);
      engine.backend.destroy();
      if (keepsSteps && engine.stepSizes) await prepare(this.engine, model, settings.method, clock, engine.stepSizes);
    }
    this.held = terms;
  }

  private async solve(job: Job, duals: Duals): Promise<Attempt> {
    const { model, settings } = job;
    const { engine } = this;
    const mayFallBack = settings.backend !== 'webgpu' && !isDouble(engine.backend) && runsOnCpu(model);
    try {
      const first = await attempt(engine, job, duals);
      if (!mayFallBack || first.status !== 'precision-limit') return first;
      const handover = `${engine.backend.adapter.name} reached f32's limit after ${job.history.at(-1)?.iterations} sweeps`;
      const relief = await openCpu(model, { ...settings, precision: 'double' }, `${handover}; the CPU finished in f64`);
      return await attempt(relief, job, first.duals, engine.stepSizes).finally(() => relief.backend.destroy());
    } catch (error) {
      if (!mayFallBack || !(error instanceof BackendError)) throw error;
      engine.backend.destroy();
      this.engine = await openCpu(model, settings, `WebGPU failed, so the CPU took over: ${error.message}`);
      return attempt(this.engine, job, duals === 'keep' ? undefined : duals, engine.stepSizes);
    }
  }
}

/** Set-up that a limit or signal cuts short is taken up again by the first projection with time for it. */
async function openPrepared(model: Model, settings: Settings, clock: Clock): Promise<Engine> {
  const engine = await openEngine(model, settings);
  try {
    await prepare(engine, model, settings.method, clock);
  } catch (error) {
    if (error instanceof Interrupted) return engine;
    engine.backend.destroy();
    if (settings.backend !== 'auto' || !(error instanceof BackendError) || !runsOnCpu(model)) throw error;
    return openCpu(model, settings, error.message);
  } finally {
    await engine.backend.settle?.();
  }
  return engine;
}

/** Validates, uploads and compiles once, for projecting many points onto the same constraints. */
export async function createProjector(problem: DeviceProblem, options: ProjectOptions = {}): Promise<Projector> {
  const startedAt = performance.now();
  const settings = readOptions(options);
  const buffer = isBuffer(problem?.point) ? problem.point : undefined;
  if ((buffer || settings.output) && settings.backend === 'auto') settings.backend = 'webgpu';
  const model = readProblem(
    (buffer ? { ...problem, point: 1, shape: problem.shape ?? [Math.floor(buffer.size / 4)] } : problem) as Problem,
  );
  const described = {
    constraints: (problem.constraints ?? []).map(({ name, set }) => ({ name, set: { ...set } })),
    penalties: (problem.penalties ?? []).map(({ name, cost }) => ({ name, cost: { ...cost } })),
  };
  const engine = await openPrepared(
    model,
    settings,
    new Clock(settings.timeLimit, () => settings.signal?.aborted === true, startedAt),
  );
  return new OpenProjector(model, described, settings, engine, (performance.now() - startedAt) / 1000, buffer);
}

/** The x closest to `problem.point` that satisfies every constraint, with the penalties added to the distance. */
export async function project(problem: DeviceProblem, options: ProjectOptions = {}): Promise<Result> {
  const projector = await createProjector(problem, options);
  try {
    return await projector.project();
  } finally {
    projector.destroy();
  }
}
