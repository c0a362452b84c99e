/** Runs the scheduler on one engine, and writes the report. */
import { Interrupted, type Clock } from '../base/clock.js';
import { valuesAt } from '../cpu/values.js';
import { SweepJudge } from '../judge/sweeps.js';
import { runsOnCpu } from '../problem/custom.js';
import { termsOf, type Model, type Posed } from '../problem/model.js';
import { modelOf } from '../problem/validate.js';
import { units } from '../problem/weights.js';
import { isDouble, type AdapterReport } from '../solver/backend.js';
import type { StepSize } from '../solver/gamma.js';
import type { Outcome } from '../solver/judge.js';
import { readIterate, Reporter, type Job as PlainJob } from '../solver/progress.js';
import { guaranteedRate, observedRate } from '../solver/rates.js';
import { explain } from '../solver/messages.js';
import { DEFAULTS } from '../solver/options.js';
import type { Iterate, Result } from '../solver/report.js';
import { Scheduler } from '../solver/scheduler.js';
import { openCpu, prepare, type Engine } from './engine.js';

export interface Job extends PlainJob {
  /** The point is on the device, and the model holds a stand-in until it is fetched. */
  isResident?: boolean;
  /** Where the entries of weight 0 start, beside warm duals. */
  startX?: Float64Array;
}
export type Duals = readonly Float64Array[] | 'keep' | undefined;

/** In the model's units. */
export interface Attempt extends Outcome, Iterate {
  engine: Engine;
  violations: number[];
  penaltyValues: number[];
  /** Where x stayed on the device: ‖x − point‖² in the user's units and in the model's. */
  squares?: [number, number];
  isLeastViolation?: boolean;
}

const FINISHER: AdapterReport = { name: 'CPU (WebAssembly, f64)', software: false };

async function solveAside(
  problem: Posed,
  tolerance: number,
  maxIterations: number,
  clock: Clock,
): Promise<Outcome & Iterate> {
  const [model, settings] = [modelOf(problem), { ...DEFAULTS, backend: 'cpu', tolerance, maxIterations } as const];
  const engine = await openCpu(model, settings, 'proofs are in f64');
  const last = await attempt(engine, { model, settings, clock, history: [] }, undefined).finally(() =>
    engine.backend.destroy(),
  );
  await clock.pause();
  return { ...last, x: units.toUser(model, last.x), duals: units.dualsToUser(model, last.duals) };
}

/** The solver chose the units of balanced columns, so there x must come to the host to be tested, wherever it is wanted. */
export const needsTestOnHost = (model: Model): boolean => model.isBalanced === true && runsOnCpu(model);

/** `known` are step sizes from another backend. */
export async function attempt(engine: Engine, job: Job, duals: Duals, known?: readonly StepSize[]): Promise<Attempt> {
  const { backend } = engine;
  const { model, settings, clock } = job;
  const resident = job.isResident || settings.output ? engine.gpu!.resident : undefined;
  const start = (from?: Duals): void =>
    backend.start(job.isResident ? undefined : model.point, from, from === duals ? job.startX : undefined);
  let fetched: Promise<void> | undefined;
  const fetchPoint = async (): Promise<void> => {
    if (job.isResident) await (fetched ??= resident!.readPoint().then((point) => model.point.set(point)));
  };
  const hasF64 = runsOnCpu(model);
  // A factorisation would need the vectors on the host.
  const finisher = !hasF64 || (settings.output && settings.finisher === 'auto') ? 'off' : settings.finisher;
  if (!settings.output || finisher !== 'off') await fetchPoint();
  let outcome: Outcome;
  try {
    const gammas = (await prepare(engine, model, settings.method, clock, known)).map(({ gamma }) => gamma);
    start(duals);
    const read = (): Promise<Iterate> => fetchPoint().then(() => readIterate(backend, model.point));
    const [reporter, isWarm] = [new Reporter(job, read), duals !== undefined];
    const judge = new SweepJudge({
      model,
      gammas,
      settings: { ...settings, finisher },
      clock,
      epsilon: backend.epsilon,
      isOnGpu: backend.name === 'webgpu',
      read: hasF64 ? read : undefined,
      isResident: settings.output !== undefined && !needsTestOnHost(model),
      restart: start,
      isWarm,
      solveAside: (problem, tolerance, sweeps) => solveAside(problem, tolerance, sweeps, clock),
      announce: (stage) => reporter.announce(stage),
    });
    outcome = await new Scheduler({ ...job, backend, judge, reporter, isWarm }).solve();
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    outcome = { status: error.status, residual: Infinity };
    // Set-up was cut short. Reading the start's violations takes no step, so any step size serves.
    backend.setSteps(
      termsOf(model).map(() => 1),
      settings.method === 'accelerated',
    );
    start(duals);
  }
  const { answer, isAnswerNew } = outcome;
  if (answer && isAnswerNew && !settings.output)
    return { ...outcome, ...answer, ...(await valuesAt(model, answer.x)), engine };
  // After an overflow the point itself is the best x there is.
  if (outcome.overflowed) start();
  // Without x in f64, the backend's own sums must do.
  const costs =
    model.penalties.length > 0 && (settings.output || !hasF64)
      ? (await backend.measure(true)).terms.slice(model.constraints.length).map(({ value }) => value!)
      : undefined;
  if (settings.output) {
    const [squares, violations] = await Promise.all([resident!.store(settings.output), backend.violations()]);
    return { ...outcome, x: new Float64Array(0), duals: [], engine, violations, penaltyValues: costs ?? [], squares };
  }
  const [iterate, violations] = await Promise.all([answer ?? readIterate(backend, model.point), backend.violations()]);
  const penaltyValues =
    costs ?? backend.penaltyValues?.() ?? (await valuesAt({ ...model, constraints: [] }, iterate.x)).penaltyValues;
  return { ...outcome, ...iterate, engine, violations, penaltyValues };
}

export const mayFallBack = ({ backend }: Engine, { model, settings }: Job): boolean =>
  settings.backend !== 'webgpu' && !isDouble(backend) && runsOnCpu(model);

/** As `attempt`, but where f32 cannot reach the tolerance the CPU goes on from its duals in f64. */
export async function attemptToEnd(engine: Engine, job: Job, duals: Duals): Promise<Attempt> {
  const first = await attempt(engine, job, duals);
  if (!mayFallBack(engine, job) || first.status !== 'precision-limit') return first;
  const handover = `${engine.backend.adapter.name} reached f32's limit after ${job.history.at(-1)?.iterations} sweeps`;
  const relief = await openCpu(
    job.model,
    { ...job.settings, precision: 'double' },
    `${handover}; the CPU finished in f64`,
  );
  return attempt(
    relief,
    { ...job, startX: first.x.length > 0 ? first.x : undefined },
    first.duals,
    engine.stepSizes,
  ).finally(() => relief.backend.destroy());
}

function whereSolved({
  engine: { backend, reason },
  evidence,
}: Attempt): Pick<Result, 'backend' | 'backendReason' | 'adapter' | 'precision'> {
  const precision = evidence?.finished || isDouble(backend) ? 'double' : 'single';
  if (!evidence?.finished || isDouble(backend))
    return { backend: backend.name, backendReason: reason, adapter: backend.adapter, precision };
  const backendReason = `a factorisation in f64 finished what ${backend.adapter.name} began`;
  return { backend: 'cpu', backendReason, adapter: FINISHER, precision };
}

export function toResult({ model, settings, history, clock }: Job, last: Attempt, setupSeconds: number): Result {
  const { status, residual, optimality, infeasibility, unboundedness, x, violations, penaltyValues, engine } = last;
  const { point, roots, free, isAllFree, constraints, penalties } = model;
  let [plain, weighted] = last.squares ?? [0, 0];
  for (let j = 0; j < x.length; j++) {
    const square = (x[j] - point[j]) ** 2;
    if (isAllFree || !free?.[j]) plain += roots ? square / roots[j] ** 2 : square;
    if (!free?.[j]) weighted += square;
  }
  const softCosts = constraints.map(({ soft }, i) => (soft ? 0.5 * soft * violations[i] ** 2 : 0));
  const gammaOf = (term: number): number => engine.stepSizes?.[term].gamma ?? NaN;
  const facts = {
    status,
    iterations: history.at(-1)?.iterations ?? 0,
    ...whereSolved(last),
    method: settings.method,
    tolerance: settings.tolerance,
    distance: Math.sqrt(plain),
    objective: [...penaltyValues, ...softCosts].reduce((sum, value) => sum + value, weighted / (2 * model.costScale)),
    residual,
    evidence: last.evidence ?? ({ basis: 'residual', factorisations: 0, finished: false } as const),
    constraints: constraints.map(({ name }, i) => ({ name, violation: violations[i], gamma: gammaOf(i) })),
    penalties: penalties.map(({ name }, i) => ({
      name,
      value: penaltyValues[i],
      gamma: gammaOf(constraints.length + i),
    })),
    seconds: clock.seconds(),
    setupSeconds,
    rate: { guaranteed: guaranteedRate(model), observed: observedRate(history) },
    ...(optimality && { optimality }),
    ...(infeasibility && { infeasibility }),
    ...(unboundedness && { unboundedness }),
    ...(last.isLeastViolation && { leastViolation: true }),
    ...(settings.history && { history }),
  };
  const report = { ...facts, message: explain(facts, free !== undefined, last.mayConflict) };
  return {
    ...report,
    x: units.toUser(model, x),
    shape: [...model.shape],
    duals: units.dualsToUser(model, last.duals),
    report,
  };
}
