/**
 * Puts an iterate to the optimality test. A row whose terms are all 0 at the answer has nothing to hide rounding behind,
 * so an iterate that fails is offered again with its smallest values set to 0. These guesses use the solver's units,
 * which is safe: the test judges each candidate afresh, and the one that passes is the one that is returned.
 */
import { maxAbs, noiseVector, norm } from '../base/vectors.js';
import { createCost } from '../cpu/costs/index.js';
import { productOf } from '../cpu/products.js';
import { plainWorkspace } from '../cpu/workspace.js';
import { termsOf, type Model } from '../problem/model.js';
import { setWidth } from '../problem/scaling.js';
import { posedOf, units } from '../problem/weights.js';
import { F64_ROUNDOFF } from '../solver/backend.js';
import type { Iterate, Optimality } from '../solver/report.js';
import { ERROR_ALLOWANCE } from './truth/endings.js';
import { testOptimality } from './truth/optimality.js';

/** Shares of the largest value, below which the others are tried at 0. */
export const CUTS = [1e-13, 1e-10, 1e-7, 1e-5, 1e-3];
/** A point that misses by this many roundings, as the last solve's answer may, is its own answer. */
const ROUNDINGS = { double: 1024, single: 4 };
/** f32 has rounded no detail away where the point is at most this many times as large as the narrowest set. */
const WIDE = 100;

/** A row of mere rounding misses by about its own size. A smaller miss on a large problem is left to more sweeps, which cost less than the cuts. */
const [GROSS_MISS, CHEAP_TO_TEST] = [0.05, 2 ** 14];

export interface Tested {
  /** In the model's units. It is the iterate itself where nothing was changed. */
  answer: Iterate;
  optimality: Optimality;
}

/** The values with those at 0 whose size is within the cut; the same array if none changes. */
export function cutAt(values: Float64Array, cut: number, sizeAt: (index: number) => number): Float64Array {
  const isCut = (value: number, index: number): boolean => value !== 0 && sizeAt(index) <= cut;
  return values.some(isCut) ? values.map((value, index) => (isCut(value, index) ? 0 : value)) : values;
}

/** How far each dual pulls x. */
const pullsOf = (model: Model, gammas: readonly number[], duals: Float64Array[]): Float64Array[] =>
  termsOf(model).map(({ weights }, i) =>
    duals[i].map((y, row) => Math.abs(y) * Math.sqrt(gammas[i] * (weights?.[row] ?? 1))),
  );

/** x, at each cut that changes it. */
function* cutX(
  { model, gammas, tolerance, epsilon, isVerifying }: TestRequest,
  { x: given, duals }: Iterate,
): Generator<Float64Array> {
  const { point, free } = model;
  if (!free) return;
  const sharesOf = (values: Float64Array, start: Float64Array): Float64Array => {
    const largest = Math.max(maxAbs(values), maxAbs(values.map((value, j) => value - start[j])));
    return values.map((value, j) => (free[j] ? Math.abs(value) / largest : Infinity));
  };
  const own = sharesOf(given, point);
  const stated = isVerifying ? sharesOf(units.toUser(model, given), units.toUser(model, point)) : own;
  let x = given;
  for (const cut of CUTS.filter((share) => share <= (isVerifying ? tolerance : ERROR_ALLOWANCE * tolerance))) {
    const before = x;
    x = cutAt(x, cut, (j) => Math.max(own[j], stated[j]));
    if (x !== before) yield x;
  }
  // An x that is only the rounding of the duals is the start itself.
  const lost = ROUNDINGS.double * epsilon * maxAbs(pullsOf(model, gammas, duals).map(maxAbs));
  if (model.isAllFree && given.every((value, j) => Math.abs(value - point[j]) <= lost)) yield point;
}

/** The duals, at each cut that changes them. */
export function* cutDuals(model: Model, gammas: readonly number[], given: Float64Array[]): Generator<Float64Array[]> {
  const pulls = pullsOf(model, gammas, given);
  const largest = maxAbs(pulls.map(maxAbs));
  let duals = given;
  for (const cut of CUTS) {
    const before = duals;
    duals = duals.map((y, i) => cutAt(y, cut * largest, (row) => pulls[i][row]));
    if (duals.some((y, i) => y !== before[i])) yield duals;
  }
}

/** A row of zeros moves nothing, so the finisher leaves it out. Its dual is its cost's slope at 0. */
async function withEmptyRows(model: Model, duals: Float64Array[]): Promise<Float64Array[]> {
  const filled = [...duals];
  for (const [i, term] of termsOf(model).entries()) {
    if (!('cost' in term) || term.cost.blockSize > 1 || !duals[i].includes(0)) continue;
    const probe = await productOf(term.operator, noiseVector(model.point.length));
    if (!probe.includes(0)) continue;
    const [step, p] = [1e-100, new Float64Array(probe.length)];
    createCost(term.cost, plainWorkspace).project(p.slice(), p, {
      steps: Float64Array.of(step),
      costScale: model.costScale,
    });
    filled[i] = duals[i].map((y, row) => (probe[row] === 0 ? -p[row] / step : y));
  }
  return filled.some((y, i) => y !== duals[i]) ? filled : duals;
}

function roundoffAtPoint({ constraints, point }: Model, gammas: readonly number[], epsilon: number): number {
  const widths = constraints.map(({ set }, i) => setWidth(set) / Math.sqrt(gammas[i])).filter(Boolean);
  const isWide = widths.length > 0 && widths.every((width) => norm(point) <= WIDE * width);
  return Math.max(ROUNDINGS.double * F64_ROUNDOFF, isWide ? ROUNDINGS.single * epsilon : 0);
}

export interface TestRequest {
  model: Model;
  gammas: readonly number[];
  tolerance: number;
  /** The figure at which to stop looking. */
  goal: number;
  /** The unit roundoff of the arithmetic that found the iterate. */
  epsilon: number;
  /** The caller keeps its own x, so an entry is cut only if it is within the tolerance of 0 in the user's units too. */
  isVerifying?: boolean;
  /** More sweeps can follow a refusal. */
  maySweepOn?: boolean;
}

/** Returns the candidate that did best. */
export async function bestCandidate(request: TestRequest, given: Iterate): Promise<Tested> {
  const { model, gammas, tolerance, goal, epsilon } = request;
  const [posed, { point, free }] = [posedOf(model), model];
  const test = async (answer: Iterate, roundoff?: number): Promise<Tested> => {
    const stated = { x: units.toUser(model, answer.x), duals: units.dualsToUser(model, answer.duals) };
    return { answer, optimality: await testOptimality(posed, stated, tolerance, roundoff) };
  };
  let best = await test(given);
  const isDone = (): boolean => best.optimality.residual <= goal;
  const offer = async (answer: Iterate): Promise<Tested> => {
    const tested = await test(answer);
    if (tested.optimality.residual < best.optimality.residual) best = tested;
    return tested;
  };
  if (isDone() || (point.length > CHEAP_TO_TEST && best.optimality.residual < GROSS_MISS && request.maySweepOn))
    return best;
  const iterate = { x: given.x, duals: await withEmptyRows(model, given.duals) };
  if (iterate.duals !== given.duals) await offer(iterate);
  if (isDone()) return best;

  const xs = [iterate.x];
  let feasible = best.optimality.feasibility <= goal ? iterate.x : undefined;
  for (const x of cutX(request, iterate)) {
    xs.push(x);
    if ((await offer({ x, duals: iterate.duals })).optimality.feasibility <= goal) feasible ??= x;
    if (isDone()) return best;
  }
  const x = best.optimality.feasibility <= goal ? best.answer.x : feasible;
  for (const duals of x ? cutDuals(model, gammas, iterate.duals) : []) {
    await offer({ x: x!, duals });
    if (isDone()) return best;
  }

  // Where every cost can be 0, no dual is needed, and each entry with a weight stays at the point.
  const idle = await withEmptyRows(
    model,
    iterate.duals.map((y) => new Float64Array(y.length)),
  );
  const roundoff = roundoffAtPoint(model, gammas, epsilon);
  const move = iterate.x.map((value, j) => value - point[j]);
  const held = norm(move.map((value, j) => (free?.[j] ? 0 : value)));
  if (held > ERROR_ALLOWANCE * tolerance * norm(move) + ROUNDINGS.double * epsilon * norm(point)) return best;
  for (const each of xs) {
    const atRest = { x: each.map((value, j) => (free?.[j] ? value : point[j])), duals: idle };
    const tested = await test(atRest, free ? undefined : roundoff);
    if (tested.optimality.residual <= goal) return tested;
  }
  return best;
}
