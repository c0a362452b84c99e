/** Where an iterate touches each set: a point of the set, and a dual that is exactly normal there. */
import { createOperator } from '../../cpu/operators/index.js';
import type { CpuOperator } from '../../cpu/operators/operator.js';
import { createSet } from '../../cpu/sets/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import type { ConvexSet, ModelConstraint } from '../../problem/model.js';

export interface Contact {
  /** The point that was projected. */
  z: Float64Array;
  p: Float64Array;
  y: Float64Array;
}

/** One constraint's products and projections, in plain memory. */
export class Probe {
  readonly set: ConvexSet;
  readonly operator: CpuOperator;
  private readonly projector;

  constructor(
    private readonly constraint: ModelConstraint,
    private readonly gamma: number,
    private readonly costScale = 1,
  ) {
    this.set = constraint.set;
    this.operator = createOperator(constraint.operator, plainWorkspace);
    this.projector = createSet(constraint.set, plainWorkspace);
  }

  /** About the squared length of the row. */
  stepAt(row: number): number {
    return this.gamma * (this.constraint.weights?.[row] ?? 1);
  }

  project(z: Float64Array): Float64Array {
    const p = new Float64Array(z.length);
    this.projector.project(z, p);
    return p;
  }

  /** Projects A x + γ y, as a step of the sweep would; without duals, A x itself. */
  contact(x: Float64Array, duals?: Float64Array): Contact {
    const z = new Float64Array(this.set.size);
    this.operator.apply(x, z);
    // A soft set is touched y / soft short of A x.
    const give = this.constraint.soft ? 1 / (this.costScale * this.constraint.soft) : 0;
    if (duals) for (let row = 0; row < z.length; row++) z[row] += (this.stepAt(row) - give) * duals[row];
    const p = this.project(z);
    const y = new Float64Array(z.length);
    for (let row = 0; row < z.length; row++) y[row] = (z[row] - p[row]) / this.stepAt(row);
    return { z, p, y };
  }
}
