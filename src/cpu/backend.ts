import { inSweepOrder, termsOf, type Model, type Term } from '../problem/model.js';
import {
  F32_ROUNDOFF,
  F64_ROUNDOFF,
  type AdapterReport,
  type Backend,
  type LanczosRequest,
  type Measures,
  type State,
  type Tridiagonal,
} from '../solver/backend.js';
import type { Clock } from '../base/clock.js';
import { createPacer } from '../base/pacer.js';
import type { Holder } from '../solver/holder.js';
import { CpuTerm } from './term.js';
import { vectorsIn, type Vectors } from './vectors.js';
import type { Workspace } from './workspace.js';

/** The f64 reference; in a single-precision workspace, the same steps in f32. */
export class CpuBackend implements Backend {
  readonly name = 'cpu';
  readonly adapter: AdapterReport;
  readonly epsilon: number;
  readonly checkInterval = 4;
  readonly overlaps = false;
  readonly pace = createPacer();
  readonly terms: CpuTerm[];

  private readonly vectors: Vectors;
  private readonly sweepOrder: CpuTerm[];
  private readonly constraintCount: number;
  private readonly point: Float64Array;
  private readonly marked: Float64Array;
  private readonly scratch: Float64Array;
  private u: Float64Array;
  private older: Float64Array;
  /** Sweeps since momentum was last reset. */
  private streak = 0;
  private holder?: Holder;

  constructor(
    model: Model,
    readonly workspace: Workspace,
  ) {
    const size = model.point.length;
    const shared = workspace.vector(termsOf(model).reduce((most, { operator }) => Math.max(most, operator.rows), size));
    this.epsilon = workspace.isSingle ? F32_ROUNDOFF : F64_ROUNDOFF;
    this.adapter = {
      name: `CPU (${workspace.description}, ${workspace.isSingle ? 'f32' : 'f64'})`,
      software: false,
      ...(workspace.threads > 1 && { threads: workspace.threads }),
    };
    this.vectors = vectorsIn(workspace);
    [this.point, this.u, this.older, this.marked] = [0, 1, 2, 3].map(() => workspace.vector(size));
    this.terms = termsOf(model).map((term) => new CpuTerm(term, workspace, shared, this.point));
    this.sweepOrder = inSweepOrder(model, this.terms);
    this.constraintCount = model.constraints.length;
    this.scratch = shared.subarray(0, size);
    this.setCostScale(model.costScale);
  }

  async lanczos(requests: readonly LanczosRequest[], clock: Clock): Promise<Tridiagonal[]> {
    const runs: Tridiagonal[] = [];
    for (const request of requests) {
      this.u.set(request.start());
      runs.push(
        await this.terms[request.term].lanczos([this.u, this.older, this.marked], request, () => clock.pause()),
      );
    }
    return runs;
  }

  setSteps(gammas: readonly number[], weighted: boolean): void {
    this.terms.forEach((term, i) => term.setStep(gammas[i], weighted));
  }

  splitRows(gammas: readonly number[]): number[] {
    return this.terms.map((term, i) => term.splitRows(gammas[i]));
  }

  setCostScale(scale: number): void {
    for (const term of this.terms) term.setCostScale(scale);
  }

  async replace(index: number, term: Term): Promise<boolean> {
    return this.terms[index].replace(term);
  }

  start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep'): void {
    if (point) this.point.set(point);
    const isAtZero = this.point.every((value) => value === 0);
    this.terms.forEach((term, i) => {
      term.restart(isAtZero);
      if (duals === undefined) this.vectors.clear(term.y);
      else if (duals !== 'keep') term.y.set(duals[i]);
      if (term.hasOlder) this.vectors.copy(term.next, term.y);
    });
    if (duals) this.recompute(this.u, 'y');
    else this.vectors.clear(this.u);
    this.vectors.copy(this.older, this.u);
    this.streak = 0;
    this.mark();
  }

  async hold(): Promise<Holder> {
    const { CpuHolder } = await import('./holding/holder.js');
    return (this.holder ??= new CpuHolder(this.workspace, this.terms, this.point, () => this.u));
  }

  sweep(accelerate: boolean): void {
    if (!accelerate) {
      for (const term of this.sweepOrder) term.stepInPlace(this.u);
      this.streak = 0;
      return;
    }
    const beta = this.streak / (this.streak + 3);
    const { u, older } = this;
    this.vectors.extrapolate(u, older, beta);
    this.u = older;
    this.older = u;
    let restart = 0;
    for (const term of this.sweepOrder) restart += term.step(this.u, beta);
    this.streak = restart <= 0 ? this.streak + 1 : 0;
  }

  refresh(): void {
    this.recompute(this.u, 'y');
    // With no momentum to carry, the older x is not looked at.
    if (this.streak > 0) this.recompute(this.older, 'next');
    else this.vectors.copy(this.older, this.u);
  }

  private recompute(u: Float64Array, duals: 'y' | 'next'): void {
    this.vectors.clear(this.scratch);
    for (const term of this.terms) term.operator.addAdjoint(term[duals], this.scratch);
    this.vectors.addScaled(this.vectors.clear(u), this.scratch, -1);
  }

  mark(): void {
    this.vectors.copy(this.marked, this.u);
  }

  /** Projects afresh at the present x and duals, and shows each term's z and p. */
  probe(look: (index: number, z: Float64Array, p: Float64Array) => void): void {
    this.terms.forEach((term, index) => {
      term.probe(this.u);
      look(index, term.z, term.p);
    });
  }

  /** Puts x where the caller says, whatever the duals imply. */
  displace(u: Float64Array): void {
    this.u.set(u);
  }

  async measure(withValues?: boolean): Promise<Measures> {
    const { vectors, u, scratch } = this;
    const [length, moved] = [this.point, this.marked].map((other) => {
      vectors.combine(scratch, u, 1, other, other === this.point ? 1 : -1);
      return vectors.norm(scratch);
    });
    return {
      length,
      moved,
      distance: vectors.norm(u),
      exact: true,
      terms: this.terms.map((term) => term.measure(u, withValues)),
    };
  }

  async violations(): Promise<number[]> {
    return this.terms.slice(0, this.constraintCount).map((term) => term.violation(this.u));
  }

  penaltyValues(): number[] {
    return this.terms.slice(this.constraintCount).map((term) => term.value(this.u));
  }

  async read(withDuals = true): Promise<State> {
    return {
      displacement: new Float64Array(this.u),
      duals: withDuals ? this.terms.map(({ y }) => new Float64Array(y)) : [],
    };
  }

  destroy(): void {
    this.workspace.release();
  }
}
