import type { Model } from '../problem/model.js';
import type { AdapterReport, Backend, Measures, State, Tridiagonal } from '../solver/backend.js';
import type { Clock } from '../solver/clock.js';
import { createPacer } from '../solver/pacer.js';
import { CpuConstraint } from './constraint.js';

import { vectorsIn, type Vectors } from './vectors.js';
import type { Workspace } from './workspace.js';

/** The f64 reference. */
export class CpuBackend implements Backend {
  readonly name = 'cpu';
  readonly adapter: AdapterReport;
  readonly epsilon = 2 ** -53;
  readonly checkInterval = 4;
  readonly overlaps = false;
  readonly pace = createPacer();
  readonly constraints: CpuConstraint[];

  private readonly vectors: Vectors;
  private readonly point: Float64Array;
  private readonly marked: Float64Array;
  private readonly scratch: Float64Array;
  private u: Float64Array;
  private older: Float64Array;
  /** Sweeps since momentum was last reset. */
  private streak = 0;

  constructor(
    model: Model,
    private readonly workspace: Workspace,
  ) {
    const size = model.point.length;
    const shared = workspace.vector(model.constraints.reduce((most, { set }) => Math.max(most, set.size), size));
    this.adapter = { name: `CPU (${workspace.description}, f64)`, software: false };
    this.vectors = vectorsIn(workspace);
    this.constraints = model.constraints.map((constraint) => new CpuConstraint(constraint, workspace, shared));
    [this.point, this.u, this.older, this.marked] = [0, 1, 2, 3].map(() => workspace.vector(size));
    this.scratch = shared.subarray(0, size);
  }

  lanczos(
    constraint: number,
    weighted: boolean,
    start: Float64Array,
    steps: number,
    clock: Clock,
  ): Promise<Tridiagonal> {
    this.u.set(start);
    return this.constraints[constraint].lanczos([this.u, this.older, this.marked], weighted, steps, () =>
      clock.pause(),
    );
  }

  setSteps(gammas: readonly number[], weighted: boolean): void {
    this.constraints.forEach((constraint, i) => constraint.setStep(gammas[i], weighted));
  }

  start(point: Float64Array, duals?: readonly Float64Array[] | 'keep'): void {
    this.point.set(point);
    this.constraints.forEach((constraint, i) => {
      constraint.setPoint(this.point);
      if (duals === undefined) constraint.y.fill(0);
      else if (duals !== 'keep') constraint.y.set(duals[i]);
      constraint.next.set(constraint.y);
    });
    if (duals) this.recompute(this.u, 'y');
    else this.u.fill(0);
    this.older.set(this.u);
    this.streak = 0;
    this.mark();
  }

  sweep(accelerate: boolean): void {
    const beta = accelerate ? this.streak / (this.streak + 3) : 0;
    const { u, older } = this;
    this.vectors.extrapolate(u, older, beta);
    this.u = older;
    this.older = u;
    let restart = 0;
    for (const constraint of this.constraints) restart += constraint.step(this.u, beta);
    this.streak = accelerate && restart <= 0 ? this.streak + 1 : 0;
  }

  refresh(): void {
    this.recompute(this.u, 'y');
    this.recompute(this.older, 'next');
  }

  private recompute(u: Float64Array, duals: 'y' | 'next'): void {
    this.scratch.fill(0);
    for (const constraint of this.constraints) constraint.operator.addAdjoint(constraint[duals], this.scratch);
    this.vectors.addScaled(u.fill(0), this.scratch, -1);
  }

  mark(): void {
    this.marked.set(this.u);
  }

  /** Projects afresh at the present x and duals, so that `measure` tests them rather than a sweep. */
  probe(dualShares: readonly number[], look?: (index: number, z: Float64Array, p: Float64Array) => void): void {
    this.constraints.forEach((constraint, index) => {
      constraint.probe(this.u, dualShares[index]);
      look?.(index, constraint.z, constraint.p);
    });
  }

  /** Puts x where the caller says, whatever the duals imply. */
  displace(u: Float64Array): void {
    this.u.set(u);
  }

  async measure(): Promise<Measures> {
    const { vectors, u, scratch } = this;
    vectors.combine(scratch, u, 1, this.point, 1);
    const length = vectors.norm(scratch);
    vectors.combine(scratch, u, 1, this.marked, -1);
    return {
      length,
      moved: vectors.norm(scratch),
      distance: vectors.norm(u),
      exact: true,
      constraints: this.constraints.map((constraint) => constraint.measure(u)),
    };
  }

  async violations(): Promise<number[]> {
    return this.constraints.map((constraint) => constraint.violation(this.u));
  }

  async read(): Promise<State> {
    return { displacement: this.u.slice(), duals: this.constraints.map(({ y }) => y.slice()) };
  }

  destroy(): void {
    this.workspace.release();
  }
}
