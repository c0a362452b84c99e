import { maxAbs } from '../base/vectors.js';
import { isConstraint, isSparseBlocks, strideOf, type Cost, type Term } from '../problem/model.js';
import type { LanczosRequest, TermMeasures, Tridiagonal } from '../solver/backend.js';
import { createProximal } from './costs/index.js';
import { OnePass } from './one-pass.js';
import { createOperator } from './operators/index.js';
import { ROWS_IN_TURN, type CpuOperator } from './operators/operator.js';
import { SparseBlocks } from './sparse-blocks.js';
import { stepLoops, type Step } from './step.js';
import { vectorsIn, type Vectors } from './vectors.js';
import { partsFor, rebuildable, type Split, type Vector, type Workspace } from './workspace.js';

/** Rows in turn take one thread, so their steps must be this many times as long to be worth it. */
const SPLITTING_GAIN = 4;

type Target = ReturnType<typeof createProximal>;

/** One constraint's or penalty's vectors, and its block step. */
export class CpuTerm implements Step {
  costScale = 1;
  y: Vector;
  next: Vector;
  steps: Vector;
  beta = 0;
  /** Until `next` is first written, its pages cost no memory. */
  hasOlder = false;
  readonly z: Vector;
  readonly base: Vector;
  readonly p: Vector;
  readonly stated: Term['operator'];
  readonly operator: CpuOperator;
  target!: Target;
  private cost?: Cost;
  private wasAtZero = true;
  private rebuild!: (build: (workspace: Workspace) => Target) => Target | undefined;
  private readonly isOnX: boolean;
  private readonly onePass?: OnePass;
  private readonly blocks?: SparseBlocks;
  private readonly loops: Split<typeof stepLoops>;
  private readonly vectors: Vectors;
  private readonly parts: number;
  private readonly weights: Vector;
  private readonly sums: Vector;

  /** `scratch` is shared by all terms, and at least as long as the operator's output. x is `origin` + u. */
  constructor(
    term: Term,
    private readonly workspace: Workspace,
    scratch: Vector,
    private readonly origin: Vector,
  ) {
    const { operator, weights } = term;
    const { vector, adopt } = workspace;
    this.loops = workspace.split(stepLoops);
    this.vectors = vectorsIn(workspace);
    this.parts = partsFor(3 * operator.rows);
    [this.stated, this.operator] = [operator, createOperator(operator, workspace)];
    this.retarget(term);
    this.onePass =
      operator.kind === 'dense' && this.operator.gather ? new OnePass(this.operator, operator, workspace) : undefined;
    this.isOnX = operator.kind === 'identity';
    this.blocks = isSparseBlocks(term) ? new SparseBlocks(this.operator.strips!, origin, workspace) : undefined;
    [this.y, this.next] = [0, 1].map(() => vector(operator.rows));
    this.p = vector(this.blocks ? 0 : operator.rows);
    this.base = this.isOnX ? origin : vector(this.p.length);
    this.z = scratch.subarray(0, operator.rows);
    this.weights = adopt(weights ?? Float64Array.of(1));
    this.steps = vector(this.weights.length);
    this.sums = vector(3 * this.parts);
  }

  /** Builds the set or cost in new memory, apart from arrays that lie in the workspace already. */
  retarget(term: Term): void {
    [this.target, this.rebuild] = rebuildable(this.workspace, (own) => createProximal(term, own));
    this.cost = isConstraint(term) ? undefined : term.cost;
  }

  replace(term: Term): boolean {
    const target = this.rebuild((workspace) => createProximal(term, workspace));
    if (target) [this.target, this.cost] = [target, isConstraint(term) ? undefined : term.cost];
    return target !== undefined;
  }

  setStep(gamma: number, weighted: boolean): void {
    if (weighted) this.vectors.addScaled(this.steps.fill(0), this.weights, gamma);
    else this.steps = this.steps.subarray(0, 1).fill(gamma);
  }

  /**
   * Cuts a dense matrix behind a box into blocks of a few rows, whose γ is at most their number. That pays where the rows
   * are so alike that the whole matrix's γ is far more. Returns the γ that it then steps with.
   */
  splitRows(gamma: number): number {
    const { stated, onePass, target } = this;
    const own = stated.kind === 'dense' ? ROWS_IN_TURN * maxAbs(stated.rowSquares) : Infinity;
    if (!onePass || !target.bounds || gamma < SPLITTING_GAIN * own) return gamma;
    onePass.idle.takeInTurn();
    this.setStep(own, true);
    return own;
  }

  setCostScale(scale: number): void {
    this.costScale = scale;
    this.onePass?.forget();
  }

  /** The origin and the duals have changed. */
  restart(isAtZero = false): void {
    const hasBase = !this.isOnX && !this.blocks;
    if (hasBase && !isAtZero) this.operator.apply(this.origin, this.base);
    else if (hasBase && !this.wasAtZero) this.vectors.clear(this.base);
    this.wasAtZero = isAtZero;
    this.onePass?.forget();
  }

  /** Equation (3.11) at the extrapolated duals. Returns this constraint's share of the restart test. */
  step(u: Vector, beta: number): number {
    const { y, next, target } = this;
    this.beta = beta;
    let restart: number;
    if (this.isOnX && target.stepOnX) restart = target.stepOnX(u, this);
    else if (this.blocks) restart = this.blocks.step(u, this, target.data!);
    else restart = this.onePass?.step(u, this, target) ?? this.stepInStages(u);
    this.hasOlder ||= next !== y;
    this.y = next;
    this.next = y;
    return restart;
  }

  /** As `step` with no momentum, for a sweep whose next has none either. It spares the memory of the older duals. */
  stepInPlace(u: Vector): void {
    const { next } = this;
    if (this.blocks || this.onePass) return void this.step(u, 0);
    this.next = this.y;
    this.step(u, 0);
    this.next = next;
  }

  private stepInStages(u: Vector): number {
    const { loops, parts, operator, target, z, base, p, y, next, steps, beta } = this;
    if (operator.applyShifted && steps.length === 1) {
      operator.applyShifted(u, this);
    } else {
      if (!this.isOnX) operator.apply(u, z);
      loops.shift(parts, z.length, this.isOnX ? u : z, z, base, y, next, steps, strideOf(steps), beta);
    }
    let restart: number;
    if (target.projectAndCommit) {
      restart = target.projectAndCommit(this);
    } else {
      target.project(z, p, this);
      restart = loops.commit(parts, z.length, z, p, y, next, steps, strideOf(steps));
    }
    operator.addAdjoint(z, u);
    return restart;
  }

  /** y is a subgradient at p, so a norm's value there is ⟨y, p − center⟩, which spares the nuclear norm a decomposition. */
  private costAtProjection(): number {
    const { cost, y, p, target, vectors } = this;
    if (target.soft) return vectors.dot(y, y) / (2 * this.costScale * target.soft);
    if (!cost || cost.blockSize === 1) return cost ? this.costScale * target.value!(p) : 0;
    const center = target.data?.center ?? [0];
    const offset =
      center.length > 1 ? vectors.dot(y, center as Vector) : center[0] && center[0] * y.reduce((a, b) => a + b);
    return vectors.dot(y, p) - offset;
  }

  measure(u: Vector, withValue = false): TermMeasures {
    if (this.blocks) return this.blocks.measure(u, this, this.target.data!);
    const { z, sums, weights } = this;
    if (!this.isOnX) this.operator.apply(u, z);
    const product = this.isOnX ? u : z;
    this.onePass?.catchUp(product, this, this.target);
    this.loops.residualSums(this.parts, z.length, product, this.base, this.p, this.y, weights, strideOf(weights), sums);
    const measures: TermMeasures = {
      shiftSquared: 0,
      gap: 0,
      dualSquared: 0,
      cost: this.costAtProjection(),
    };
    for (let at = 0; at < sums.length; at += 3) {
      measures.shiftSquared += sums[at];
      measures.gap += sums[at + 1];
      measures.dualSquared += sums[at + 2];
    }
    if (withValue && this.cost) measures.value = this.valueFrom(product);
    return measures;
  }

  /** Sets z to A x + γ y and p to its projection, leaving x and y alone. */
  probe(u: Vector): void {
    const { z, y, steps } = this;
    this.operator.apply(u, z);
    this.vectors.addScaled(z, this.base, 1);
    for (let i = 0; i < z.length; i++) z[i] += steps[steps.length > 1 ? i : 0] * y[i];
    this.target.project(z, this.p, this);
  }

  value(u: Vector): number {
    if (this.blocks) return this.measure(u).value!;
    this.operator.apply(u, this.z);
    return this.valueFrom(this.z);
  }

  /** From A u. */
  private valueFrom(product: Vector): number {
    this.vectors.combine(this.z, product, 1, this.base, 1);
    return this.target.value?.(this.z) ?? 0;
  }

  violation(u: Vector): number {
    const { z, p, steps, vectors } = this;
    this.operator.apply(u, z);
    vectors.addScaled(z, this.base, 1);
    // An infinitely stiff soft set is the set itself.
    this.target.project(z, p, { steps, costScale: Infinity });
    vectors.addScaled(z, p, -1);
    return vectors.norm(z);
  }

  /** The three vectors are scratch, and the first holds the start. */
  async lanczos(
    scratch: Vector[],
    { weighted, steps, isEnough }: LanczosRequest,
    pause: () => Promise<void> | undefined,
  ): Promise<Tridiagonal> {
    const { vectors, z, weights } = this;
    const result: Tridiagonal = { diagonal: [], offDiagonal: [] };
    const [next] = scratch;
    let [, q, previous] = scratch;
    let beta = vectors.norm(next);
    vectors.clear(q);
    for (let step = 0; step < steps && beta > 0 && !(step > 0 && isEnough?.(result)); step++) {
      [previous, q] = [q, previous];
      vectors.combine(q, next, 1 / beta, next, 0);
      this.operator.apply(q, z);
      if (weighted) for (let i = 0; i < z.length; i++) z[i] /= weights[i];
      this.operator.addAdjoint(z, vectors.clear(next));
      const alpha = vectors.dot(q, next);
      vectors.addScaled(next, q, -alpha);
      vectors.addScaled(next, previous, -beta);
      beta = vectors.norm(next);
      result.diagonal.push(alpha);
      result.offDiagonal.push(beta);
      const wait = pause();
      if (wait) await wait;
    }
    return result;
  }
}
