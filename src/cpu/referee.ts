/** Proofs of feasibility and infeasibility, in f64 and independent of the sweeps that suggested them. */
import type { ConvexSet, Model, ModelConstraint } from '../problem/model.js';
import { setOffset, setWidth } from '../problem/scaling.js';
import { dot, maxAbs, norm } from '../problem/vectors.js';
import type { Infeasibility } from '../solver/report.js';
import type { ProofEffort, Referee } from '../solver/scheduler.js';
import { plainWorkspace } from './workspace.js';
import { createOperator } from './operators/index.js';
import type { CpuOperator } from './operators/operator.js';
import { createPacer } from './pacer.js';
import { createSet } from './sets/index.js';
import type { CpuSet } from './sets/set.js';

/** A proof must cancel this well: it is then exact for operators within this relative distance of the given ones. */
const CANCELLATION = 1e-11;
/** It must also put every feasible point this many times farther away than x is. */
const REMOTENESS = 1e5;
const ROUNDING = 64 * Number.EPSILON;
const HORIZON = 1e6;

interface Term {
  index: number;
  constraint: ModelConstraint;
  operator: CpuOperator;
  set: CpuSet;
  gamma: number;
  offset: number;
  weight(row: number): number;
}

/** Models write "no bound" as a huge number, which would swamp a proof. Dropping a bound can only weaken one. */
function withoutRemoteBounds(set: ConvexSet, horizon: number): ConvexSet {
  if (set.kind !== 'box') return set;
  const lower = set.lower.map((bound) => (bound < -horizon ? -Infinity : bound));
  return { ...set, lower, upper: set.upper.map((bound) => (bound > horizon ? Infinity : bound)) };
}

export class CpuReferee implements Referee {
  private cachedTerms?: Term[];
  private earlierDuals?: Float64Array[];
  private readonly pace = createPacer();

  constructor(
    private readonly model: Model,
    private readonly gammas: readonly number[],
    private readonly weighted: boolean,
  ) {}

  private get terms(): Term[] {
    if (this.cachedTerms) return this.cachedTerms;
    const { model, gammas, weighted } = this;
    const offsets = model.constraints.map(
      (each, i) => setOffset({ ...each, weights: weighted ? each.weights : undefined }) / Math.sqrt(gammas[i]),
    );
    const horizon = HORIZON * (norm(model.point) + maxAbs(offsets));
    return (this.cachedTerms = model.constraints.map((constraint, index) => ({
      index,
      constraint,
      operator: createOperator(constraint.operator, plainWorkspace),
      set: createSet(withoutRemoteBounds(constraint.set, horizon * Math.sqrt(gammas[index])), plainWorkspace),
      gamma: gammas[index],
      offset: offsets[index],
      weight: (row) => (weighted ? (constraint.weights?.[row] ?? 1) : 1),
    })));
  }

  isFeasible(point: Float64Array, epsilon: number): boolean {
    const size = norm(point);
    // Coarser rounding is harmless only where the sets are wide enough to show that no detail drowned in it.
    const widths = this.terms
      .map(({ constraint, gamma }) => setWidth(constraint.set) / Math.sqrt(gamma))
      .filter(Boolean);
    const isWide = widths.length > 0 && widths.every((width) => size <= 100 * width);
    const rounding = Math.max(ROUNDING, isWide ? 4 * epsilon : 0);
    return this.terms.every(({ constraint, operator, set, gamma, offset }) => {
      const [z, p] = [0, 1].map(() => new Float64Array(constraint.set.size));
      operator.apply(point, z);
      set.project(z, p);
      const shift = z.reduce((sum, value, i) => sum + (value - p[i]) ** 2 / (constraint.weights?.[i] ?? 1), 0);
      return Math.sqrt(shift / gamma) <= rounding * size + ROUNDING * offset;
    });
  }

  async proveInfeasible(duals: Float64Array[], effort: ProofEffort): Promise<Infeasibility | undefined> {
    const earlier = this.earlierDuals;
    this.earlierDuals = duals;
    // The duals grow along the proof's direction, so their change leaves out the part that merely holds x in place.
    const direction = duals.map((y, i) => (earlier ? y.map((value, j) => value - earlier[i][j]) : y));
    const search = (terms: Term[]): Promise<number | undefined> => this.search(terms, direction, effort);
    let terms = this.terms.filter(({ index }) => direction[index].some((value) => value !== 0));
    let distanceBound = await search(terms);
    if (distanceBound === undefined) return undefined;

    // Leaves out bystanders, lightest first, for as long as a proof remains.
    const strength = ({ index, gamma }: Term): number => Math.sqrt(gamma) * norm(direction[index]);
    terms.sort((a, b) => strength(a) - strength(b));
    for (let drop = terms.length >> 1, at = 0, tries = 0; drop > 0 && at < terms.length && tries < 16; tries++) {
      const fewer = terms.filter((_, k) => k < at || k >= at + drop);
      const bound = await search(fewer);
      if (bound !== undefined) [terms, distanceBound] = [fewer, bound];
      else if (drop > 1) drop >>= 1;
      else at++;
      drop = Math.min(drop, terms.length - 1);
    }
    return {
      distanceBound,
      conflict: terms.sort((a, b) => a.index - b.index).map(({ constraint }) => constraint.name),
    };
  }

  /**
   * For any w, a feasible x has ⟨ΣAᵢᵀwᵢ, x⟩ ≤ Σσᵢ(wᵢ), which bounds its distance from the point. Sweeps that
   * drive ΣAᵢᵀwᵢ to zero sharpen the bound; on a feasible problem it can never pass the true distance.
   */
  private async search(
    chosen: Term[],
    direction: Float64Array[],
    { distance, patience, interrupted }: ProofEffort,
  ): Promise<number | undefined> {
    const { point } = this.model;
    const pointSize = norm(point);
    // A set on x itself can cancel all the others in one step, so those go last.
    const isDirect = ({ constraint }: Term): number => Number(constraint.operator.kind === 'identity');
    const terms = [...chosen].sort((a, b) => isDirect(a) - isDirect(b));
    const states = terms.map(({ index }) => ({ w: direction[index].slice(), older: direction[index].slice() }));
    const pulled = new Float64Array(point.length);
    const recompute = (): void => {
      pulled.fill(0);
      terms.forEach(({ operator }, k) => operator.addAdjoint(states[k].w, pulled));
    };
    recompute();
    const olderPulled = pulled.slice();
    let streak = 0;
    const bounds: number[] = [];
    let leftover = Infinity;
    for (let sweep = 0; sweep < 400 + patience && !interrupted(); sweep++) {
      const beta = streak / (streak + 3);
      for (const [now, before] of [[pulled, olderPulled], ...states.map(({ w, older }) => [w, older])]) {
        for (let i = 0; i < now.length; i++) {
          const value = now[i];
          now[i] += beta * (value - before[i]);
          before[i] = value;
        }
      }
      let [support, sizeSquared, offset] = [0, 0, 0];
      terms.forEach((term, k) => {
        const { w } = states[k];
        const change = new Float64Array(w.length);
        term.operator.apply(pulled, change);
        for (let i = 0; i < w.length; i++) {
          const value = w[i];
          w[i] -= change[i] / (term.gamma * term.weight(i));
          change[i] = -value;
        }
        support += term.set.support(w);
        for (let i = 0; i < w.length; i++) change[i] += w[i];
        term.operator.addAdjoint(change, pulled);
        for (let i = 0; i < w.length; i++) sizeSquared += term.gamma * term.weight(i) * w[i] * w[i];
        offset = Math.max(offset, term.offset);
      });
      const size = Math.sqrt(sizeSquared);
      const bound = (): number =>
        (dot(pulled, point) - support - ROUNDING * (size * (pointSize + offset) + Math.abs(support))) /
        (norm(pulled) + ROUNDING * size);
      const isProof = (): boolean => norm(pulled) <= CANCELLATION * size && bound() > REMOTENESS * distance;
      if (isProof()) {
        recompute();
        if (isProof()) return bound();
      }
      bounds.push(bound());
      const soaring = sweep < 8 || bounds[sweep] > 1.5 * bounds[sweep - 8];
      if (!(bounds[sweep] > (sweep < 8 ? 0 : distance)) || (sweep >= patience && !soaring)) return undefined;
      streak = norm(pulled) < leftover ? streak + 1 : 0;
      leftover = norm(pulled);
      await this.pace();
    }
    return undefined;
  }
}
