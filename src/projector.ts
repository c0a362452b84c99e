/** Keeps a problem open on a backend, runs the scheduler on it, and writes the report. */
import { CpuReferee } from './cpu/referee.js';
import { BackendError, ProblemError } from './errors.js';
import { GpuBackend } from './gpu/backend.js';
import type { Model } from './problem/model.js';
import type { ArrayInput, Problem } from './problem/types.js';
import { readDuals, readPoint, readProblem } from './problem/validate.js';
import { openCpu, openEngine, openGpu, prepare, type Engine } from './select-backend.js';
import type { AdapterReport } from './solver/backend.js';
import { Clock, Interrupted } from './solver/clock.js';
import type { StepSize } from './solver/gamma.js';
import { readOptions, type ProjectOptions, type Settings, type SolveOptions } from './solver/options.js';
import { guaranteedRate, observedRate } from './solver/rates.js';
import { explain, type Iterate, type Result } from './solver/report.js';
import type { Outcome, Run } from './solver/run.js';
import { readIterate, Scheduler } from './solver/scheduler.js';

export interface Projector {
  /** Projects a point (default: the problem's own). Calls run one after another. */
  project(point?: ArrayInput, options?: SolveOptions): Promise<Result>;
  /** Frees the backend's memory. A running projection ends as `aborted`. */
  destroy(): void;
  [Symbol.asyncDispose](): Promise<void>;
}

type Job = Omit<Run, 'backend' | 'gammas' | 'referee'>;

interface Attempt extends Outcome, Iterate {
  engine: Engine;
  violations: number[];
}

type Duals = readonly Float64Array[] | 'keep' | undefined;

/** Where the symbol is missing, compilers fall back to this one. */
const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

const FINISHER: AdapterReport = { name: 'CPU (WebAssembly, f64)', software: false };

/** `known` are step sizes from another backend. */
async function attempt(engine: Engine, job: Job, duals: Duals, known?: readonly StepSize[]): Promise<Attempt> {
  const { backend } = engine;
  const { model, settings, clock } = job;
  let outcome: Outcome;
  try {
    const gammas = (await prepare(engine, model, settings.method, clock, known)).map(({ gamma }) => gamma);
    backend.start(model.point, duals);
    const referee = new CpuReferee(model, gammas, settings.method === 'accelerated');
    outcome = await new Scheduler({ ...job, backend, gammas, referee }).solve();
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    outcome = { status: error.status, residual: Infinity };
    // Set-up was cut short. Reading the start's violations takes no step, so any step size serves.
    backend.setSteps(
      model.constraints.map(() => 1),
      settings.method === 'accelerated',
    );
    backend.start(model.point, duals);
  }
  if (outcome.answer) return { ...outcome, ...outcome.answer, engine };
  // After an overflow the point itself is the best x there is.
  if (outcome.overflowed) backend.start(model.point);
  const [iterate, violations] = await Promise.all([readIterate(backend, model.point), backend.violations()]);
  return { ...outcome, ...iterate, engine, violations };
}

function whereSolved({
  engine: { backend, reason },
  answer,
}: Attempt): Pick<Result, 'backend' | 'backendReason' | 'adapter'> {
  if (!answer || backend.name === 'cpu')
    return { backend: backend.name, backendReason: reason, adapter: backend.adapter };
  const backendReason = `a factorisation in f64 finished what ${backend.adapter.name} began`;
  return { backend: 'cpu', backendReason, adapter: FINISHER };
}

function toResult({ model, settings, history, clock }: Job, last: Attempt, setupSeconds: number): Result {
  const { status, residual, infeasibility, x, duals, violations, engine } = last;
  let distanceSquared = 0;
  for (let i = 0; i < x.length; i++) distanceSquared += (x[i] - model.point[i]) ** 2;
  const facts = {
    status,
    iterations: history.at(-1)?.iterations ?? 0,
    ...whereSolved(last),
    method: settings.method,
    tolerance: settings.tolerance,
    distance: Math.sqrt(distanceSquared),
    residual,
    evidence: last.evidence ?? { basis: 'residual', factorisations: 0, finished: false },
    constraints: model.constraints.map(({ name }, i) => ({
      name,
      violation: violations[i],
      gamma: engine.stepSizes?.[i].gamma ?? NaN,
    })),
    seconds: clock.seconds(),
    setupSeconds,
    rate: { guaranteed: guaranteedRate(model.constraints.map(({ set }) => set)), observed: observedRate(history) },
    ...(infeasibility && { infeasibility }),
    ...(settings.history && { history }),
  };
  const report = { ...facts, message: explain(facts) };
  return { ...report, x, shape: [...model.shape], duals, report };
}

class OpenProjector implements Projector {
  private queue: Promise<unknown> = Promise.resolve();
  private destroyed = false;
  private running = 0;
  /** Under `auto`, sweeps on in f64 where the GPU could not. */
  private relief?: Engine;
  /** The last result's duals, or 'keep' while the main engine still holds them. */
  private lastDuals: Duals;

  constructor(
    private readonly model: Model,
    private readonly settings: Settings,
    private engine: Engine,
    /** Charged to the first projection. */
    private setupSeconds: number,
  ) {}

  async project(point?: ArrayInput, options: SolveOptions = {}): Promise<Result> {
    const settings = readOptions(options, this.settings);
    for (const key of ['backend', 'method', 'device'] as const) {
      if (settings[key] !== this.settings[key]) throw new ProblemError(key, 'is fixed when the projector is created');
    }
    if (this.destroyed) throw new Error('this projector was destroyed');
    const model = point === undefined ? this.model : { ...this.model, point: readPoint(this.model, point) };
    const given = Array.isArray(settings.warmStart) ? readDuals(model, settings.warmStart, 'warmStart') : undefined;
    this.running++;
    const result = this.queue.then(() => this.run(model, settings, given));
    this.queue = result.catch(() => {});
    try {
      return await result;
    } finally {
      if (--this.running === 0 && this.destroyed) this.engine.backend.destroy();
    }
  }

  destroy(): void {
    this.destroyed = true;
    if (this.running === 0) this.engine.backend.destroy();
  }

  async [asyncDispose](): Promise<void> {
    await this.queue;
    this.destroy();
  }

  private async run(model: Model, options: Settings, given: Duals): Promise<Result> {
    const { setupSeconds } = this;
    this.setupSeconds = 0;
    const isAborted = (): boolean => this.destroyed || options.signal?.aborted === true;
    const clock = new Clock(options.timeLimit, isAborted, performance.now() - 1000 * setupSeconds);
    const job = { model, settings: options, clock, history: [] };
    const last = await this.solve(job, given ?? (options.warmStart ? this.lastDuals : undefined));
    // The duals of an infeasible problem only grow, and would be a poor start.
    if (last.infeasibility) this.lastDuals = undefined;
    else this.lastDuals = last.engine === this.engine && !last.answer ? 'keep' : last.duals.map((y) => y.slice());
    return toResult(job, last, setupSeconds);
  }

  private async solve(job: Job, start: Duals): Promise<Attempt> {
    const { model, settings } = job;
    const { backend, stepSizes, reason } = this.engine;
    const mayFallBack = settings.backend === 'auto' && backend.name === 'webgpu';
    let duals = start;
    try {
      if (backend instanceof GpuBackend && !backend.suits(model.point)) {
        backend.destroy();
        this.engine = await openGpu(model, settings, reason);
        if (duals === 'keep') duals = undefined;
      }
      const first = await attempt(this.engine, job, duals, stepSizes);
      if (!mayFallBack || first.status !== 'precision-limit') return first;
      this.relief ??= await openCpu(model, '');
      const handover = `${backend.adapter.name} reached f32's limit after ${job.history.at(-1)?.iterations} sweeps`;
      this.relief.reason = `${handover}; the CPU finished in f64`;
      return await attempt(this.relief, job, first.duals, this.engine.stepSizes);
    } catch (error) {
      if (!mayFallBack || !(error instanceof BackendError)) throw error;
      this.engine.backend.destroy();
      this.engine = await openCpu(model, `WebGPU failed, so the CPU took over: ${error.message}`);
      return attempt(this.engine, job, duals === 'keep' ? undefined : duals, stepSizes);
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
    if (settings.backend !== 'auto' || !(error instanceof BackendError)) throw error;
    return openCpu(model, error.message);
  }
  return engine;
}

/** Validates, uploads and compiles once, for projecting many points onto the same constraints. */
export async function createProjector(problem: Problem, options: ProjectOptions = {}): Promise<Projector> {
  const startedAt = performance.now();
  const settings = readOptions(options);
  const model = readProblem(problem);
  const clock = new Clock(settings.timeLimit, () => settings.signal?.aborted === true, startedAt);
  const engine = await openPrepared(model, settings, clock);
  return new OpenProjector(model, settings, engine, (performance.now() - startedAt) / 1000);
}

/** The x closest to `problem.point` that satisfies every constraint. */
export async function project(problem: Problem, options: ProjectOptions = {}): Promise<Result> {
  const projector = await createProjector(problem, options);
  try {
    return await projector.project();
  } finally {
    projector.destroy();
  }
}
