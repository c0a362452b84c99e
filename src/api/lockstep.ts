/** Sweeps many points together, and gives each a judge of its own. */
import { CpuBackend } from '../cpu/backend.js';
import { buildFast } from '../cpu/simd/workspace.js';
import { SweepJudge } from '../judge/sweeps.js';
import { termsOf, type Model } from '../problem/model.js';
import { stackModel } from '../problem/stack.js';
import { sweepWork } from '../problem/work.js';
import { openEngine } from './choice.js';
import { prepare, type Engine } from './engine.js';
import { type Backend, type Measures, type State, type TermMeasures } from '../solver/backend.js';
import { Interrupted, type Clock } from '../base/clock.js';
import type { StepSize } from '../solver/gamma.js';
import type { Settings } from '../solver/options.js';
import type { Status } from '../solver/report.js';

/** One point's progress, in the model's units. */
export interface Entry {
  point: Float64Array;
  displacement: Float64Array;
  duals?: Float64Array[];
  iterations: number;
  residual: number;
  /** Absent until the point is done with. */
  status?: Status;
}

export interface Shared {
  model: Model;
  settings: Settings;
  clock: Clock;
  stepSizes: readonly StepSize[];
  /** A bound on error / residual for every point. */
  amplification: number;
}

/** A check costs about two sweeps, so checks are at least this far apart, and this share of the run. */
const CHECKS = { sweeps: 10, share: 0.15 };
/** Points that take this many times the sweeps of the first half, or this many in all, are better solved alone, with the finisher. */
const PATIENCE = { factor: 4, sweeps: 3000 };

function joined(vectors: Float64Array[]): Float64Array {
  const whole = new Float64Array(vectors.length * vectors[0].length);
  vectors.forEach((vector, k) => whole.set(vector, k * vector.length));
  return whole;
}

const piece = (whole: Float64Array, k: number, count: number): Float64Array =>
  whole.subarray((k * whole.length) / count, ((k + 1) * whole.length) / count);

/** Each point's sums for each term, from a fresh projection at its x and duals. */
function measureTerms(
  checker: CpuBackend,
  model: Model,
  { displacement, duals }: State,
  count: number,
): TermMeasures[][] {
  const measures = Array.from({ length: count }, (): TermMeasures[] => []);
  checker.terms.forEach(({ y }, i) => y.set(duals[i]));
  checker.displace(displacement);
  checker.probe((i, z, p) => {
    const [{ y, steps }, { weights, operator }] = [checker.terms[i], termsOf(model)[i]];
    for (let k = 0, at = 0; k < count; k++) {
      let [shiftSquared, gap, dualSquared] = [0, 0, 0];
      for (let row = 0; row < operator.rows; row++, at++) {
        const weight = weights ? weights[row] : 1;
        const miss = z[at] - steps[steps.length > 1 ? at : 0] * y[at] - p[at];
        shiftSquared += (miss * miss) / weight;
        gap += y[at] * miss;
        dualSquared += weight * y[at] * y[at];
      }
      measures[k].push({ shiftSquared, gap, dualSquared, cost: 0 });
    }
  });
  return measures;
}

function lengthsOf(
  { point, displacement: before }: Entry,
  now: Float64Array,
): Pick<Measures, 'distance' | 'length' | 'moved'> {
  let [distance, length, moved] = [0, 0, 0];
  for (let j = 0; j < now.length; j++) {
    distance += now[j] * now[j];
    length += (now[j] + point[j]) * (now[j] + point[j]);
    moved += (now[j] - before[j]) * (now[j] - before[j]);
  }
  return { distance: Math.sqrt(distance), length: Math.sqrt(length), moved: Math.sqrt(moved) };
}

/** Sweeps until few enough points are left to be worth a smaller stack. Entries that it cannot settle keep no status. */
async function sweepStack(
  entries: Entry[],
  shared: Shared,
  choice: Settings['backend'],
  judges: Map<Entry, SweepJudge>,
  lastSweep: number,
): Promise<Engine> {
  const { model, settings, clock, stepSizes } = shared;
  const stacked = stackModel(model, joined(entries.map(({ point }) => point)));
  const checker = await buildFast(sweepWork(stacked), (workspace) => new CpuBackend(stacked, workspace), settings);
  const engine = await openEngine(stacked, { ...settings, backend: choice }, clock).catch((error: unknown) => {
    checker.destroy();
    throw error;
  });
  const { backend } = engine;
  try {
    const [gammas, accelerate] = [stepSizes.map(({ gamma }) => gamma), settings.method === 'accelerated'];
    await prepare(engine, stacked, settings.method, clock, stepSizes);
    checker.setSteps(gammas, accelerate);
    checker.start(stacked.point);
    backend.start(
      stacked.point,
      entries[0].duals?.map((_, i) => joined(entries.map(({ duals }) => duals![i]))),
    );
    if (judges.size === 0) for (const entry of entries) judges.set(entry, judgeOf(entry, shared, backend));
    let sweeps = entries[0].iterations;
    for (let open = entries.length; 2 * open > entries.length && sweeps < lastSweep && !clock.interruption();) {
      const checkedAt = sweeps;
      if (sweeps > 0) backend.refresh();
      for (
        const end = Math.min(sweeps + Math.max(CHECKS.sweeps, CHECKS.share * sweeps), lastSweep);
        sweeps < end && !clock.interruption();
        sweeps++
      ) {
        backend.sweep(accelerate);
        await backend.pace();
      }
      const state = await backend.read();
      const terms = measureTerms(checker, model, state, entries.length);
      for (const [k, entry] of entries.entries()) {
        const judge = judges.get(entry);
        if (!judge) continue;
        const displacement = piece(state.displacement, k, entries.length);
        const { residual } = judge.observe(
          { ...lengthsOf(entry, displacement), exact: true, terms: terms[k] },
          sweeps,
          checkedAt,
        );
        entry.displacement.set(displacement);
        entry.duals ??= state.duals.map((y) => new Float64Array(y.length / entries.length));
        entry.duals.forEach((y, i) => y.set(piece(state.duals[i], k, entries.length)));
        Object.assign(entry, { iterations: sweeps, residual });
        const outcome = judge.wantsHalt ? await judge.rule() : undefined;
        if (!outcome) continue;
        // Rounding in the stack may come from the other points' sizes, so that point gets another try alone.
        if (outcome.status !== 'precision-limit')
          Object.assign(entry, { status: outcome.status, residual: outcome.residual });
        outcome.answer?.x.forEach((value, j) => (entry.displacement[j] = value - entry.point[j]));
        judge.close();
        judges.delete(entry);
        open--;
      }
    }
    return engine;
  } finally {
    await backend.settle?.();
    backend.destroy();
    checker.destroy();
  }
}

function judgeOf(
  entry: Entry,
  { model, settings, clock, stepSizes, amplification }: Shared,
  backend: Backend,
): SweepJudge {
  return new SweepJudge({
    model: { ...model, point: entry.point },
    gammas: stepSizes.map(({ gamma }) => gamma),
    settings,
    clock,
    epsilon: backend.epsilon,
    isOnGpu: backend.name === 'webgpu',
    read: async () => ({ x: entry.displacement.map((value, j) => value + entry.point[j]), duals: entry.duals! }),
    batch: { amplification },
  });
}

/** Returns the engine of the first and largest stack, for the report. */
export async function sweepTogether(entries: Entry[], shared: Shared): Promise<Engine | undefined> {
  const { settings, clock } = shared;
  const judges = new Map<Entry, SweepJudge>();
  let [first, lastSweep] = [undefined as Engine | undefined, Math.min(PATIENCE.sweeps, settings.maxIterations)];
  try {
    for (
      let open = entries;
      open.length > 0 && open[0].iterations < lastSweep && !clock.interruption();
      open = [...judges.keys()]
    ) {
      const backend = first?.backend.name ?? settings.backend;
      const engine = await sweepStack(open, shared, backend, judges, lastSweep);
      const [slowest] = judges.keys();
      if (!first && slowest)
        lastSweep = Math.min(lastSweep, PATIENCE.factor * Math.max(slowest.iterations, 5 * CHECKS.sweeps));
      first ??= engine;
    }
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
  } finally {
    for (const judge of judges.values()) judge.close();
  }
  return first;
}
