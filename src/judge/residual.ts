/** Turns the sums that a backend measures into the scale-free figures by which the sweeps claim to be done. They are in the solver's units. */
import { curvatureOf } from '../problem/costs.js';
import { setExtent } from '../problem/extent.js';
import { isConstraint, termsOf, type Model, type Term } from '../problem/model.js';
import { setOffset, setWidth } from '../problem/scaling.js';
import { norm } from '../base/vectors.js';
import type { Measures } from '../solver/backend.js';

export interface Assessment {
  distance: number;
  /** max(feasibility, complementarity, imbalance) */
  residual: number;
  /** What errors are relative to: δ, or less when x is far smaller. */
  scale: number;
  /** maxᵢ ‖rᵢ‖ / √γᵢ, over δ or the set's own size */
  feasibility: number;
  /** Σ|⟨yᵢ, rᵢ⟩| / δ² */
  complementarity: number;
  /** How far Σ Aᵢᵀyᵢ is from 0 on the free entries, relative to δ. */
  imbalance: number;
  /** The duality gap, relative to the objective. */
  relativeGap: number;
  dualObjective: number;
  /** A lower bound on the distance to any feasible point, in the backend's arithmetic. */
  lowerBound: number;
  /** The rounding of the data, relative to δ or the smallest set. No smaller residual means anything. */
  noise: number;
  /** ‖√γ y‖ / δ: how far the constraints work against each other, which amplifies noise. */
  leverage: number;
  /** Whether δ is lost in the rounding of the data. */
  negligible: boolean;
}

const NEGLIGIBLE_ROUNDINGS = 1024;
/** A violation counts against δ, or against this many times the set's size if that is less. */
const SIZE_ALLOWANCE = 30;
/** An offset below this share of ‖x‖, as in x ≥ 1e-9, is no size. */
const LEAST_OFFSET = 0.01;
/** Nor is anything below this share of the data, as when a tiny radius stands for an equation. */
const LEAST_SIZE = 1e-9;
/** With no weights, forces count against the duals' own size, kept within these multiples of δ. */
const FORCES = { least: 1e-3, most: 10 };

/**
 * Rows of one block share a weight. Where the set is so narrow that its weak rows still bind, an error in
 * them takes a longer move of x than γ suggests, so the residual is measured against a smaller γ.
 */
function measuringGamma(term: Term, gamma: number, distance: number): number {
  const { weakestRow } = term;
  if (100 * weakestRow >= 1) return gamma;
  const againstWidth = ((100 * (isConstraint(term) ? setWidth(term.set) : 0)) / distance) ** 2;
  return Math.min(gamma, Math.max(againstWidth, 100 * weakestRow * gamma));
}

interface Sizes {
  /** The length of the point and of the sets' data. */
  data: number;
  /** Given ‖x‖: what each set's violations count against, and its rounding, in the units of x. */
  at(length: number): { inner: number[]; outer: number[]; x: number };
}

/** A set with no size of its own takes that of x, or of the smallest set if that is more. */
function sizesOf(model: Model, gammas: readonly number[]): Sizes {
  const { constraints, point } = model;
  const roots = gammas.map(Math.sqrt);
  const data = norm(point) + termsOf(model).reduce((most, each, i) => Math.max(most, setOffset(each) / roots[i]), 0);
  const extents = constraints.map(setExtent);
  return {
    data,
    at(length) {
      const own = (key: 'inner' | 'outer'): number[] =>
        extents.map((extent, i) => {
          const least = Math.max(extent.isBounded ? 0 : LEAST_OFFSET * length, LEAST_SIZE * data);
          return extent[key] > 0 ? SIZE_ALLOWANCE * Math.max(extent[key] / roots[i], least) : Infinity;
        });
      const [inner, outer] = [own('inner'), own('outer')];
      const x = Math.max(
        SIZE_ALLOWANCE * length,
        outer.reduce((a, b) => Math.min(a, b), Infinity),
      );
      return { inner: inner.map((size) => Math.min(size, x)), outer: outer.map((size) => Math.min(size, x)), x };
    },
  };
}

/** `Assessment.scale`, from x − point. */
export function errorScale(model: Model, gammas: readonly number[]): (displacement: Float64Array) => number {
  const sizes = sizesOf(model, gammas);
  return (displacement) => {
    let squares = 0;
    for (let j = 0; j < displacement.length; j++) squares += (displacement[j] + model.point[j]) ** 2;
    return Math.min(norm(displacement), sizes.at(Math.sqrt(squares)).x);
  };
}

export function createAssessor(
  model: Model,
  gammas: readonly number[],
  epsilon: number,
  leastDistance = 0,
): (measures: Measures) => Assessment {
  const terms = termsOf(model);
  // A smooth cost's share of the duality gap is at most ½ curvature ‖r‖².
  const curvatures = terms.map((term) => model.costScale * curvatureOf(term));
  const sizes = sizesOf(model, gammas);
  return ({ distance, length, free, terms: sums }) => {
    const rounding = epsilon * Math.max(sizes.data + distance, length);
    const delta = Math.max(distance, leastDistance, rounding, 1e-150);
    const { inner, outer, x } = sizes.at(length);
    let [shift, feasibility, gap, signedGap, cost, dualSquared, finest] = [0, 0, 0, 0, 0, 0, delta];
    sums.forEach((sum, i) => {
      const own = Math.sqrt(sum.shiftSquared / measuringGamma(terms[i], gammas[i], delta));
      shift = Math.max(shift, own);
      feasibility = Math.max(feasibility, own / delta, (own - 4 * rounding) / (inner[i] ?? Infinity));
      finest = Math.min(finest, outer[i] ?? Infinity);
      cost += sum.cost;
      gap += Math.min(Math.abs(sum.gap), curvatures[i] < Infinity ? 0.5 * curvatures[i] * sum.shiftSquared : Infinity);
      signedGap += sum.gap;
      dualSquared += gammas[i] * sum.dualSquared;
    });
    const force = model.isAllFree
      ? Math.min(Math.max(Math.sqrt(dualSquared), FORCES.least * delta), FORCES.most * delta)
      : delta;
    const [complementarity, imbalance] = [gap / (force * delta), (free?.imbalance ?? 0) / force];
    // With no weights, x is also rounded at the size of the duals' pull.
    const lost = NEGLIGIBLE_ROUNDINGS * Math.max(rounding, model.isAllFree ? epsilon * Math.sqrt(dualSquared) : 0);
    return {
      distance,
      scale: Math.min(delta, x),
      residual: Math.max(feasibility, complementarity, imbalance),
      imbalance,
      feasibility,
      complementarity,
      relativeGap: gap && gap / (Math.abs(cost) + 0.5 * (free?.distance ?? distance) ** 2),
      // Equal to ½‖x‖² − ½‖v‖² + Σ (⟨y, p⟩ − cost(p)), without its cancellation.
      dualObjective: -0.5 * (free?.distance ?? distance) ** 2 - signedGap - cost,
      lowerBound: distance + signedGap / delta,
      noise: rounding / finest,
      leverage: Math.max(1, Math.sqrt(dualSquared) / force),
      negligible: Math.max(distance, leastDistance, shift, free?.imbalance ?? 0) <= lost,
    };
  };
}
