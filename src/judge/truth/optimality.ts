/**
 * The last word on `solved`: do x and the duals meet the optimality conditions of the problem as it was posed?
 * It works in f64, and sees nothing that the solver chose.
 *
 * An entry with a weight has the user's own unit of length, and is judged against the distance δ that x has moved.
 * An entry of weight 0 has none, so each row and column is judged against the size of its own terms.
 */
import { dot, leastPositive, maxAbs, total } from '../../base/vectors.js';
import { productOf } from '../../cpu/products.js';
import { isHard, leavesOf, type Operator, type Posed, type PosedTerm, type Repeated } from '../../problem/model.js';
import type { Iterate, Optimality } from '../../solver/report.js';
import { CANCELLATION, capped, drowns, gapOf, over, relativeMiss, type RowSizes } from './misses.js';
import { at, forcesOf, mismatchOf } from './slopes.js';
import { squaresOf, termSizes, throughSquares, ZERO } from './term-sizes.js';

/** An answer passes when every figure is within this many tolerances. */
export const SLACK = 4;
/** What a few f64 sums may lose, relative to their terms. */
const ROUNDING = 16 * Number.EPSILON;

/** Nearly dependent rows need duals up to this many times δ, whose rounding is excused. */
const MOST_LEVERAGE = 1e10;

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
  const [reach, terms] = [termSizes(operator, x.unit), termSizes(operator, x.free)];
  const count = Math.max(reach.length, terms.length, data.length, held.length);
  const [moved, own, rounding] = [0, 1, 2].map(() => new Float64Array(count));
  // A far point must not excuse a miss as large as a small set.
  const [nearby, largest] = [capped(x.distance, x.length), maxAbs(data)];
  let lost = 0;
  for (let row = 0; row < count; row++) {
    const datum = at(data, row);
    const isDrowned = drowns(at(terms, row), datum, largest);
    moved[row] = at(reach, row) * (datum > 0 ? nearby : x.distance);
    own[row] = capped(at(terms, row), datum);
    rounding[row] = roundoff * (at(held, row) + datum + (isDrowned ? 0 : at(terms, row)));
    if (isDrowned) lost = Math.max(lost, (Number.EPSILON * at(terms, row)) / (own[row] + moved[row]));
  }
  return { moved, own, rounding, lost };
}

/** `all` and `ofCosts` are the squared terms in each entry of the gradient. */
function stationarityOf(
  { point, weights }: Posed,
  x: Parted,
  gradient: Float64Array,
  [all, ofCosts]: Float64Array[],
  roundoff: number,
): number {
  const largest = Math.sqrt(maxAbs(ofCosts));
  let squares = 0;
  let worst = 0;
  for (let j = 0; j < gradient.length; j++) {
    const weight = at(weights, j);
    const terms = Math.sqrt(at(all, j));
    if (weight > 0) {
      const excused =
        Math.min(terms, MOST_LEVERAGE * x.distance * Math.sqrt(weight)) +
        weight * (Math.abs(x.weighted[j]) + Math.abs(point[j]));
      squares += Math.max(Math.abs(gradient[j]) - roundoff * excused, 0) ** 2 / weight;
    } else {
      const datum = Math.sqrt(ofCosts[j]);
      const rounding = drowns(terms, datum, largest) ? -Number.EPSILON * terms : roundoff * terms;
      worst = Math.max(worst, over(Math.abs(gradient[j]) - rounding, capped(terms, datum)));
    }
  }
  return Math.max(over(Math.sqrt(squares), x.distance), worst);
}

/** Sums of |dual · size|, which are in the objective's unit. An offset that x and the data share must not swell those that excuse a gap. */
interface Work {
  /** What the costs come to, and that with the constraints' A x. A linear cost adds its value to `all`, which a runaway x cannot raise for free. */
  ofCosts: number;
  all: number;
  /** Over how far the costs' A x is from its own mean. */
  varying: number;
  /** Over what is rounded: the costs' A x, and the rows' terms on the entries with a weight. */
  rounded: number;
  /** Over the rows' terms on the entries with a weight, and on those without. */
  held: number;
  own: number;
}

function addWork(work: Work, term: PosedTerm, y: Float64Array, z: Float64Array, held: Repeated, own: Repeated): void {
  const [center, mean] = ['cost' in term ? term.cost.center : ZERO, total(z) / z.length];
  const soft = 'set' in term ? term.soft : undefined;
  const isLinear = 'cost' in term && term.cost.kind === 'linear';
  let value = 0;
  for (let row = 0; row < y.length; row++) {
    const pull = Math.abs(y[row]);
    // An outlier's own distance would excuse anything.
    value += pull * Math.min(Math.abs(z[row]), soft ? pull / soft : Math.abs(z[row] - at(center, row)));
    work.held += pull * at(held, row);
    work.own += pull * at(own, row);
    if (isHard(term)) continue;
    work.rounded += pull * Math.abs(z[row]);
    if (!isLinear) work.varying += pull * Math.min(Math.abs(z[row]), Math.abs(z[row] - mean));
  }
  work.all += isLinear ? Math.abs(dot(y, z)) : value;
  work.ofCosts += isHard(term) ? 0 : value;
}

/**
 * What the gradient's remainder adds to the gap, on entries that no weight holds. Where no matrix gives them units of
 * their own, their mean need only be right as a whole.
 */
function imbalanceOf({ weights, constraints, penalties }: Posed, x: Repeated, gradient: Float64Array): number {
  const leaves = [...constraints, ...penalties].flatMap(({ operator }) => leavesOf(operator));
  const hasMatrix = leaves.some(({ kind }) => kind === 'dense' || kind === 'sparse');
  const mean = hasMatrix ? 0 : total(x) / x.reduce((count, _, j) => count + Number(at(weights, j) === 0), 0);
  let [plain, varying, common] = [0, 0, 0];
  for (let j = 0; j < x.length; j++) {
    if (at(weights, j) > 0) continue;
    plain += Math.abs(x[j] * gradient[j]);
    varying += Math.abs((x[j] - mean) * gradient[j]);
    common += mean * gradient[j];
  }
  return Math.min(plain, varying + Math.abs(common));
}

/**
 * The duality gap counts against δ², and with weights of 0 against the costs' work too. Where the optimum is 0 that may all
 * cancel, so a small share of the rows' own terms counts, up to `plainWork`: the largest cost times the spread of the data.
 */
function complementarityOf(
  problem: Posed,
  x: Parted,
  gap: number,
  gradient: Float64Array,
  work: Work,
  plainWork: number,
  roundoff: number,
): number {
  const [squared, lost] = [x.distance ** 2, roundoff * (work.held + work.rounded)];
  if (x.free === ZERO) return over(gap - lost, squared);
  const least = Math.max(work.varying, Math.min(work.own, plainWork)) / CANCELLATION;
  const scale = squared + Math.max(Math.min(work.all, work.ofCosts + squared), least);
  return Math.max(over(gap - lost, scale), over(imbalanceOf(problem, x.free, gradient) - lost, scale + work.held));
}

async function measure(problem: Posed, answer: Iterate, limit: number, roundoff: number): Promise<Optimality> {
  const [x, size] = [part(problem, answer.x), answer.x.length];
  const [gradient, work] = [x.pull, { ofCosts: 0, all: 0, varying: 0, rounded: 0, held: 0, own: 0 }];
  const forces = [0, 1].map(() => new Float64Array(roundoff > 0 ? size : 1));
  let [feasibility, gap, lowest, highest] = [0, 0, Infinity, 0];
  for (const [i, term] of [...problem.constraints, ...problem.penalties].entries()) {
    const z = await productOf(term.operator, answer.x);
    const mismatch = mismatchOf(term, z, answer.duals[i]);
    const { y, shift, gaps, slackness, data } = mismatch;
    const pull = await productOf(term.operator, y, true);
    for (let j = 0; j < size; j++) gradient[j] += pull[j];

    const held = termSizes(term.operator, roundoff > 0 ? x.weighted : ZERO);
    const sizes = rowSizes(term.operator, x, data, held, roundoff);
    const missed = isHard(term) ? relativeMiss(shift, z.length / gaps.length, sizes, size) : 0;
    feasibility = Math.max(feasibility, missed, sizes.lost);
    gap += slackness + (isHard(term) ? 0 : gapOf(mismatch, z, sizes, size, limit));
    if (roundoff === 0) continue;

    [lowest, highest] = [Math.min(lowest, leastPositive(data)), Math.max(highest, maxAbs(data))];
    addWork(work, term, y, z, held, sizes.own);
    const squares = throughSquares(term.operator, squaresOf(forcesOf(term, y)), true);
    for (const sums of isHard(term) ? [forces[0]] : forces) for (let j = 0; j < size; j++) sums[j] += at(squares, j);
  }
  const stationarity = stationarityOf(problem, x, gradient, forces, roundoff);
  const complementarity = complementarityOf(
    problem,
    x,
    gap,
    gradient,
    work,
    Math.sqrt(maxAbs(forces[1])) * (highest > lowest ? highest - lowest : highest),
    roundoff,
  );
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
