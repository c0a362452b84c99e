/** A block step that reads a large dense matrix once, for a box, a 2-ball or a second-order cone. */
import { strideOf, type Operator, type Repeated } from '../problem/model.js';
import { IdleRows } from './idle-rows.js';
import type { CpuOperator } from './operators/operator.js';
import { stepLoops, type Proximal, type Step } from './step.js';
import { vectorsIn, type Vectors } from './vectors.js';
import type { Split, Vector, Workspace } from './workspace.js';

export class OnePass {
  private readonly loops: Split<typeof stepLoops>;
  private readonly vectors: Vectors;
  /** Aᵀy for the last two sweeps' duals, which give Aᵀŷ without the matrix. */
  private pull: Vector;
  private olderPull: Vector;
  private readonly gathered: Vector;
  private readonly softSteps: Vector;
  readonly idle: IdleRows;
  private knowsPulls = false;

  constructor(
    private readonly operator: CpuOperator,
    matrix: Operator<'dense'>,
    workspace: Workspace,
  ) {
    this.loops = workspace.split(stepLoops);
    this.vectors = vectorsIn(workspace);
    [this.pull, this.olderPull, this.gathered] = [0, 1, 2].map(() => workspace.vector(matrix.cols));
    this.softSteps = workspace.vector(matrix.rows);
    this.idle = new IdleRows(matrix, workspace);
  }

  /** The origin or the duals have changed outside a step. */
  forget(): void {
    this.knowsPulls = false;
    this.idle.forget();
  }

  /** Before a check, which compares p with this A u. */
  catchUp(product: Vector, step: Step, { bounds }: Proximal): void {
    if (bounds) this.idle.catchUp(product, step, bounds);
  }

  /** Returns as `commit`, or undefined where two passes are better: they skip the rows of an idle set. */
  step(u: Vector, step: Step, target: Proximal): number | undefined {
    const { z, base, p, y, next, steps, beta } = step;
    const { operator, loops, idle } = this;
    const center = steps.length === 1 && y.some(Boolean) ? target.center : undefined;
    if (!center) this.knowsPulls = false;
    if (!center && !target.bounds) return undefined;
    if (center && !this.knowsPulls) {
      operator.addAdjoint(y, this.pull.fill(0));
      operator.addAdjoint(next, this.olderPull.fill(0));
      this.knowsPulls = true;
    }
    loops.shift(1, z.length, z.fill(0), z, base, y, next, steps, strideOf(steps), beta);
    if (center) {
      idle.listAll();
      operator.gather!(u, step, idle, { lower: center, upper: center }, 0, this.gathered.fill(0));
    } else {
      idle.list(u, step, target.bounds!);
      operator.gather!(u, target.soft ? this.softened(step, target.soft) : step, idle, target.bounds!, 1, u);
      idle.record(step);
    }
    target.project(z, p, step);
    const cutOff = center && shareCutOff(step, center);
    const restart = loops.commit(1, z.length, z, p, y, next, steps, strideOf(steps));
    if (cutOff) this.move(u, step, cutOff);
    return restart;
  }

  /** A soft box's dual is a hard one's with 1 / soft added to γ. */
  private softened(step: Step, soft: number): Step {
    const steps = this.softSteps.subarray(0, step.steps.length);
    for (let i = 0; i < steps.length; i++) steps[i] = step.steps[i] + 1 / (step.costScale * soft);
    return { ...step, steps };
  }

  /** u += Aᵀŷ − Aᵀy⁺. What was gathered is −Aᵀ(z − center)/γ. */
  private move(u: Vector, { z, beta }: Step, [share, last]: [number, number]): void {
    const { vectors, pull, olderPull: newer, gathered } = this;
    vectors.addScaled(u, pull, 1 + beta);
    vectors.addScaled(u, newer, -beta);
    vectors.addScaled(newer.fill(0), gathered, -share);
    z.fill(0)[z.length - 1] = last;
    this.operator.addAdjoint(z, newer);
    vectors.addScaled(u, newer, -1);
    [this.pull, this.olderPull] = [newer, pull];
  }
}

/** The share of z − center that the projection cut off, and what the last dual has beyond that share. */
function shareCutOff({ z, p, steps }: Step, center: Repeated): [number, number] {
  const [last, stride] = [z.length - 1, strideOf(center)];
  let [along, squares] = [0, 0];
  for (let i = 0; i < last; i++) {
    along += (z[i] - p[i]) * (z[i] - center[i * stride]);
    squares += (z[i] - center[i * stride]) ** 2;
  }
  const share = squares > 0 ? along / squares : 0;
  return [share, (z[last] - p[last] - share * (z[last] - center[last * stride])) / steps[0]];
}
