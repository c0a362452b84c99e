/**
 * An l1 cost behind a block DCT, whose γ is 1. A block's whole step happens while it is in the cache, from x itself.
 * Neither A · point nor the projection is stored: a check projects afresh.
 */
import { strideOf } from '../problem/model.js';
import type { TermMeasures } from '../solver/backend.js';
import { blocksOf, type Strips } from './operators/strips.js';
import type { CostData, Step } from './step.js';
import type { Split, Vector, Workspace } from './workspace.js';

const within = (value: number, limit: number): number => Math.min(Math.max(value, -limit), limit);

/** `form` is 2 if the weight varies, plus 4 if the centre does. */
const loops = {
  stepBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _scratch: Vector,
    u: Vector,
    origin: Vector,
    y: Vector,
    next: Vector,
    weight: Vector,
    center: Vector,
    form: number,
    scale: number,
    beta: number,
  ): number {
    let restart = 0;
    for (const { places, transform } of blocksOf(part, parts, layout, matrices)) {
      const x = places.map((i) => u[i] + origin[i]);
      const falls = transform(x, false).map((value, k) => {
        const i = places[k];
        const ahead = y[i] + beta * (y[i] - next[i]);
        next[i] = within(value - center[form & 4 ? i : 0] + ahead, scale * weight[form & 2 ? i : 0]);
        restart += (ahead - next[i]) * (next[i] - y[i]);
        return ahead - next[i];
      });
      transform(falls, true).forEach((value, k) => (u[places[k]] += value));
    }
    return restart;
  },

  /** Each part leaves the five sums of `TermMeasures`. */
  measureBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _scratch: Vector,
    u: Vector,
    origin: Vector,
    y: Vector,
    weight: Vector,
    center: Vector,
    form: number,
    scale: number,
    sums: Vector,
  ): void {
    const own = sums.subarray(5 * part, 5 * part + 5).fill(0);
    for (const { places, transform } of blocksOf(part, parts, layout, matrices)) {
      const x = places.map((i) => u[i] + origin[i]);
      transform(x, false).forEach((value, k) => {
        const i = places[k];
        const [offset, each] = [value - center[form & 4 ? i : 0], weight[form & 2 ? i : 0]];
        const r = within(offset + y[i], scale * each) - y[i];
        [r * r, y[i] * r, y[i] * y[i], y[i] * (offset - r), each * Math.abs(offset)].forEach(
          (term, j) => (own[j] += term),
        );
      });
    }
  },
};

const formOf = ({ weight, center }: CostData): number => 2 * strideOf(weight) + 4 * strideOf(center);

export class SparseBlocks {
  private readonly run: Split<typeof loops>;
  private readonly sums: Vector;

  constructor(
    private readonly strips: Strips,
    private readonly origin: Vector,
    workspace: Workspace,
  ) {
    this.run = workspace.split(loops);
    this.sums = workspace.vector(5 * strips[0]);
  }

  /** Returns as `commit`. */
  step(u: Vector, { y, next, costScale, beta }: Step, data: CostData): number {
    return this.run.stepBlocks(
      ...this.strips,
      u,
      this.origin,
      y,
      next,
      data.weight,
      data.center,
      formOf(data),
      costScale,
      beta,
    );
  }

  measure(u: Vector, { y, costScale }: Step, data: CostData): Required<TermMeasures> {
    const { strips, origin, sums } = this;
    this.run.measureBlocks(...strips, u, origin, y, data.weight, data.center, formOf(data), costScale, sums);
    const [shiftSquared, gap, dualSquared, cost, value] = [0, 1, 2, 3, 4].map((k) =>
      sums.reduce((total, sum, at) => (at % 5 === k ? total + sum : total), 0),
    );
    return { shiftSquared, gap, dualSquared, cost, value };
  }
}
