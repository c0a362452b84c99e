/** The chain operations that sweep: `advance` and `converge`. */
import type { Clock } from '../base/clock.js';
import { ProblemError } from '../base/errors.js';
import { checkAmount, describe } from '../base/messages.js';
import type { Chain } from '../chain/chain.js';
import { fetchHeld } from '../chain/overlay.js';
import type { ConvergeOptions } from '../chain/types.js';
import { SweepJudge } from '../judge/sweeps.js';
import type { Model } from '../problem/model.js';
import { readIterate, Reporter } from '../solver/progress.js';
import type { Iterate, Report } from '../solver/report.js';
import { Scheduler } from '../solver/scheduler.js';
import { needsTestOnHost, toResult, type Job } from './attempt.js';
import type { Engine } from './engine.js';

export function checkCount(count: unknown, field: string, least: number): void {
  if (!(Number.isInteger(count) && (count as number) >= least))
    throw new ProblemError(field, `must be a whole number, ${least} or more, not ${describe(count)}`);
}

/** Returns the sweeps that were taken. */
export async function sweepOn(
  { backend }: Engine,
  count: number,
  accelerates: () => boolean,
  clock: Clock,
): Promise<number> {
  let taken = 0;
  for (; taken < count && !clock.interruption(); taken++) {
    await backend.beforeSweep?.();
    backend.sweep(accelerates());
    await backend.pace();
  }
  return taken;
}

export async function converge(
  engine: Engine,
  chain: Chain,
  job: Job,
  { leastDistance, drift }: ConvergeOptions,
  setupSeconds: number,
  loadedModel: () => Promise<Model>,
): Promise<Report> {
  checkAmount(leastDistance, 'leastDistance');
  checkAmount(drift, 'drift');
  const { backend, stepSizes } = engine;
  const { model } = job;
  const holder = await backend.hold();
  chain.isAtPoint = false;
  const read = async (): Promise<Iterate> => readIterate(backend, await fetchHeld(holder, holder.point));
  const judge = new SweepJudge({
    ...job,
    ...(needsTestOnHost(model) && { model: await loadedModel(), settings: { ...job.settings, finisher: 'off' }, read }),
    gammas: stepSizes!.map(({ gamma }) => gamma),
    epsilon: backend.epsilon,
    isOnGpu: backend.name === 'webgpu',
    chain: { leastDistance, drift, earlierSweeps: chain.sweeps },
  });
  const reporter = new Reporter(job, read);
  const outcome = await new Scheduler({
    ...job,
    backend,
    judge,
    reporter,
    takeMomentum: () => chain.takeMomentum(),
  }).solve();
  const { distance, length, terms, free } = outcome.measures ?? (await backend.measure(true));
  if (!Number.isFinite(length) && job.history.length <= 1)
    throw new ProblemError(
      'point',
      'it, or other data that was loaded from a buffer, holds a value that is not finite',
    );
  const count = model.constraints.length;
  const last = {
    ...outcome,
    engine,
    x: new Float64Array(0),
    duals: [],
    // A sweep leaves a point of each set, so the distance to that bounds the violation.
    violations: outcome.measures
      ? terms.slice(0, count).map(({ shiftSquared }) => Math.sqrt(shiftSquared))
      : await backend.violations(),
    penaltyValues: terms.slice(count).map(({ value }) => value!),
    squares: [((await chain.plainDistance(model)) ?? distance) ** 2, (free?.distance ?? distance) ** 2] as [
      number,
      number,
    ],
  };
  return toResult(job, last, setupSeconds).report;
}
