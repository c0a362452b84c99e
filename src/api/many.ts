/** Projects many points onto the same constraints. */
import { showShape } from '../base/messages.js';
import { attempt } from './attempt.js';
import { ProblemError } from '../base/errors.js';
import { toArray } from '../problem/arrays.js';
import { termsOf } from '../problem/model.js';
import { canStack, withPlanesAsRows } from '../problem/stack.js';
import type { ArrayInput, Problem } from '../problem/types.js';
import { modelOf, readPoint, readPosed } from '../problem/validate.js';
import { norm, product } from '../base/vectors.js';
import { units, withProvisionalWeight } from '../problem/weights.js';
import { productWork, sweepWork } from '../problem/work.js';
import { openEngine } from './choice.js';
import { prepare, type Engine } from './engine.js';
import { Clock } from '../base/clock.js';
import { sharedAmplification } from '../judge/error-test.js';
import { readOptions, type ProjectOptions } from '../solver/options.js';
import type { Report, Status } from '../solver/report.js';
import { sweepTogether, type Entry, type Shared } from './lockstep.js';

/** The options that describe one solve. */
const REFUSED = [
  'warmStart',
  'output',
  'history',
  'checkEvery',
  'onProgress',
  'precision',
  'rounds',
  'leastViolation',
] as const;

export type ManyOptions = Omit<ProjectOptions, (typeof REFUSED)[number]>;

export interface ManyResult extends Pick<Report, 'backend' | 'backendReason' | 'adapter' | 'seconds'> {
  /** The answers, one after another. */
  x: Float64Array;
  /** The number of points, then the shape of each. */
  shape: number[];
  /** `solved`, or the first status that is not. */
  status: Status;
  statuses: Status[];
  distances: Float64Array;
  residuals: Float64Array;
  iterations: number[];
}

/** A stack holds at most this many values, and a sweep over it this many multiply-adds: well within a GPU's watchdog. */
const STACK = { values: 2 ** 22, work: 2e9 };

async function solveAlone(engine: Engine, entry: Entry, { model, settings, clock }: Shared): Promise<Entry> {
  const maxIterations = Math.max(settings.maxIterations - entry.iterations, 0);
  const job: Parameters<typeof attempt>[1] = {
    model: { ...model, point: entry.point },
    settings: { ...settings, maxIterations },
    clock,
    history: [],
  };
  const { x, status, residual } = await attempt(engine, job, Number.isFinite(entry.residual) ? entry.duals : undefined);
  const iterations = entry.iterations + (job.history.at(-1)?.iterations ?? 0);
  return {
    point: entry.point,
    displacement: x.map((value, j) => value - entry.point[j]),
    status,
    residual: job.history.length > 0 ? residual : entry.residual,
    iterations,
  };
}

/** `points` has one point for each index of its first axis. The problem's own point, if any, is not used. */
export async function projectMany(
  problem: Omit<Problem, 'point'> & Partial<Problem>,
  points: ArrayInput | readonly ArrayInput[],
  options: ManyOptions = {},
): Promise<ManyResult> {
  const settings = readOptions(options);
  const refused = REFUSED.find((key) => settings[key] !== undefined);
  if (refused) throw new ProblemError(refused, 'is not an option of projectMany');
  const clock = new Clock(settings.timeLimit, () => settings.signal?.aborted === true);
  const isList = Array.isArray(points) && points.some((point) => typeof point === 'object');
  const table = isList ? undefined : toArray(points, 'points');
  const list = isList ? (points as unknown[]).map((point, k) => toArray(point, `points[${k}]`)) : undefined;
  const shape = [...(problem.shape ?? list?.[0].shape ?? table!.shape.slice(1))];
  const [size, count] = [product(shape), list?.length ?? table!.data.length / product(shape)];
  if (
    shape.length === 0 ||
    !Number.isInteger(count) ||
    count === 0 ||
    (table && table.shape.length > 1 && table.shape[0] !== count)
  ) {
    throw new ProblemError(
      'points',
      `must hold one or more points${shape.length > 0 ? ` of shape ${showShape(shape)}` : ', one for each index of its first axis'}`,
    );
  }
  const odd = list?.findIndex(({ data }) => data.length !== size) ?? -1;
  if (odd >= 0) throw new ProblemError(`points[${odd}]`, `has ${list![odd].data.length} values, but must have ${size}`);
  const given = Array.from(
    { length: count },
    (_, k) => list?.[k].data ?? table!.data.subarray(k * size, (k + 1) * size),
  );
  const unplaced = modelOf(withPlanesAsRows(readPosed({ ...problem, shape, point: 0 })));
  const placed = given.map((point, k) => readPoint(unplaced, point, `points[${k}]`));
  // The largest point sets the scale that a GPU works in.
  const lengths = placed.map(norm);
  const largest = placed[lengths.indexOf(lengths.reduce((a, b) => Math.max(a, b)))];
  const model = withProvisionalWeight({ ...unplaced, point: largest });
  const entries = placed.map((point): Entry => ({
    point,
    displacement: new Float64Array(size),
    iterations: 0,
    residual: Infinity,
  }));

  const single = await openEngine(model, settings, clock);
  let main: Engine | undefined;
  try {
    const stepSizes = await prepare(single, model, settings.method, new Clock(Infinity, () => false));
    const shared = { model, settings, clock, stepSizes, amplification: Infinity };
    const values = termsOf(model).reduce(
      (most, { operator }) => Math.max(most, operator.kind === 'sparse' ? productWork(operator) : operator.rows),
      size,
    );
    const most = Math.floor(Math.min(STACK.values / values, STACK.work / sweepWork(model)));
    if (most > 1 && canStack(model) && settings.finisher !== 'always') {
      const task = { model, gammas: stepSizes.map(({ gamma }) => gamma), pause: () => clock.breathe() };
      if (settings.finisher !== 'off') shared.amplification = await sharedAmplification(task, count);
      for (let first = 0; first < count; first += most)
        main = (await sweepTogether(entries.slice(first, first + most), shared)) ?? main;
    }
    for (const entry of entries) {
      const limit = clock.interruption() ?? (entry.iterations >= settings.maxIterations ? 'max-iterations' : undefined);
      if (!entry.status) Object.assign(entry, limit ? { status: limit } : await solveAlone(single, entry, shared));
    }
  } finally {
    await single.backend.settle?.();
    single.backend.destroy();
  }

  const x = new Float64Array(count * size);
  entries.forEach(({ point, displacement }, k) =>
    x.set(
      units.toUser(
        model,
        displacement.map((value, j) => value + point[j]),
      ),
      k * size,
    ),
  );
  const statuses = entries.map(({ status }) => status!);
  const { backend, reason } = main ?? single;
  return {
    x,
    shape: [count, ...shape],
    status: statuses.find((status) => status !== 'solved') ?? 'solved',
    statuses,
    distances: Float64Array.from(entries, ({ displacement }) => norm(units.toUser(model, displacement))),
    residuals: Float64Array.from(entries, ({ residual }) => residual),
    iterations: entries.map(({ iterations }) => iterations),
    backend: backend.name,
    backendReason: reason,
    adapter: backend.adapter,
    seconds: clock.seconds(),
  };
}
