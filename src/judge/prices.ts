/**
 * Predicted times in nanoseconds, for deciding between sweeps and factorisations. They come from counts and never from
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
} from '../problem/model.js';
import { hasExactRows, isPolyhedral } from '../problem/sets.js';
import { hasPlainRows, productWork, rowEntries, sweepWork } from '../problem/work.js';

// Rates fitted to the benchmark's problems on one core.
const SWEEP = { perWork: 0.35, perConstraint: 400 };
const FACTOR = { perWork: 0.25, perEntry: 12, perNode: 120 };
const SET_UP = { perEntry: 40, perNode: 300, perProbedWork: 2, fixed: 5e4 };
/** Typical counts: iterations of the interior-point method, the same with only equations, and its runs around an outlined set. */
const [ITERATIONS, LINEAR_ITERATIONS, OUTLINE_ROUNDS] = [16, 2, 5];
/** What WebAssembly's 4 GiB holds with room for double-double arithmetic: stored values of L, and rows plus variables. */
const [MOST_ENTRIES, MOST_NODES] = [1e8, 8e6];
/** Double-double arithmetic is worth trying while it takes at most this long, or the factor is about as sparse as the matrix. */
const CHEAP_DOUBLING = { work: 2e7, workPerNode: 200 };

export function sweepCost(model: Model): number {
  return SWEEP.perWork * sweepWork(model) + SWEEP.perConstraint * termsOf(model).length;
}

/** What one factorisation may take, within `budget` and the memory. */
export function allowanceFor(budget: number): { work: number; entries: number } {
  return { work: budget / FACTOR.perWork, entries: Math.min(MOST_ENTRIES, 1e3 + budget) };
}

export const isDoublingCheap = (work: number, nodes: number): boolean =>
  work <= Math.max(CHEAP_DOUBLING.work, CHEAP_DOUBLING.workPerNode * nodes);

/** Rows that are equations, or free, need no barrier. */
function isLinear(set: ConvexSet): boolean {
  if (set.kind !== 'box') return set.kind === 'halfspace' && set.equality;
  const { lower, upper } = set;
  for (let row = 0; row < Math.max(lower.length, upper.length); row++) {
    const [low, high] = [lower[row * strideOf(lower)], upper[row * strideOf(upper)]];
    if (low < high && (low > -Infinity || high < Infinity)) return false;
  }
  return true;
}

/** The share of the interior-point method's cost that is one factorisation. */
export function factorisationShare(model: Model): number {
  const { constraints, penalties, free } = model;
  const isQuadratic =
    constraints.every(({ set }) => isLinear(set)) &&
    penalties.every(({ cost }) => cost.kind === 'squares' || cost.kind === 'linear');
  const runs = termsOf(model).every((term) => hasExactRows(targetOf(term))) ? (free ? 2 : 1) : OUTLINE_ROUNDS;
  return 1 / (runs * (isQuadratic ? LINEAR_ITERATIONS : ITERATIONS));
}

/** The interior-point method, from the symbolic factorisation. */
export function interiorCost(model: Model, nodes: number, entries: number, panelRows: number, work: number): number {
  const iteration = FACTOR.perNode * nodes + FACTOR.perEntry * (entries + panelRows) + FACTOR.perWork * work;
  return iteration / factorisationShare(model);
}

/** Writing out, ordering and factorising once, for this many rows of each constraint. Fill is counted only where it is certain. */
function leastCosts(model: Model, rowsOf: (term: Term, index: number) => number): { setUp: number; factor: number } {
  const { point } = model;
  let [nodes, entries, probed, denseRows] = [point.length, 0, 0, 0];
  termsOf(model).forEach((term, index) => {
    const { operator } = term;
    const rows = rowsOf(term, index);
    nodes += rows;
    entries += rows * rowEntries(operator);
    if (!hasPlainRows(operator)) probed += rows * productWork(operator);
    if (4 * rowEntries(operator) > operator.cols) denseRows += rows;
  });
  if (nodes > MOST_NODES || entries > MOST_ENTRIES / 4) return { setUp: Infinity, factor: Infinity };
  const work = (Math.min(denseRows, point.length) ** 2 * Math.max(denseRows, point.length)) / 2;
  return {
    setUp: SET_UP.fixed + SET_UP.perNode * nodes + SET_UP.perEntry * entries + SET_UP.perProbedWork * probed,
    factor: FACTOR.perNode * nodes + FACTOR.perEntry * entries + FACTOR.perWork * work,
  };
}

/** The interior-point method, before anything is written out. */
export function leastInteriorCost(model: Model): number {
  // Each small cone brings a helper variable and two nodes, and needs more iterations.
  const { setUp, factor } = leastCosts(
    model,
    (term) => (['groupBall', 'group'].includes(targetOf(term).kind) ? 6 : 1) * term.operator.rows,
  );
  return setUp + factor / factorisationShare(model);
}

/** Rows that pick entries, or join neighbours in a picture, cannot be nearly dependent. */
function isBenign(operator: Operator): boolean {
  if (operator.kind === 'gradient') return operator.axes.every(({ length }) => length * length <= 64 * operator.cols);
  return (
    ['dct', 'blockDct', 'wavelet'].includes(operator.kind) ||
    operator.kind === 'identity' ||
    operator.kind === 'select' ||
    operator.kind === 'diagonal'
  );
}

const isSmooth = (set: ConvexSet): boolean =>
  set.kind === 'nuclearBall' ||
  set.kind === 'custom' ||
  set.kind === 'halfspace' ||
  set.kind === 'psd' ||
  (set.kind === 'norm' && !set.cone && set.p > 1);

/** The rows that an answer rests on, at most. A smooth block counts as one plane. */
function activeRows({ set }: ModelConstraint, y: Float64Array): number {
  let count = 0;
  for (let row = 0; row < y.length; row++) if (y[row] !== 0) count++;
  return isSmooth(set) ? Math.ceil(count / set.blockSize) : count;
}

export function screeningCost(model: Model, duals: Float64Array[]): number {
  const { setUp, factor } = leastCosts(model, (term, i) => (isConstraint(term) ? activeRows(term, duals[i]) : 0));
  // Its products run in plain loops.
  return setUp + factor + 8 * sweepCost(model);
}

/** What may be spent on testing any answer, and the share of the sweeps' own cost on top. */
const ALWAYS = { cost: 6e5, share: 0.08 };
/** More where rows can be nearly dependent, and much more for equations or a polyhedron, where the test is a proof. */
const DOUBTFUL = { curved: 8e5, flat: 3e8 };
/** Sparse rows may also take this many sweeps' worth, so that long banded problems are tested at every size. */
const SPARSE = { rowEntries: 32, sweeps: 400 };

/** Free entries may have the whole interior-point method for this much, beyond a share of the sweeps' cost. */
const FREE = { cost: 3e7, share: 0.5 };

const isDoubtful = ({ operator, set }: ModelConstraint): boolean =>
  set.kind === 'halfspace' || (!isBenign(operator) && !(isSmooth(set) && set.blockSize === set.size));

export const hasDoubtfulRows = ({ constraints }: Model): boolean => constraints.some(isDoubtful);

export function freeBudget(model: Model, spent: number): number {
  const isSparse = termsOf(model).every(({ operator }) => rowEntries(operator) <= SPARSE.rowEntries);
  return FREE.cost + FREE.share * spent + (isSparse ? SPARSE.sweeps * sweepCost(model) : 0);
}

/** What testing an answer may cost, after sweeps that cost `spent`. */
export function screeningBudget(model: Model, spent: number): number {
  const doubtful = model.constraints.filter(isDoubtful);
  let budget = ALWAYS.cost + ALWAYS.share * spent;
  if (doubtful.length === 0) return budget;
  const isFlat = model.constraints.every(({ set }) => isPolyhedral(set)) || doubtful.some(({ set }) => isLinear(set));
  budget += isFlat ? DOUBTFUL.flat : DOUBTFUL.curved;
  const isSparse = doubtful.every(({ operator }) => rowEntries(operator) <= SPARSE.rowEntries);
  return budget + (isSparse ? SPARSE.sweeps * sweepCost(model) : 0);
}
