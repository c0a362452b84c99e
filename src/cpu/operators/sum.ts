/** z[o, i] = Σₖ x[o, k, i], as `numpy.sum` along one axis. */
import type { Operator } from '../../problem/model.js';
import type { Vector, Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  addAxisSums(outer: number, length: number, inner: number, x: Vector, out: Vector): void {
    for (let line = 0; line < outer * length; line++) {
      const to = Math.floor(line / length) * inner;
      for (let i = 0; i < inner; i++) out[to + i] += x[line * inner + i];
    }
  },

  addAxisCopies(outer: number, length: number, inner: number, y: Vector, out: Vector): void {
    for (let line = 0; line < outer * length; line++) {
      const from = Math.floor(line / length) * inner;
      for (let i = 0; i < inner; i++) out[line * inner + i] += y[from + i];
    }
  },
};

export function sum({ outer, length, inner }: Operator<'sum'>, { bind }: Workspace): CpuOperator {
  const run = bind(loops);
  return {
    apply: (x, out) => run.addAxisSums(outer, length, inner, x, out.fill(0)),
    addAdjoint: (y, out) => run.addAxisCopies(outer, length, inner, y, out),
  };
}
