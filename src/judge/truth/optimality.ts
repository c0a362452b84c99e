/**
 * The last word on `solved`: do x and the duals meet the optimality conditions of the problem as it was posed?
 * It works in f64, and sees nothing that the solver chose.
 *
 * An entry with a weight has the user's own unit of length, and is judged against the distance δ that x has moved.
 * An entry of weight 0 has none, so each row and column is judged against the size of its own terms.
 */
import { dot, maxAbs } from '../../base/vectors.js';
import { productOf } from '../../cpu/products.js';
import { isHard, type Operator, type Posed, type Repeated } from '../../problem/model.js';
import type { Iterate, Optimality } from '../../solver/report.js';
import { CANCELLATION, capped, gapOf, over, relativeMiss, type RowSizes } from './misses.js';
import { at, forcesOf, mismatchOf } from './slopes.js';
import { squaresOf, termSizes, throughSquares, ZERO } from './term-sizes.js';

/** An answer passes when every figure is within this many tolerances. */
export const SLACK = 4;
/** What a few f64 sums may lose, relative to their terms. */
const ROUNDING = 16 * Number.EPSILON;

/** x, parted by whether an entry has a weight. Lengths are in the weighted norm. */
interface Parted {
  weighted: Float64Array;
  free: Repeated;
  /** A move of length 1 in each entry; 0 where its weight is 0. */
  unit: Repeated;
  /** weights · (x − point) */
  pull: Float64Array;
  distance: number;
  length: number;
}

function part({ point, weights }: Posed, x: Float64Array): Parted {
  const [weighted, pull] = [new Float64Array(x.length), new Float64Array(x.length)];
  let distance = 0;
  let length = 0;
  for (let j = 0; j < x.length; j++) {
    if (at(weights, j) === 0) continue;
    weighted[j] = x[j];
    pull[j] = at(weights, j) * (x[j] - point[j]);
    distance += pull[j] * (x[j] - point[j]);
    length += at(weights, j) * x[j] ** 2;
  }
  const free = weights.includes(0) ? x.map((value, j) => value - weighted[j]) : ZERO;
  const unit = weights.map((weight) => weight && 1 / Math.sqrt(weight));
  return { weighted, free, unit, pull, distance: Math.sqrt(distance), length: Math.sqrt(length) };
}

/** `data` are the rows' own bounds or centres, and `held` their terms on the entries that have a weight. */
function rowSizes(operator: Operator, x: Parted, data: Repeated, held: Repeated, roundoff: number): RowSizes {
  const [reach, own] = [termSizes(operator, x.unit), termSizes(operator, x.free)];
  const count = Math.max(reach.length, own.length, data.length, held.length);
  const sizes = { moved: new Float64Array(count), own: new Float64Array(count), rounding: new Float64Array(count) };
  // A far point must not excuse a miss as large as a small set, nor a runaway x one as large as its own rounding.
  const [nearby, resolved] = [capped(x.distance, x.length), CANCELLATION ** 2 * maxAbs(data)];
  for (let row = 0; row < count; row++) {
    const datum = at(data, row);
    sizes.moved[row] = at(reach, row) * (datum > 0 ? nearby : x.distance);
    sizes.own[row] = capped(at(own, row), datum);
    sizes.rounding[row] =
      roundoff * (at(held, row) + (datum > 0 ? Math.min(at(own, row), resolved) : at(own, row)) + datum);
  }
  return sizes;
}

/** `forces` are the squared terms of each column of the gradient: all of them, and the costs' alone. */
function stationarityOf(
  { point, weights }: Posed,
  x: Parted,
  gradient: Float64Array,
  forces: Float64Array[],
  roundoff: number,
): number {
  const [all, ofCosts] = forces;
  let squares = 0;
  let worst = 0;
  for (let j = 0; j < gradient.length; j++) {
    const terms = Math.sqrt(at(all, j)) + at(weights, j) * (Math.abs(x.weighted[j]) + Math.abs(point[j]));
    const excess = Math.max(Math.abs(gradient[j]) - roundoff * terms, 0);
    if (at(weights, j) > 0) squares += excess ** 2 / at(weights, j);
    else worst = Math.max(worst, over(excess, capped(terms, Math.sqrt(ofCosts[j]))));
  }
  return Math.max(over(Math.sqrt(squares), x.distance), worst);
}

async function measure(problem: Posed, answer: Iterate, limit: number, roundoff: number): Promise<Optimality> {
  const [x, size] = [part(problem, answer.x), answer.x.length];
  const gradient = x.pull;
  const forces = [0, 1].map(() => new Float64Array(roundoff > 0 ? size : 1));
  // `work` is Σ |y · A x|, and `heldWork` the same over the terms of A x on the entries that have a weight.
  let [feasibility, gap, work, heldWork] = [0, 0, 0, 0];
  for (const [i, term] of [...problem.constraints, ...problem.penalties].entries()) {
    const z = await productOf(term.operator, answer.x);
    const mismatch = mismatchOf(term, z, answer.duals[i]);
    const { y, shift, gaps, slackness, data } = mismatch;
    const pull = await productOf(term.operator, y, true);
    for (let j = 0; j < size; j++) gradient[j] += pull[j];
    const held = termSizes(term.operator, roundoff > 0 ? x.weighted : ZERO);
    const sizes = rowSizes(term.operator, x, data, held, roundoff);
    if (isHard(term)) feasibility = Math.max(feasibility, relativeMiss(shift, z.length / gaps.length, sizes, size));
    gap += slackness + (isHard(term) ? 0 : gapOf(mismatch, sizes, size, limit));
    if (roundoff === 0) continue;

    // A linear cost counts by its value, which a runaway x cannot raise for free.
    const isLinear = 'cost' in term && term.cost.kind === 'linear';
    work += isLinear ? Math.abs(dot(y, z)) : y.reduce((sum, value, row) => sum + Math.abs(value * z[row]), 0);
    heldWork += y.reduce((sum, value, row) => sum + Math.abs(value) * at(held, row), 0);
    const squares = throughSquares(term.operator, squaresOf(forcesOf(term, y)), true);
    for (const sums of isHard(term) ? [forces[0]] : forces) for (let j = 0; j < size; j++) sums[j] += at(squares, j);
  }
  const stationarity = stationarityOf(problem, x, gradient, forces, roundoff);
  // The duality gap counts against δ², and with weights of 0 against the terms' work too. There the gradient adds to it.
  const scale = x.distance ** 2 + (x.free === ZERO ? 0 : work);
  const drift = x.free === ZERO ? 0 : x.free.reduce((sum, value, j) => sum + Math.abs(value * gradient[j]), 0);
  const complementarity = Math.max(over(gap - roundoff * (work + heldWork), scale), over(drift, scale + heldWork));
  return { residual: Math.max(feasibility, stationarity, complementarity), feasibility, stationarity, complementarity };
}

/** `roundoff` is what each sum may have lost. */
export async function testOptimality(
  problem: Posed,
  answer: Iterate,
  tolerance: number,
  roundoff = ROUNDING,
): Promise<Optimality> {
  // With weights, most answers pass with no allowance for rounding, which takes two more products to size.
  const plain = problem.weights.includes(0) ? undefined : await measure(problem, answer, SLACK * tolerance, 0);
  return plain && plain.residual <= tolerance ? plain : measure(problem, answer, SLACK * tolerance, roundoff);
}

export const passes = ({ residual }: Optimality, tolerance: number): boolean => residual <= SLACK * tolerance;
