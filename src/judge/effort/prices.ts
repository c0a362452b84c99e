/**
 * Prices are predicted times in nanoseconds, for deciding between sweeps and factorisations. They come from counts and never from
 * a clock, so that a CPU solve takes the same path on every run. Only their ratios matter much.
 */
import {
  isConstraint,
  strideOf,
  targetOf,
  termsOf,
  type ConvexSet,
  type Model,
  type ModelConstraint,
  type Operator,
  type Term,
} from '../../problem/model.js';
import { hasExactRows } from '../../problem/sets.js';
import { hasPlainRows, isReadOnce, productWork, rowEntries, sweepWork } from '../../problem/work.js';

// Rates fitted to the benchmark's problems on one core.
const SWEEP = { perWork: 0.35, perTerm: 1500, perEntry: 1.5 };
/** What the rounds add to a sweep where entries have a weight of 0. */
const ROUNDS = { fixed: 2000, perEntry: 1.5 };
/** The share of its two products that a large matrix behind a box saves, by reading its rows once and idle ones seldom. */
const IDLE_ROWS = 0.75;
const FACTOR = { perWork: 0.25, perEntry: 12, perNode: 120 };
const SET_UP = { perEntry: 40, perNode: 300, perProbedWork: 2, perPair: 6, fixed: 5e4 };
/** Typical counts: iterations of the interior-point method, the same with only equations, and its runs around an outlined set. */
const [ITERATIONS, LINEAR_ITERATIONS, OUTLINE_ROUNDS] = [16, 2, 5];
/** What WebAssembly's 4 GiB holds with room for double-double arithmetic: stored values of L, and rows plus variables. */
export const MOST_ENTRIES = 1e8;
const MOST_NODES = 8e6;
/** Double-double arithmetic is worth trying while it takes at most this long, or the factor is about as sparse as the matrix. */
const CHEAP_DOUBLING = { work: 2e7, workPerNode: 200 };

export function sweepPrice(model: Model): number {
  const { free, point } = model;
  const rounds = free ? ROUNDS.fixed + ROUNDS.perEntry * point.length : 0;
  const spared = model.constraints.reduce(
    (work, { operator, set }) =>
      work + (set.kind === 'box' && isReadOnce(operator) ? IDLE_ROWS * 2 * productWork(operator) : 0),
    0,
  );
  return (
    SWEEP.perWork * (sweepWork(model) - spared) +
    SWEEP.perTerm * termsOf(model).length +
    SWEEP.perEntry * point.length +
    rounds
  );
}

/** What one factorisation may take, within `budget` and the memory. */
export function allowanceFor(budget: number): { work: number; entries: number } {
  return { work: budget / FACTOR.perWork, entries: Math.min(MOST_ENTRIES, 1e3 + budget) };
}

/** Double-double arithmetic makes the multiply-adds this many times as dear, and nothing else. */
export const DOUBLING = 10;

export const isDoublingCheap = (work: number, nodes: number): boolean =>
  work <= Math.max(CHEAP_DOUBLING.work, CHEAP_DOUBLING.workPerNode * nodes);

/** Rows that are equations, or free, need no barrier. */
export function isLinear(set: ConvexSet): boolean {
  if (set.kind !== 'box') return set.kind === 'halfspace' && set.equality;
  const { lower, upper } = set;
  for (let row = 0; row < Math.max(lower.length, upper.length); row++) {
    const [low, high] = [lower[row * strideOf(lower)], upper[row * strideOf(upper)]];
    if (low < high && (low > -Infinity || high < Infinity)) return false;
  }
  return true;
}

/** The share of the interior-point method's price that is one factorisation. */
export function factorisationShare(model: Model): number {
  const { constraints, penalties } = model;
  const isQuadratic =
    constraints.every(({ set }) => isLinear(set)) &&
    penalties.every(({ cost }) => cost.kind === 'squares' || cost.kind === 'linear');
  const runs = termsOf(model).every((term) => hasExactRows(targetOf(term))) ? 1 : OUTLINE_ROUNDS;
  return 1 / (runs * (isQuadratic ? LINEAR_ITERATIONS : ITERATIONS));
}

/** One iteration of the interior-point method, from the symbolic factorisation. */
export const iterationPrice = (nodes: number, entries: number, work: number): number =>
  FACTOR.perNode * nodes + FACTOR.perEntry * entries + FACTOR.perWork * work;

/** Rows that touch much of x go last in the order, at no cost. */
const isDense = (operator: Operator): boolean => 4 * rowEntries(operator) > operator.cols;

/** Writing out one row of the operator. */
export const rowPrice = (operator: Operator): number =>
  SET_UP.perNode +
  SET_UP.perEntry * rowEntries(operator) +
  (hasPlainRows(operator) ? 0 : SET_UP.perProbedWork * productWork(operator));

/** What a long row adds to the ordering, which looks at each pair of its entries. */
export const orderingPrice = (operator: Operator): number =>
  isDense(operator) ? 0 : SET_UP.perPair * rowEntries(operator) ** 2;

/** Writing out, ordering and factorising once, for this many rows of each constraint. Fill is counted only where it is certain. */
function leastPrices(model: Model, rowsOf: (term: Term, index: number) => number): { setUp: number; factor: number } {
  const { point } = model;
  let [nodes, entries, setUp, denseRows] = [point.length, 0, SET_UP.fixed + SET_UP.perNode * point.length, 0];
  termsOf(model).forEach((term, index) => {
    const { operator } = term;
    const rows = rowsOf(term, index);
    nodes += rows;
    entries += rows * rowEntries(operator);
    setUp += rows * (rowPrice(operator) + orderingPrice(operator));
    if (isDense(operator)) denseRows += rows;
  });
  if (nodes > MOST_NODES || entries > MOST_ENTRIES / 4) return { setUp: Infinity, factor: Infinity };
  const work = (Math.min(denseRows, point.length) ** 2 * Math.max(denseRows, point.length)) / 2;
  return { setUp, factor: iterationPrice(nodes, entries, work) };
}

/** The interior-point method, before anything is written out. */
export function leastFinishingPrice(model: Model): number {
  // Each small cone brings a helper variable and two nodes, and needs more iterations.
  const { setUp, factor } = leastPrices(
    model,
    (term) => (['groupBall', 'group'].includes(targetOf(term).kind) ? 6 : 1) * term.operator.rows,
  );
  return setUp + factor / factorisationShare(model);
}

/** Whether a block that binds does so along one plane. */
export const isSmooth = (set: ConvexSet): boolean =>
  ['nuclearBall', 'halfspace', 'psd'].includes(set.kind) || (set.kind === 'norm' && !set.cone && set.p > 1);

/** The rows that an answer rests on, at most. A smooth block counts as one plane. */
function activeRows({ set }: ModelConstraint, y: Float64Array): number {
  let count = 0;
  for (let row = 0; row < y.length; row++) if (y[row] !== 0) count++;
  return isSmooth(set) ? Math.ceil(count / set.blockSize) : count;
}

/** Without the duals, the least that it can be. */
export function screeningPrice(model: Model, duals?: Float64Array[]): number {
  const { setUp, factor } = leastPrices(model, (term, i) =>
    duals && isConstraint(term) && !term.soft ? activeRows(term, duals[i]) : 0,
  );
  // Its products run in plain loops.
  return setUp + factor + 8 * sweepPrice(model);
}
