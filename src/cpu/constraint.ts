import type { ModelConstraint } from '../problem/model.js';
import type { ConstraintMeasures, Tridiagonal } from '../solver/backend.js';
import type { Kernels, Workspace } from './kernels.js';
import { createOperator } from './operators/index.js';
import type { CpuOperator } from './operators/operator.js';
import { createSet } from './sets/index.js';
import type { CpuSet } from './sets/set.js';

/** One constraint's vectors, and its block step. */
export class CpuConstraint {
  y: Float64Array;
  /** The duals of the sweep before; the next step overwrites them and swaps the pair. */
  older: Float64Array;
  readonly operator: CpuOperator;
  private readonly set: CpuSet;
  private readonly kernels: Kernels;
  /** A · point */
  private readonly base: Float64Array;
  private readonly p: Float64Array;
  private readonly z: Float64Array;
  private readonly weights: Float64Array;
  private readonly sums: Float64Array;
  private readonly boxOnX?: [Float64Array, Float64Array];
  private steps: Float64Array;

  /** `scratch` is shared by all constraints, and at least as long as the set. */
  constructor({ operator, set, weights }: ModelConstraint, workspace: Workspace, scratch: Float64Array) {
    const { vector, adopt } = workspace;
    this.kernels = workspace.kernels;
    this.operator = createOperator(operator, workspace);
    this.set = createSet(set, workspace);
    [this.y, this.older, this.base, this.p] = [0, 1, 2, 3].map(() => vector(set.size));
    this.z = scratch.subarray(0, set.size);
    this.weights = adopt(weights ?? Float64Array.of(1));
    this.steps = vector(this.weights.length);
    this.sums = vector(3);
    if (operator.kind === 'identity' && set.kind === 'box') this.boxOnX = [adopt(set.lower), adopt(set.upper)];
  }

  setStep(gamma: number, weighted: boolean): void {
    if (weighted) this.kernels.addScaled(this.steps.fill(0), this.weights, gamma);
    else this.steps = this.steps.subarray(0, 1).fill(gamma);
  }

  setPoint(point: Float64Array): void {
    this.operator.apply(point, this.base);
  }

  /** Equation (3.11) at the extrapolated duals. Returns this constraint's share of the restart test. */
  step(u: Float64Array, beta: number): number {
    const { kernels, operator, set, z, base, p, y, older: next, steps, boxOnX } = this;
    this.y = next;
    this.older = y;
    if (boxOnX) return kernels.boxStep(u, base, p, y, next, boxOnX[0], boxOnX[1], beta);
    if (operator.applyShifted) {
      operator.applyShifted(u, z, base, y, next, steps, beta);
    } else {
      operator.apply(u, z);
      kernels.shift(z, base, y, next, steps, beta);
    }
    if (!set.projectAndCommit) set.project(z, p);
    const restart = (set.projectAndCommit ?? kernels.commit)(z, p, y, next, steps);
    operator.addAdjoint(z, u);
    return restart;
  }

  measure(u: Float64Array): ConstraintMeasures {
    const { z, sums } = this;
    this.operator.apply(u, z);
    this.kernels.residualSums(z, this.base, this.p, this.y, this.weights, sums);
    return { shiftSquared: sums[0], gap: sums[1], dualSquared: sums[2] };
  }

  /** Sets p to the projection of A x + γ·(dualShare · y), leaving x and y alone. */
  probe(u: Float64Array, dualShare: 0 | 1): void {
    const { kernels, z, y, steps } = this;
    this.operator.apply(u, z);
    kernels.addScaled(z, this.base, 1);
    if (dualShare) for (let i = 0; i < z.length; i++) z[i] += steps[steps.length > 1 ? i : 0] * y[i];
    this.set.project(z, this.p);
  }

  violation(u: Float64Array): number {
    this.probe(u, 0);
    this.kernels.addScaled(this.z, this.p, -1);
    return Math.sqrt(this.kernels.dot(this.z, this.z));
  }

  /** The three vectors are scratch, and the first holds the start. */
  async lanczos(
    vectors: Float64Array[],
    weighted: boolean,
    steps: number,
    pace: () => Promise<void> | undefined,
  ): Promise<Tridiagonal> {
    const { kernels, z, weights } = this;
    const result: Tridiagonal = { diagonal: [], offDiagonal: [] };
    const [next] = vectors;
    let [, q, previous] = vectors;
    let beta = Math.sqrt(kernels.dot(next, next));
    q.fill(0);
    for (let step = 0; step < steps && beta > 0; step++) {
      [previous, q] = [q, previous];
      kernels.addScaled(q.fill(0), next, 1 / beta);
      this.operator.apply(q, z);
      if (weighted) for (let i = 0; i < z.length; i++) z[i] /= weights[i];
      this.operator.addAdjoint(z, next.fill(0));
      const alpha = kernels.dot(q, next);
      kernels.addScaled(next, q, -alpha);
      kernels.addScaled(next, previous, -beta);
      beta = Math.sqrt(kernels.dot(next, next));
      result.diagonal.push(alpha);
      result.offDiagonal.push(beta);
      await pace();
    }
    return result;
  }
}
