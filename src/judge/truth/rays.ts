/** Proofs that a problem has no answer: a ray of duals along which the constraints conflict, or of x along which the cost falls. */
import { dot, maxAbs } from '../../base/vectors.js';
import { createCost } from '../../cpu/costs/index.js';
import { createOperator } from '../../cpu/operators/index.js';
import { productOf } from '../../cpu/products.js';
import { createSet } from '../../cpu/sets/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import type { ConvexSet, Posed, PosedConstraint, PosedPenalty, Repeated } from '../../problem/model.js';
import { box } from '../../problem/sets.js';
import { testOptimality } from './optimality.js';
import { at, profileOf } from './slopes.js';
import { squaresOf, termSizes, throughSquares, ZERO } from './term-sizes.js';

/** A proof is exact for operators whose numbers are within this relative distance of the given ones. */
export const EXACTNESS = 1e-11;
/** The cost must fall by this share of its terms, which such a change cannot undo. */
const LEAST_FALL = 1e-7;

/** For any x that meets the constraints, ⟨ΣAᵢᵀyᵢ, x⟩ ≤ Σσᵢ(yᵢ). These yᵢ cancel on every entry of weight 0, and the point breaks that. */
export function isConflict({ constraints, point, weights }: Posed, duals: Map<number, Float64Array>): boolean {
  const [pull, terms] = [0, 1].map(() => new Float64Array(point.length));
  let support = 0;
  for (const [index, given] of duals) {
    const [{ operator, set }, y] = [constraints[index], given.slice()];
    support += createSet(set, plainWorkspace).support(y);
    createOperator(operator, plainWorkspace).addAdjoint(y, pull);
    const squares = throughSquares(operator, squaresOf(y), true);
    terms.forEach((_, j) => (terms[j] += at(squares, j)));
  }
  const isFree = (j: number): boolean => at(weights, j) === 0;
  const cancels = pull.every((value, j) => !isFree(j) || Math.abs(value) <= EXACTNESS * Math.sqrt(terms[j]));
  return (
    cancels &&
    dot(
      pull,
      point.map((value, j) => (isFree(j) ? 0 : value)),
    ) > support
  );
}

/** The directions in which a set goes on for ever. Of a custom set none is known. */
function recessionOf(set: ConvexSet): ConvexSet {
  const open = (bounds: Repeated): Repeated => bounds.map((bound) => (Number.isFinite(bound) ? 0 : bound));
  if (set.kind === 'box') return box(set.size, open(set.lower), open(set.upper));
  if (set.kind === 'halfspace') return { ...set, offset: 0 };
  if (set.kind === 'psd') return { ...set, floor: 0 };
  return set.kind === 'norm' && set.cone ? { ...set, center: ZERO } : box(set.size, ZERO, ZERO);
}

/** Far out a cost has its steepest slope, and is a wall where that has no bound. */
function farOut(term: PosedPenalty): { penalty: PosedPenalty; wall?: PosedConstraint } {
  const { cost, ...rest } = term;
  if (['linear', 'group', 'nuclear'].includes(cost.kind))
    return { penalty: { ...term, cost: { ...cost, center: ZERO } } };
  const [up, down] = (['up', 'down'] as const).map((side) =>
    new Float64Array(cost.size).map((_, row) => profileOf(cost, row)[side]),
  );
  const [weight, parameter] = [up, down].map((slopes) => slopes.map((slope) => (slope < Infinity ? slope : 0)));
  const [lower, upper] = [down, up].map((slopes, k) =>
    slopes.map((slope) => (slope < Infinity ? (k - 0.5) * Infinity : 0)),
  );
  return {
    penalty: { ...rest, cost: { kind: 'quantile', size: cost.size, blockSize: 1, center: ZERO, weight, parameter } },
    wall: { ...rest, set: box(cost.size, lower, upper) },
  };
}

/** The problem as it looks from far away: its x are the directions that stay feasible, and its costs their slopes. */
export function recessionProblem({ point, shape, weights, constraints, penalties }: Posed): Posed {
  const [size, far] = [point.length, penalties.map(farOut)];
  const [lower, upper] = [-1, 1].map((sign) => weights.map((weight) => (weight > 0 ? 0 : sign * Infinity)));
  return {
    point: new Float64Array(size),
    shape,
    weights: ZERO,
    penalties: far.map(({ penalty }) => penalty),
    constraints: [
      ...constraints.map((term) => ({ ...term, set: recessionOf(term.set), soft: undefined })),
      ...far.flatMap(({ wall }) => wall ?? []),
      { name: 'weights', shape, operator: { kind: 'identity', rows: size, cols: size }, set: box(size, lower, upper) },
    ],
  };
}

/** The cost's slope along a direction of a `recessionProblem`, if that proves it unbounded. */
export async function slopeOfRay(recession: Posed, ray: Float64Array): Promise<number | undefined> {
  const duals = recession.constraints.map(({ set }) => new Float64Array(set.size));
  const { feasibility } = await testOptimality({ ...recession, penalties: [] }, { x: ray, duals }, 0);
  if (!(feasibility <= EXACTNESS)) return undefined;
  let [slope, terms] = [0, 0];
  for (const { operator, cost } of recession.penalties) {
    const z = await productOf(operator, ray);
    slope += createCost(cost, plainWorkspace).value(z);
    if (cost.kind !== 'linear') continue;
    const sizes = termSizes(operator, ray);
    terms += maxAbs(z.map((_, row) => at(sizes, row) * at(cost.parameter, row)));
  }
  return slope < -LEAST_FALL * terms ? slope : undefined;
}
