/** Solves the whole problem by the interior-point method, paying for each step as it goes. */
import { norm } from '../../base/vectors.js';
import { targetOf, termsOf, type Model } from '../../problem/model.js';
import { hasExactRows } from '../../problem/sets.js';
import type { Iterate } from '../../solver/report.js';
import { ERROR_ALLOWANCE } from '../truth/endings.js';
import type { Budget } from '../effort/budget.js';
import {
  allowanceFor,
  DOUBLING,
  factorisationShare,
  isDoublingCheap,
  iterationPrice,
  MOST_ENTRIES,
  orderingPrice,
  rowPrice,
} from '../effort/prices.js';
import type { FinisherTask, Finished, Goal } from './task.js';
import { Probe } from './contact.js';
import { solveInterior, type Solution } from './interior.js';
import { liftBlock } from './lift.js';
import { layOut, NewtonSystem, type Layout } from './newton.js';
import { outliersAt, type Outliers } from './outliers.js';
import { Outline } from './outline.js';
import { ProgramBuilder, unlessTooLarge, type Program } from './program.js';
import { screen } from './screen.js';
import { nearestTie } from './ties.js';

/** Newton's method on the outlines needs about five; the rest are for when only the cuts make progress. */
const MOST_ROUNDS = 24;
/** Early duals can be wild, and would stiffen the outlines. They count for up to this × δ / the last round's move. */
const TRUST = 0.03;
/** The method aims this much closer where duals settle more slowly than x, and where x has other units than the user's. */
const MARGINS = { curved: 30, free: 1000 };
/** Early outlines may leave free entries unbounded, so they are held to the last x by this weight. The last round has none. */
const LOOSE_HOLD = 1e-10;
const BLOCKS_PER_PAUSE = 64;
/** Ordering for a little more than can be afforded now saves doing it again soon. */
const REACH = 4;

interface Written {
  program: Program;
  layout: Layout;
}

const priceOf = ({ pattern, symbolic }: Layout, isDoubled = false): number =>
  iterationPrice(pattern.size, pattern.rows.length + symbolic.rows.length, symbolic.work * (isDoubled ? DOUBLING : 1));

const iterateOf = ({ point }: Model, program: Program, { displacement, multipliers }: Solution): Iterate => ({
  x: displacement.map((value, j) => value + point[j]),
  duals: program.dualsFrom(multipliers),
});

function holdFree({ curvature, slope }: Program, { free, point }: Model, x: Float64Array, hold: number): void {
  free?.forEach((isFree, j) => {
    if (isFree) [curvature[j], slope[j]] = [hold, -hold * (x[j] - point[j])];
  });
}

/** Undefined if the factor would not fit in memory. */
async function write(
  { model, gammas, pause }: FinisherTask,
  budget: Budget,
  outlines: (Outline | undefined)[],
  outliers: Outliers,
): Promise<Written | undefined> {
  const builder = new ProgramBuilder(model, model.point, MOST_ENTRIES / 4);
  for (const [term, each] of termsOf(model).entries()) {
    const [set, { weights, operator }] = [targetOf(each), each];
    await budget.pay(operator.rows * rowPrice(operator));
    builder.enter(term, (row) => Math.sqrt(gammas[term] * (weights?.[row] ?? 1)));
    outlines[term]?.write(builder);
    for (let first = 0, block = 0; !outlines[term] && first < set.size; first += set.blockSize) {
      liftBlock(
        set,
        {
          builder,
          costScale: model.costScale,
          unit: Math.sqrt(gammas[term] * (weights?.[first] ?? 1)),
          isOutlier: outliers[term],
        },
        first,
      );
      const wait = ++block % BLOCKS_PER_PAUSE === 0 && pause();
      if (wait) await wait;
    }
  }
  for (const program = builder.build(); ;) {
    const reach = REACH * budget.left;
    await budget.pay(termsOf(model).reduce((sum, { operator }) => sum + operator.rows * orderingPrice(operator), 0));
    const layout = await layOut(program, allowanceFor(reach * factorisationShare(model)), pause);
    if (layout || reach * factorisationShare(model) >= MOST_ENTRIES ** 2) return layout && { program, layout };
    await budget.reserve(Math.max(2 * reach, 1));
  }
}

async function solve(
  task: FinisherTask,
  budget: Budget,
  { program, layout }: Written,
  goal: Goal,
  margin: number,
): Promise<Solution | undefined> {
  const system = await NewtonSystem.open(program, layout);
  if (!system) return undefined;
  return solveInterior(program, system, {
    size: task.model.point.length,
    errorAllowed: (displacement) => goal.errorAllowed(displacement) / margin,
    errorEndured: (displacement) => ERROR_ALLOWANCE * goal.errorAllowed(displacement),
    passes: (solution) => goal.passes(iterateOf(task.model, program, solution)),
    doublingIsCheap: isDoublingCheap(layout.symbolic.work, layout.pattern.size),
    pause: task.pause,
    async beforeFactorisation() {
      await budget.pay(priceOf(layout, system.ldl.doubled));
      task.onFactorisation();
    },
  }).finally(() => system.ldl.close());
}

/** Returns the best x that it met, with an error of Infinity if none is to be trusted. Undefined if it cannot run. */
export async function finish(
  task: FinisherTask,
  budget: Budget,
  start: Iterate,
  goal: Goal,
): Promise<Finished | undefined> {
  const outliers = outliersAt(task.model, start.x);
  const guessed = outliers.some(Boolean) && (await finishWith(task, budget, start, goal, outliers));
  return guessed && (await goal.passes(guessed)) ? guessed : finishWith(task, budget, start, goal, []);
}

async function finishWith(
  task: FinisherTask,
  budget: Budget,
  start: Iterate,
  goal: Goal,
  outliers: Outliers,
): Promise<Finished | undefined> {
  const { model, gammas } = task;
  if (!model.penalties.every(({ cost }) => hasExactRows(cost))) return undefined;
  const outlines = model.constraints.map((constraint, i) =>
    hasExactRows(constraint.set) ? undefined : new Outline(new Probe(constraint, gammas[i], model.costScale)),
  );
  const isOutlined = outlines.some(Boolean);
  const displacementOf = (x: Float64Array): Float64Array => x.map((value, j) => value - model.point[j]);
  let [best, previous]: [Finished | undefined, Iterate] = [undefined, start];
  let [trust, isCautious, lastMove, hold] = [1, false, Infinity, isOutlined && model.free ? LOOSE_HOLD : 0];
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { x: before, duals } = previous;
    outlines.forEach((outline, i) =>
      outline?.refine(before, duals[i], trust * norm(displacementOf(before)), isCautious),
    );
    const written = await unlessTooLarge(write(task, budget, outlines, outliers));
    if (!written) break;
    const { program, layout } = written;
    if (round === 0) await budget.reserve(priceOf(layout) / factorisationShare(model));
    holdFree(program, model, before, hold);
    const margin =
      model.free && !isOutlined ? MARGINS.free : isOutlined || program.cones.length > 0 ? MARGINS.curved : 1;
    const solution = await solve(
      task,
      budget,
      written,
      isOutlined ? { ...goal, passes: async () => true } : goal,
      margin,
    );
    if (!solution) break;
    const [distance, allowed] = [norm(solution.displacement), goal.errorAllowed(solution.displacement)];
    const iterate = iterateOf(model, program, solution);
    const moved = isOutlined ? norm(iterate.x.map((value, j) => value - before[j])) : 0;
    const found: Finished = { ...iterate, error: solution.error + 2 * moved };
    if (!isOutlined)
      return model.free
        ? { ...found, nearestTo: (other) => nearestTie(task, program, layout, solution, other) }
        : found;
    const isSettled = round > 0 && found.error <= allowed && (await goal.passes(found));
    const bounded = { ...found, error: hold > 0 ? Infinity : await provenError(task, found, isSettled, allowed) };
    if (!best || bounded.error < best.error) best = bounded;
    if (!(solution.error < distance) || (isSettled && bounded.error < Infinity)) return isSettled ? bounded : best;
    hold = model.free && !isSettled ? LOOSE_HOLD : 0;
    [previous, trust, isCautious] = [found, Math.max(1, (TRUST * distance) / moved), moved > lastMove];
    lastMove = Math.min(lastMove, moved);
  }
  return best;
}

/** A Newton step tells the error on our own curved sets. A custom one may have corners, so there it takes a feasible point. */
async function provenError(task: FinisherTask, found: Finished, isSettled: boolean, allowed: number): Promise<number> {
  if (!task.model.constraints.some(({ set, soft }) => set.kind === 'custom' && !soft)) return found.error;
  const screening = isSettled ? await screen(task, found, Infinity, ERROR_ALLOWANCE * allowed) : undefined;
  return screening?.verdict === 'confirmed' ? screening.error : Infinity;
}
