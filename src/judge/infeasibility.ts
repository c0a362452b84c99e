/** Sharpens the direction in which the duals grow into a proof of infeasibility, in f64. */
import { type ConvexSet, type Model, type ModelConstraint } from '../problem/model.js';
import { setOffset } from '../problem/scaling.js';
import { maxAbs, norm } from '../base/vectors.js';
import { sweepWork } from '../problem/work.js';
import { Interrupted } from '../base/clock.js';
import type { Infeasibility } from '../solver/report.js';
import { createOperator } from '../cpu/operators/index.js';
import type { CpuOperator } from '../cpu/operators/operator.js';
import { createSet } from '../cpu/sets/index.js';
import type { CpuSet } from '../cpu/sets/set.js';
import { buildFast } from '../cpu/simd/workspace.js';
import { vectorsIn, type Vectors } from '../cpu/vectors.js';
import { type Vector, type Workspace } from '../cpu/workspace.js';
import { posedOf } from '../problem/weights.js';
import { cutAt, cutDuals, CUTS } from './candidates.js';
import { EXACTNESS, isConflict } from './truth/rays.js';

/** A proof must put every feasible point this many times farther away than x is. */
const REMOTENESS = 1e5;
const ROUNDING = 64 * Number.EPSILON;
const HORIZON = 1e6;
/** The sweeps that one search may take beyond its patience. */
const MOST_SWEEPS = 400;
/** Leaving out constraints that play no part only shortens a message, so it gets this many multiply-adds, or half of what the proof took. */
const TRIMMING_WORK = 3e8;
const MOST_TRIMS = 16;
/** Sweeps that a proof gets to settle, after its faint parts were dropped. */
const SETTLING = 20;
/** A direction that its sweeps shrink to this share of itself has vanished, and what is left of it is rounding. */
const VANISHED = 1e-12;

export interface ProofEffort {
  /** ‖x − point‖ now. */
  distance: number;
  /** Sweeps to spend on a proof that is not getting stronger quickly. */
  patience: number;
  /** Called at each of the proof's sweeps. It may return a promise to wait for, and throws when the solve must end. */
  pause(): Promise<void> | undefined;
  /** Duals that diverged elsewhere, to start from. */
  direction?: Float64Array[];
}

interface Term {
  index: number;
  constraint: ModelConstraint;
  operator: CpuOperator;
  set: CpuSet;
  offset: number;
  /** γ for each row. */
  steps: Vector;
  w: Vector;
  older: Vector;
  change: Vector;
}

/** The vectors of a search. `pulled` is Σ Aᵢᵀwᵢ. */
interface SearchSpace {
  terms: Term[];
  vectors: Vectors;
  point: Vector;
  pulled: Vector;
  olderPulled: Vector;
}

/** Models write "no bound" as a huge number, which would swamp a proof. Dropping a bound can only weaken one. */
function withoutRemoteBounds(set: ConvexSet, horizon: number): ConvexSet {
  if (set.kind !== 'box') return set;
  const lower = set.lower.map((bound) => (bound < -horizon ? -Infinity : bound));
  return { ...set, lower, upper: set.upper.map((bound) => (bound > horizon ? Infinity : bound)) };
}

export class InfeasibilityProver {
  private space?: SearchSpace;
  private earlierDuals?: Float64Array[];
  /** Sweeps that the searches may still take. */
  private allowance = Infinity;
  private sweeps = 0;

  constructor(
    private readonly model: Model,
    private readonly gammas: readonly number[],
    private readonly weighted: boolean,
  ) {}

  private allocate(workspace: Workspace): SearchSpace {
    const { model, gammas, weighted } = this;
    const weightsOf = ({ weights }: ModelConstraint): Float64Array | undefined => (weighted ? weights : undefined);
    const offsets = model.constraints.map(
      (each, i) => setOffset({ ...each, weights: weightsOf(each) }) / Math.sqrt(gammas[i]),
    );
    const horizon = HORIZON * (norm(model.point) + maxAbs(offsets));
    const terms = model.constraints.flatMap((constraint, index) => {
      if (constraint.soft) return [];
      const [w, older, change] = [0, 1, 2].map(() => workspace.vector(constraint.set.size));
      return {
        index,
        constraint,
        operator: createOperator(constraint.operator, workspace),
        set: createSet(withoutRemoteBounds(constraint.set, horizon * Math.sqrt(gammas[index])), workspace),
        offset: offsets[index],
        steps: (weightsOf(constraint) ?? Float64Array.of(1)).map((weight) => weight * gammas[index]),
        w,
        older,
        change,
      };
    });
    const [pulled, olderPulled] = [0, 1].map(() => workspace.vector(model.point.length));
    return { terms, vectors: vectorsIn(workspace), point: workspace.adopt(model.point), pulled, olderPulled };
  }

  async prove(duals: Float64Array[], effort: ProofEffort): Promise<Infeasibility | undefined> {
    const work = sweepWork(this.model);
    const space = (this.space ??= await buildFast(work, (workspace) => this.allocate(workspace)));
    const earlier = this.earlierDuals;
    // The duals grow along the proof's direction, so their change leaves out the part that merely holds x in place.
    const direction =
      (effort.direction?.every((y) => Number.isFinite(norm(y))) ? effort.direction : undefined) ??
      duals.map((y, i) => (earlier ? y.map((value, j) => value - earlier[i][j]) : y));
    [this.earlierDuals, this.sweeps, this.allowance] = [duals, 0, Infinity];
    let terms = space.terms.filter(({ index }) => direction[index].some((value) => value !== 0));
    let distanceBound = await this.search(space, terms, direction, effort);
    if (distanceBound === undefined) return undefined;

    // Leaves out constraints that play no part, lightest first, for as long as a proof remains.
    this.allowance = this.sweeps + Math.max(this.sweeps / 2, TRIMMING_WORK / work);
    const strength = ({ index }: Term): number => Math.sqrt(this.gammas[index]) * norm(direction[index]);
    terms.sort((a, b) => strength(a) - strength(b));
    try {
      for (
        let drop = terms.length >> 1, at = 0, tries = 0;
        drop > 0 && at < terms.length && tries < MOST_TRIMS;
        tries++
      ) {
        const fewer = terms.filter((_, k) => k < at || k >= at + drop);
        const bound = await this.search(space, fewer, direction, effort);
        if (bound !== undefined) [terms, distanceBound] = [fewer, bound];
        else if (drop > 1) drop >>= 1;
        else at++;
        drop = Math.min(drop, terms.length - 1);
      }
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
    }
    return {
      distanceBound,
      conflict: terms.sort((a, b) => a.index - b.index).map(({ constraint }) => constraint.name),
    };
  }

  /** Entries of weight 0 are in units that the solver chose, so there the search's own measure of cancellation is no proof. */
  private holdsAsPosed(terms: Term[]): boolean {
    const { model, gammas } = this;
    if (!model.free) return true;
    const given = model.posed.operators.map(
      ({ rows }, i) => terms.find(({ index }) => index === i)?.w.slice() ?? new Float64Array(rows),
    );
    return [given, ...cutDuals(model, gammas, given)].some((duals) =>
      isConflict(posedOf(model), new Map(terms.map(({ index }) => [index, duals[index]]))),
    );
  }

  /**
   * For any w, a feasible x has ⟨ΣAᵢᵀwᵢ, x⟩ ≤ Σσᵢ(wᵢ), which bounds its distance from the point. Sweeps that
   * drive ΣAᵢᵀwᵢ to zero sharpen the bound; on a feasible problem it can never pass the true distance.
   */
  private async search(
    space: SearchSpace,
    chosen: Term[],
    direction: Float64Array[],
    { distance, patience, pause }: ProofEffort,
  ): Promise<number | undefined> {
    const { vectors, point, pulled, olderPulled } = space;
    const pointSize = vectors.norm(point);
    // A set on x itself can cancel all the others in one step, so those go last.
    const isDirect = ({ constraint }: Term): number => Number(constraint.operator.kind === 'identity');
    const terms = [...chosen].sort((a, b) => isDirect(a) - isDirect(b));
    // Only its direction counts, and squares of tiny duals would underflow to a perfect cancellation.
    const largest = maxAbs(terms.map(({ index }) => maxAbs(direction[index])));
    for (const { index, w, older } of terms)
      for (const each of [w, older]) each.set(direction[index].map((value) => value / largest));
    const recompute = (): void => {
      pulled.fill(0);
      for (const { operator, w } of terms) operator.addAdjoint(w, pulled);
    };
    recompute();
    olderPulled.set(pulled);
    const offset = maxAbs(terms.map((term) => term.offset));
    const bounds: number[] = [];
    const cuts = CUTS.slice(2);
    let [streak, leftover, firstSize, nextTryAt] = [0, Infinity, 0, 0];
    for (let sweep = 0; sweep < MOST_SWEEPS + patience && this.sweeps++ < this.allowance; sweep++) {
      const beta = streak / (streak + 3);
      for (const [now, before] of [[pulled, olderPulled], ...terms.map(({ w, older }) => [w, older])]) {
        for (let i = 0; i < now.length; i++) {
          const value = now[i];
          now[i] += beta * (value - before[i]);
          before[i] = value;
        }
      }
      let [support, sizeSquared] = [0, 0];
      for (const term of terms) {
        const { operator, set, steps, w, change } = term;
        const isPruned = nextTryAt > 0 && !isDirect(term);
        const stride = steps.length > 1 ? 1 : 0;
        operator.apply(pulled, change);
        for (let i = 0; i < w.length; i++) {
          const value = w[i];
          if (!isPruned || value !== 0) w[i] -= change[i] / steps[i * stride];
          change[i] = -value;
        }
        support += set.support(w);
        vectors.addScaled(change, w, 1);
        operator.addAdjoint(change, pulled);
        for (let i = 0; i < w.length; i++) sizeSquared += steps[i * stride] * w[i] * w[i];
      }
      const size = Math.sqrt(sizeSquared);
      if (!(size > VANISHED * (firstSize ||= size))) return undefined;
      const bound = (): number =>
        (vectors.dot(pulled, point) - support - ROUNDING * (size * (pointSize + offset) + Math.abs(support))) /
        (vectors.norm(pulled) + ROUNDING * size);
      const isProof = (): boolean =>
        vectors.norm(pulled) <= EXACTNESS * size &&
        bound() > REMOTENESS * Math.max(distance, ROUNDING * (pointSize + offset));
      if (isProof() && sweep >= nextTryAt) {
        recompute();
        if (isProof() && this.holdsAsPosed(terms)) return bound();
        if (isProof()) {
          // Faint parts that play no role leave their columns unbalanced by rounding, so the search goes on without them.
          const cut = cuts.shift();
          if (cut === undefined) return undefined;
          for (const { w, older, steps } of terms) {
            w.set(cutAt(w, cut * size, (i) => Math.abs(w[i]) * Math.sqrt(steps[steps.length > 1 ? i : 0])));
            older.set(w);
          }
          recompute();
          olderPulled.set(pulled);
          nextTryAt = sweep + SETTLING;
        }
      }
      bounds.push(bound());
      const soaring = sweep < 8 || nextTryAt > 0 || bounds[sweep] > 1.5 * bounds[sweep - 8];
      if (!(bounds[sweep] > (sweep < 8 ? 0 : distance)) || (sweep >= patience && !soaring)) return undefined;
      streak = vectors.norm(pulled) < leftover ? streak + 1 : 0;
      leftover = vectors.norm(pulled);
      await pause();
    }
    return undefined;
  }
}
