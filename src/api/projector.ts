/** Keeps a problem open on a backend, between solves and across changes to its data. */
import { checkKeys } from '../base/messages.js';
import type { Chain } from '../chain/chain.js';
import { Overlay } from '../chain/overlay.js';
import type { ChainOperations, ConvergeOptions, Loading, Reweighting, Snapshot, Values } from '../chain/types.js';
import { expand, readMatching } from '../problem/arrays.js';
import { checkBuffer, isBuffer } from '../problem/buffers.js';
import { attempt, attemptToEnd, mayFallBack, toResult, type Attempt, type Duals, type Job } from './attempt.js';
import { BackendError, ProblemError } from '../base/errors.js';
import { runsOnCpu } from '../problem/custom.js';
import { isHard, targetOf, termsOf, type Floats, type Model, type Term } from '../problem/model.js';
import type { ArrayInput, Problem } from '../problem/types.js';
import { applyChanges, eachChange, type Changes, type Described } from '../problem/update.js';
import { readDuals, readPoint, readProblem } from '../problem/validate.js';
import { units } from '../problem/weights.js';
import { checkCount, converge, sweepOn } from './chained.js';
import { openEngine } from './choice.js';
import { openCpu, openGpu, prepare, type Engine, withRoundsOf } from './engine.js';
import { Clock, Interrupted } from '../base/clock.js';
import { readOptions, type ProjectOptions, type Settings, type SolveOptions } from '../solver/options.js';
import { uncheckedReport } from './unchecked.js';
import type { Report, Result } from '../solver/report.js';

/** A problem whose point may be a buffer of f32 values on the caller's device.  */
export type DeviceProblem = Omit<Problem, 'point' | 'constraints'> &
  Partial<Pick<Problem, 'constraints'>> & { point: ArrayInput | GPUBuffer };

export interface Projector extends ChainOperations {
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
  /** The report for an x that was read without `converge`. Its status is `unchecked`. */
  unchecked(): Report;
  /** Frees the backend's memory. A running projection ends as `aborted`. */
  destroy(): void;
  [Symbol.asyncDispose](): Promise<void>;
}

/** Where the symbol is missing, compilers fall back to this one. */
const asyncDispose: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for('Symbol.asyncDispose');

const sameBlocks = (a: Term, b: Term): boolean =>
  targetOf(a).kind === targetOf(b).kind && targetOf(a).blockSize === targetOf(b).blockSize;

/** In the model's units. */
function readWarmStart(
  model: Model,
  given: Settings['warmStart'],
): { duals: Float64Array[]; x?: Float64Array } | undefined {
  if (typeof given !== 'object') return undefined;
  const { duals, x } = 'duals' in given ? given : { duals: given, x: undefined };
  return {
    duals: units.dualsToModel(model, readDuals(model, duals, 'warmStart')),
    x:
      x === undefined
        ? undefined
        : model.free && units.toModel(model, expand(readMatching(x, model.shape, 'warmStart.x'), model.point.length)),
  };
}

class OpenProjector implements Projector {
  private queue: Promise<unknown> = Promise.resolve();
  private destroyed = false;
  private running = 0;
  /** The terms that the engine holds, which lag behind the model's after an update. */
  private held: Term[];
  /** The last result's duals, or 'keep' while the engine still holds them. */
  private lastDuals: Duals;
  /** The last result's x, where the engine does not hold that either and some weights are 0. */
  private lastX?: Float64Array;
  private readonly overlay = new Overlay();
  private chain?: Chain;
  /** What the engine must start from, if it has not started since it was opened. */
  private unstarted?: Float64Array;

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
    this.unstarted = model.point;
  }

  project(point?: ArrayInput | GPUBuffer, options: SolveOptions = {}): Promise<Result> {
    return this.enqueue(point, options, async (job, duals, setupSeconds) => {
      const itself = async (): Promise<Result> => {
        const last = await this.solve(job, duals);
        // The iterates of a problem with no answer only grow, and would be a poor start.
        if (last.infeasibility || last.unboundedness) this.lastDuals = undefined;
        else
          this.lastDuals =
            last.engine === this.engine && !last.evidence?.finished ? 'keep' : last.duals.map((y) => y.slice());
        this.lastX = job.model.free && Array.isArray(this.lastDuals) && last.x.length > 0 ? last.x.slice() : undefined;
        return toResult(job, last, setupSeconds);
      };
      if (!job.settings.leastViolation) return itself();
      if (job.isResident || job.settings.output)
        throw new ProblemError('leastViolation', 'takes arrays, and no GPUBuffer');
      return (await import('./least-violation.js')).withLeastViolation(job, setupSeconds, itself);
    });
  }

  async sweep(count: number, point?: ArrayInput, options: SolveOptions = {}): Promise<Float64Array> {
    checkCount(count, 'count', 0);
    if (isBuffer(point ?? this.ownBuffer) || (options.output ?? this.settings.output))
      throw new ProblemError('point', 'sweep works on arrays; project takes GPUBuffers');
    return this.enqueue(point, options, async ({ model, settings, clock }, duals) => {
      const { backend } = this.engine;
      await prepare(this.engine, model, settings.method, new Clock(Infinity, () => false));
      backend.start(model.point, duals);
      await sweepOn(this.engine, count, () => settings.method === 'accelerated', clock);
      this.lastDuals = 'keep';
      const { displacement: x } = await backend.read(false);
      for (let j = 0; j < x.length; j++) x[j] += model.point[j];
      return units.toUser(model, x);
    });
  }

  update(changes: Changes): void {
    ({ model: this.model, described: this.described } = applyChanges(this.model, this.described, changes));
    for (const list of ['constraints', 'penalties'] as const) {
      const first = list === 'penalties' ? this.model.constraints.length : 0;
      eachChange(list, this.described[list], changes[list], (k, fields) => {
        const names = 'value' in fields ? ['lower', 'upper'] : Object.keys(fields);
        this.queue = this.queue.then(() => this.overlay.forget(first + k, names));
      });
    }
  }

  load(data: Loading): Promise<void> {
    return this.inChain({}, (chain, { model }) => chain.load(model, data), false);
  }

  fill(point: Values, axes?: number): Promise<number> {
    return this.inChain({}, (chain, { model, clock }) => chain.fill(model, point, axes, clock));
  }

  async advance(count: number, options: SolveOptions = {}): Promise<number> {
    checkCount(count, 'count', 0);
    return this.inChain(options, (chain, { settings, clock }) => {
      this.resume();
      chain.isAtPoint = false;
      return sweepOn(this.engine, count, () => chain.takeMomentum() && settings.method === 'accelerated', clock);
    });
  }

  async recenter(options: { keepDuals?: boolean } = {}): Promise<void> {
    checkKeys(options, ['keepDuals']);
    return this.inChain({}, async (chain) => chain.recenter(options.keepDuals ?? true));
  }

  reweight(rule: Reweighting): Promise<void> {
    return this.inChain({}, (chain, { model }) => chain.reweight(model, rule));
  }

  async converge({ leastDistance, drift, ...options }: ConvergeOptions = {}): Promise<Report> {
    return this.inChain(options, async (chain, job) => {
      this.resume();
      const report = converge(this.engine, chain, job, { leastDistance, drift }, this.takeSetupSeconds(), async () => ({
        ...(await this.overlay.on(job.model)),
        point: (await this.overlay.ownPoint()) ?? job.model.point,
      }));
      return report.finally(() => this.engine.backend.settle?.());
    });
  }

  read(): Promise<Float64Array>;
  read<T extends Floats | GPUBuffer>(into: T): Promise<T>;
  async read(into: Floats | GPUBuffer = new Float64Array(this.model.point.length)): Promise<Floats | GPUBuffer> {
    await this.inChain({}, (chain, { model }) => chain.read(model, into), false);
    return into;
  }

  snapshot(): Promise<Snapshot> {
    return this.inChain({}, (chain, { model }) => chain.snapshot(model));
  }

  unchecked(): Report {
    return {
      ...uncheckedReport(this.engine, this.model, this.takeSetupSeconds()),
      iterations: this.chain?.sweeps ?? 0,
    };
  }

  destroy(): void {
    if (!this.destroyed && this.running === 0) this.engine.backend.destroy();
    this.destroyed = true;
  }

  async [asyncDispose](): Promise<void> {
    await this.queue;
    this.destroy();
  }

  private settingsFor(options: SolveOptions): Settings {
    const settings = readOptions(options, this.settings);
    for (const key of ['backend', 'method', 'device', 'threads', 'precision', 'rounds'] as const) {
      if (settings[key] !== this.settings[key]) throw new ProblemError(key, 'is fixed when the projector is created');
    }
    if (this.destroyed) throw new Error('this projector was destroyed');
    return settings;
  }

  private takeSetupSeconds(): number {
    const { setupSeconds } = this;
    this.setupSeconds = 0;
    return setupSeconds;
  }

  private clockFor({ timeLimit, signal }: Settings, setupSeconds = 0): Clock {
    return new Clock(
      timeLimit,
      () => this.destroyed || signal?.aborted === true,
      performance.now() - 1000 * setupSeconds,
    );
  }

  /** Does the work after the calls before it. */
  private async inTurn<T>(work: () => Promise<T>): Promise<T> {
    this.running++;
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    try {
      return await result;
    } finally {
      if (--this.running === 0 && this.destroyed) this.engine.backend.destroy();
    }
  }

  /** For a solve that starts afresh and returns x. Its arguments are checked now. */
  private async enqueue<T>(
    point: ArrayInput | GPUBuffer | undefined,
    options: SolveOptions,
    work: (job: Job, duals: Duals, setupSeconds: number) => Promise<T>,
  ): Promise<T> {
    const settings = this.settingsFor(options);
    const buffer = isBuffer(point) ? point : point === undefined ? this.ownBuffer : undefined;
    if (buffer || settings.output) this.checkResident(buffer, settings.output);
    const own = point === undefined || isBuffer(point) ? undefined : readPoint(this.model, point);
    const stated = this.model;
    const given = readWarmStart(stated, settings.warmStart);
    return this.inTurn(async () => {
      const setupSeconds = this.takeSetupSeconds();
      const clock = this.clockFor(settings, setupSeconds);
      try {
        const loaded = await this.overlay.ownPoint();
        const resident = point === undefined && loaded ? undefined : buffer;
        // The host holds only a stand-in for a buffer.
        const model = {
          ...stated,
          point: resident ? new Float64Array(stated.point.length) : (own ?? loaded ?? stated.point),
        };
        if (resident) model.point.fill(await this.engine.gpu!.resident.load(resident));
        const loadedInto = this.engine;
        await this.refit(model, clock);
        if (resident && this.engine !== loadedInto) model.point.fill(await this.engine.gpu!.resident.load(resident));
        this.unstarted = undefined;
        if (this.chain) this.chain.isAtPoint = false;
        const duals = given?.duals ?? (settings.warmStart ? this.lastDuals : undefined);
        const startX = given ? given.x : Array.isArray(duals) ? this.lastX : undefined;
        return await work(
          {
            model: await this.overlay.on(model),
            settings,
            clock,
            history: [],
            isResident: resident !== undefined,
            startX,
          },
          duals,
          setupSeconds,
        );
      } finally {
        await this.engine.backend.settle?.();
      }
    });
  }

  /** For an operation that carries on from what the backend holds. */
  private async inChain<T>(
    options: SolveOptions,
    work: (chain: Chain, job: Job) => Promise<T>,
    needsSteps = true,
  ): Promise<T> {
    const [settings, { model }] = [this.settingsFor(options), this];
    if (settings.leastViolation)
      throw new ProblemError('leastViolation', 'is for project; in a chain, make the constraints soft');
    return this.inTurn(async () => {
      const clock = this.clockFor(settings);
      if (termsOf(model).some((term, i) => term !== this.held[i])) await this.refit(model, clock);
      if (needsSteps) await prepare(this.engine, model, settings.method, new Clock(Infinity, () => false));
      const { backend } = this.engine;
      const holder = await backend.hold();
      this.chain ??= new (await import('../chain/chain.js')).Chain(
        {
          backend,
          overlay: this.overlay,
          hasDevice: backend.name === 'webgpu' && settings.device !== undefined,
          resume: () => this.resume(),
          started: () => ([this.unstarted, this.lastDuals] = [undefined, 'keep']),
        },
        holder,
      );
      if (this.ownBuffer && this.unstarted === model.point) await this.chain.load(model, { point: this.ownBuffer });
      const result = await work(this.chain, { model, settings, clock, history: [] });
      await holder.flush();
      return result;
    });
  }

  /** Puts the backend where the last call left off, unless it is there. */
  private resume(): void {
    if (this.unstarted || this.lastDuals !== 'keep') this.engine.backend.start(this.unstarted, this.lastDuals);
    [this.unstarted, this.lastDuals] = [undefined, 'keep'];
  }

  private checkResident(point: GPUBuffer | undefined, output: GPUBuffer | undefined): void {
    const field = point ? 'point' : 'output';
    if (this.settings.backend !== 'webgpu' || !this.settings.device)
      throw new ProblemError(field, "a GPUBuffer needs the options backend: 'webgpu' and device");
    if (point) checkBuffer(point, this.model.point.length, 'point', 'in');
    if (output) checkBuffer(output, this.model.point.length, 'output', 'out');
  }

  /** Brings the engine up to date with the model. It is opened again only if a set changed its kind or outgrew its memory. */
  private async refit(model: Model, clock: Clock): Promise<void> {
    const { engine, held, settings, overlay } = this;
    const terms = termsOf(model);
    const keepsSteps = terms.every((term, i) => sameBlocks(term, held[i]));
    const suits = engine.suits(model);
    let fits = keepsSteps && suits && terms.every((term, i) => isHard(term) === isHard(held[i]));
    for (let i = 0; fits && i < terms.length; i++)
      if (terms[i] !== held[i]) fits = await engine.backend.replace(i, await overlay.onTerm(i, terms[i]));
    if (!fits) {
      if (this.lastDuals === 'keep')
        [this.lastDuals, this.lastX] = [suits ? (await engine.backend.read()).duals : undefined, undefined];
      const [whole, open] = [await overlay.on(model), engine.backend.name === 'cpu' ? openCpu : openGpu];
      this.unstarted = (await overlay.ownPoint()) ?? model.point;
      [this.engine, this.chain] = [await open(whole, settings, engine.reason), undefined];
      engine.backend.destroy();
      if (keepsSteps && engine.stepSizes) await prepare(this.engine, model, settings.method, clock, engine.stepSizes);
    }
    this.held = terms;
  }

  private async solve(job: Job, duals: Duals): Promise<Attempt> {
    const { model, settings } = job;
    const { engine } = this;
    try {
      return await attemptToEnd(engine, job, duals);
    } catch (error) {
      if (!mayFallBack(engine, job) || !(error instanceof BackendError)) throw error;
      engine.backend.destroy();
      this.chain = undefined;
      this.engine = await openCpu(model, settings, `WebGPU failed, so the CPU took over: ${error.message}`);
      return attempt(this.engine, job, duals === 'keep' ? undefined : duals, engine.stepSizes);
    }
  }
}

/** Set-up that a limit or signal cuts short is taken up again by the first projection with time for it. */
async function openPrepared(model: Model, settings: Settings, clock: Clock): Promise<Engine> {
  const engine = await openEngine(model, settings, clock);
  if (settings.mayChain && settings.timeLimit === 0) return engine;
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

async function openProjector(problem: DeviceProblem, options: ProjectOptions, mayChain: boolean): Promise<Projector> {
  const startedAt = performance.now();
  const settings = { ...readOptions(options), mayChain };
  const buffer = isBuffer(problem?.point) ? problem.point : undefined;
  if ((buffer || settings.output) && settings.backend === 'auto') settings.backend = 'webgpu';
  const stated = buffer ? { ...problem, point: 1, shape: problem.shape ?? [Math.floor(buffer.size / 4)] } : problem;
  const model = withRoundsOf(readProblem(stated as Problem), settings);
  const described = {
    constraints: (problem.constraints ?? []).map(({ name, set, soft }) => ({ name, set: { ...set }, soft })),
    penalties: (problem.penalties ?? []).map(({ name, cost }) => ({ name, cost: { ...cost } })),
  };
  const engine = await openPrepared(
    model,
    settings,
    new Clock(settings.timeLimit, () => settings.signal?.aborted === true, startedAt),
  );
  return new OpenProjector(model, described, settings, engine, (performance.now() - startedAt) / 1000, buffer);
}

/** Validates, uploads and compiles once, for projecting many points onto the same constraints. */
export function createProjector(problem: DeviceProblem, options: ProjectOptions = {}): Promise<Projector> {
  return openProjector(problem, options, true);
}

/** The x closest to `problem.point` that satisfies every constraint, with the penalties added to the distance. */
export async function project(problem: DeviceProblem, options: ProjectOptions = {}): Promise<Result> {
  const projector = await openProjector(problem, options, false);
  try {
    return await projector.project();
  } finally {
    projector.destroy();
  }
}
