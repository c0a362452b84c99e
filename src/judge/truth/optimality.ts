/**
 * The last word on `solved`: do x and the duals meet the optimality conditions of the problem as it was posed?
 * It works in f64, and sees nothing that the solver chose.
 *
 * An entry with a weight has the user's own unit of length, and is judged against the distance δ that x has moved.
 * An entry of weight 0 has none, so each row and column is judged against the size of its own terms.
 */
import { dot, maxAbs, norm } from '../../base/vectors.js';
import { createOperator } from '../../cpu/operators/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import type { Posed, PosedTerm } from '../../problem/model.js';
import type { Iterate, Optimality } from '../../solver/report.js';
import { at, forcesOf, mismatchOf, type Mismatch } from './slopes.js';
import { termSizes, throughSquares } from './term-sizes.js';

/** An answer passes when every figure is within this many tolerances. */
export const SLACK = 4;
/** What a few f64 sums may lose, relative to their terms. */
export const ROUNDING = 16 * Number.EPSILON;
/** Terms that cancel count for at most this many times the datum that they must meet, so a runaway x or dual gains nothing. */
const CANCELLATION = 100;

/** What a miss in one row is compared with. */
interface RowSizes {
  /** The most that a move of length δ changes the row. */
  moved: Float64Array;
  /** The row's terms on entries of weight 0. */
  own: Float64Array;
  rounding: Float64Array;
}

const over = (miss: number, size: number): number => (miss <= 0 ? 0 : miss / size);
const capped = (terms: number, datum: number): number => (datum > 0 ? Math.min(terms, CANCELLATION * datum) : terms);

/** The worst block's miss against its size; or all of them together, if that is more. */
function relativeMiss(miss: Float64Array, blockSize: number, { moved, own, rounding }: RowSizes, unknowns: number): number {
  const blocks = miss.length / blockSize;
  let [worst, total] = [0, 0];
  for (let first = 0; first < miss.length; first += blockSize) {
    let [squares, noise, byMoved, byOwn] = [0, 0, 0, 0];
    for (let row = first; row < first + blockSize; row++) {
      squares += miss[row] ** 2;
      noise += rounding[row] ** 2;
      byMoved += (miss[row] * moved[row]) ** 2;
      byOwn += (miss[row] * own[row]) ** 2;
    }
    // Sizes are taken along the miss, so both sides have its length for a factor.
    const excess = squares - Math.sqrt(squares * noise);
    worst = Math.max(worst, over(excess, Math.sqrt(byMoved + byOwn)));
    total += over(excess, Math.sqrt(byMoved + blocks * byOwn)) ** 2;
  }
  return Math.max(worst, Math.sqrt(total / Math.max(blocks / unknowns, 1)));
}

/** A cost's share of the duality gap, and how far it had to be shifted for that. */
function gapOf(
  { y, shift, gaps }: Mismatch,
  sizes: RowSizes,
  limit: number,
  isSmall: (shift: Float64Array, blockSize: number) => boolean,
): number {
  const [blockSize, steep] = [y.length / gaps.length, new Float64Array(y.length)];
  let [plain, spared] = [0, 0];
  gaps.forEach((gap, block) => {
    const first = block * blockSize;
    let [pull, length] = [0, 0];
    for (let row = first; row < first + blockSize; row++) [pull, length] = [pull + y[row] ** 2, length + shift[row] ** 2];
    const work = Math.sqrt(pull * length);
    if (gap <= work) {
      // An outlier pulls no harder for being far off.
      const size = sizes.moved[first] + sizes.own[first];
      plain += gap <= limit * work ? gap * Math.min(size / Math.sqrt(length) || 0, 1) : gap;
      return;
    }
    for (let row = first; row < first + blockSize; row++) steep[row] = shift[row];
    plain += work;
    spared += gap - work;
  });
  // Where a cost is far steeper than its dual it acts as a constraint, and may be missed as narrowly as one.
  return spared > 0 && !isSmall(steep, blockSize) ? plain + spared : plain;
}

function measure(problem: Posed, { x, duals }: Iterate, limit: number, roundoff: number): Optimality {
  const { point, weights } = problem;
  const terms: PosedTerm[] = [...problem.constraints, ...problem.penalties];
  const [roots, hasFree] = [x.map((_, j) => Math.sqrt(at(weights, j))), weights.includes(0)];
  const [weighted, free] = [true, false].map((has) => x.map((value, j) => (roots[j] > 0 === has ? value : 0)));
  const move = x.map((value, j) => roots[j] * (value - point[j]));
  const [distance, length] = [norm(move), norm(x.map((value, j) => roots[j] * value))];
  const unit = roots.map((root) => root && 1 / root);

  // The gradient of the Lagrangian, and the squares of its terms: all, and the costs' alone.
  const imbalance = move.map((value, j) => roots[j] * value);
  const [forces, costForces] = [0, 1].map(() => new Float64Array(x.length));
  let [feasibility, gap, work, offsetWork] = [0, 0, 0, 0];
  terms.forEach((term, i) => {
    const [{ operator }, isHard] = [term, 'set' in term && !term.soft];
    const [map, z] = [createOperator(operator, plainWorkspace), new Float64Array(operator.rows)];
    map.apply(x, z);
    const mismatch = mismatchOf(term, z, duals[i]);
    const { y, shift, datumAt } = mismatch;
    map.addAdjoint(y, imbalance);

    const sizesOf = (values: Float64Array, isNeeded: boolean): Float64Array =>
      isNeeded ? termSizes(operator, values) : new Float64Array(z.length);
    const [held, own] = [sizesOf(weighted, roundoff > 0), sizesOf(free, hasFree)];
    const largest = maxAbs(z.map((_, row) => datumAt(row)));
    const sizes = {
      // A point far from a small set must not excuse a miss as large as the set.
      moved: sizesOf(unit, distance > 0).map((size, row) => size * (datumAt(row) > 0 ? Math.min(distance, CANCELLATION * length) : distance)),
      own: own.map((size, row) => capped(size, datumAt(row))),
      rounding: held.map((size, row) => roundoff * (size + (datumAt(row) > 0 ? Math.min(own[row], CANCELLATION ** 2 * largest) : own[row]) + datumAt(row))),
    };
    const missOf = (miss: Float64Array, blockSize: number): number => relativeMiss(miss, blockSize, sizes, x.length);
    if (isHard) feasibility = Math.max(feasibility, missOf(shift, shift.length / mismatch.gaps.length));
    else gap += gapOf(mismatch, sizes, limit, (miss, blockSize) => missOf(miss, blockSize) <= limit);
    gap += mismatch.slackness;

    const pulls = y.map(Math.abs);
    work += 'cost' in term && term.cost.kind === 'linear' ? Math.abs(dot(y, z)) : dot(pulls, z.map(Math.abs));
    offsetWork += dot(pulls, held);
    if (roundoff === 0) return;
    throughSquares(operator, forcesOf(term, y).map((force) => force * force), true).forEach((square, j) => {
      forces[j] += square;
      if (!isHard) costForces[j] += square;
    });
  });

  const excess = imbalance.map((value, j) =>
    Math.max(Math.abs(value) - roundoff * (Math.sqrt(forces[j]) + roots[j] ** 2 * (Math.abs(x[j]) + Math.abs(point[j]))), 0),
  );
  const ofFree = excess.map((value, j) => (roots[j] > 0 ? 0 : over(value, capped(Math.sqrt(forces[j]), Math.sqrt(costForces[j])))));
  const stationarity = Math.max(over(norm(excess.map((value, j) => value * unit[j])), distance), maxAbs(ofFree));
  // The duality gap counts against δ², and with weights of 0 also against the work that the terms do.
  const scale = distance ** 2 + (hasFree ? work : 0);
  const complementarity = Math.max(
    over(gap - roundoff * (offsetWork + work), scale),
    over(dot(imbalance.map(Math.abs), free.map(Math.abs)), scale + offsetWork),
  );
  return { residual: Math.max(feasibility, stationarity, complementarity), feasibility, stationarity, complementarity };
}

/** `roundoff` is what each sum may have lost. */
export function testOptimality(problem: Posed, answer: Iterate, tolerance: number, roundoff = ROUNDING): Optimality {
  // Most answers pass with no allowance for rounding, which takes two more products to size.
  const plain = problem.weights.includes(0) ? undefined : measure(problem, answer, SLACK * tolerance, 0);
  return plain && plain.residual <= tolerance ? plain : measure(problem, answer, SLACK * tolerance, roundoff);
}

export const passes = ({ residual }: Optimality, tolerance: number): boolean => residual <= SLACK * tolerance;
