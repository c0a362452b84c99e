/**
 * The finisher: factorisations in f64 that test an answer of the sweeps, or find it where the sweeps cannot.
 * The solver loads this folder only when it is about to use it.
 */
import { targetOf, termsOf, type Model } from '../../problem/model.js';
import { hasExactRows } from '../../problem/sets.js';
import { norm } from '../../base/vectors.js';
import { allowanceFor, factorisationShare, interiorCost, isDoublingCheap } from '../prices.js';
import type { Finished, Plan, Screening, Task } from '../examiner.js';
import type { Iterate } from '../../solver/report.js';
import { Probe } from './contact.js';
import { solveInterior, type Solution } from './interior.js';
import { liftBlock } from './lift.js';
import { layOut, NewtonSystem, type Layout } from './newton.js';
import { Outline } from './outline.js';
import { ProgramBuilder, TooLarge, type Program } from './program.js';
import { screen as screenFaces } from './screen.js';

/** Newton's method on the outlines needs about five; the rest are for when only the cuts make progress. */
const [LEAST_ROUNDS, MOST_ROUNDS] = [2, 24];
/** Early duals can be wild, and would stiffen the outlines. They count for up to this × δ / the last round's move. */
const TRUST = 0.03;
/** Around curved sets, duals settle more slowly than x, so the method aims this much closer. */
const CURVED_MARGIN = 30;
/** Free entries are held to the last x by this weight, which keeps them from running off along equally good answers. */
const LOOSE_HOLD = 1e-10;
const BLOCKS_PER_PAUSE = 64;

interface Written {
  program: Program;
  layout: Layout;
}

const costOf = (model: Model, { pattern, symbolic }: Layout): number =>
  interiorCost(model, pattern.size, pattern.rows.length, symbolic.rows.length, symbolic.work);

function unlessTooLarge<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => (error instanceof TooLarge ? undefined : Promise.reject(error)));
}

/** `budget` is in nanoseconds, and `allowed` is the error that the answer may have. */
export async function screen(task: Task, iterate: Iterate, budget: number, allowed: number): Promise<Screening> {
  return (await unlessTooLarge(screenFaces(task, iterate, allowanceFor(budget), allowed))) ?? { verdict: 'too-costly' };
}

function holdFree({ curvature, slope }: Program, { free, point }: Model, x: Float64Array): void {
  free?.forEach((isFree, j) => {
    if (isFree) [curvature[j], slope[j]] = [LOOSE_HOLD, -LOOSE_HOLD * (x[j] - point[j])];
  });
}

async function write(task: Task, outlines: (Outline | undefined)[], budget: number): Promise<Written | undefined> {
  const { model, gammas, pause } = task;
  const allowance = allowanceFor(budget);
  const builder = new ProgramBuilder(model, model.point, allowance.entries);
  for (const [term, each] of termsOf(model).entries()) {
    const [set, { weights }] = [targetOf(each), each];
    builder.enter(term);
    outlines[term]?.write(builder);
    for (let first = 0, block = 0; !outlines[term] && first < set.size; first += set.blockSize) {
      liftBlock(
        set,
        { builder, costScale: model.costScale, unit: Math.sqrt(gammas[term] * (weights?.[first] ?? 1)) },
        first,
      );
      const wait = ++block % BLOCKS_PER_PAUSE === 0 && pause();
      if (wait) await wait;
    }
  }
  const program = builder.build();
  const layout = await layOut(program, allowance, pause);
  return layout && { program, layout };
}

async function solve(
  task: Task,
  { program, layout }: Written,
  errorAllowed: (x: Float64Array) => number,
): Promise<Solution | undefined> {
  const system = await NewtonSystem.open(program, layout);
  if (!system) return undefined;
  const aim = {
    ...task,
    size: task.model.point.length,
    errorAllowed,
    doublingIsCheap: isDoublingCheap(layout.symbolic.work, layout.pattern.size),
  };
  return solveInterior(program, system, aim).finally(() => system.ldl.close());
}

/** Writes the problem out and orders it. Undefined if one factorisation would pass `budget` nanoseconds, or the memory. */
export async function plan(task: Task, start: Iterate, budget: number): Promise<Plan | undefined> {
  const { model, gammas } = task;
  if (!model.penalties.every(({ cost }) => hasExactRows(cost))) return undefined;
  const outlines = model.constraints.map((constraint, i) =>
    hasExactRows(constraint.set) ? undefined : new Outline(new Probe(constraint, gammas[i])),
  );
  const isOutlined = outlines.some(Boolean);
  const hasRounds = isOutlined || model.free !== undefined;
  let [trust, isCautious] = [1, false];
  const rewrite = ({ x, duals }: Iterate, most: number): Promise<Written | undefined> => {
    const distance = norm(x.map((value, j) => value - model.point[j]));
    outlines.forEach((outline, i) => outline?.refine(x, duals[i], trust * distance, isCautious));
    return unlessTooLarge(write(task, outlines, most));
  };
  let written = await rewrite(start, budget);
  if (!written) return undefined;

  const run: Plan['run'] = async (errorAllowed, passes, worth) => {
    let spent = 0;
    const counting = {
      ...task,
      onFactorisation(): void {
        spent += costOf(model, written!.layout) * factorisationShare(model);
        task.onFactorisation();
      },
    };
    let best: Finished | undefined;
    let [previous, lastMove] = [start.x, Infinity];
    for (let round = 0; written && round < MOST_ROUNDS && (round < LEAST_ROUNDS || spent < worth); round++) {
      const margin = isOutlined || written.program.cones.length > 0 ? CURVED_MARGIN : 1;
      holdFree(written.program, model, previous);
      const solution = await solve(counting, written, (displacement) => errorAllowed(displacement) / margin);
      if (!solution) break;
      const distance = norm(solution.displacement);
      const x = solution.displacement.map((value, j) => value + model.point[j]);
      const moved = hasRounds ? norm(x.map((value, j) => value - previous[j])) : 0;
      const found = { x, duals: written.program.dualsFrom(solution.multipliers), error: solution.error + 2 * moved };
      if (!best || found.error < best.error) best = found;
      if (!hasRounds || !(solution.error < distance)) break;
      if (round > 0 && found.error <= errorAllowed(solution.displacement) && (await passes(found))) return found;
      [previous, trust, isCautious] = [x, Math.max(1, (TRUST * distance) / moved), moved > lastMove];
      lastMove = Math.min(lastMove, moved);
      if (isOutlined) written = await rewrite(found, Infinity);
    }
    return best;
  };

  return { cost: costOf(model, written.layout), run };
}
