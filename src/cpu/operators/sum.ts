/** z[o, i] = Σₖ x[o, k, i], as `numpy.sum` along one axis. */
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  axisSums(part: number, parts: number, outer: number, length: number, inner: number, x: Vector, out: Vector): void {
    for (let line = cut(outer, part, parts) * length; line < cut(outer, part + 1, parts) * length; line++) {
      const to = Math.floor(line / length) * inner;
      for (let i = 0; i < inner; i++) out[to + i] = x[line * inner + i] + (line % length > 0 ? out[to + i] : 0);
    }
  },

  axisCopies(
    part: number,
    parts: number,
    outer: number,
    length: number,
    inner: number,
    y: Vector,
    out: Vector,
    adds: boolean,
  ): void {
    for (let line = cut(outer, part, parts) * length; line < cut(outer, part + 1, parts) * length; line++) {
      const from = Math.floor(line / length) * inner;
      for (let i = 0; i < inner; i++) out[line * inner + i] = y[from + i] + (adds ? out[line * inner + i] : 0);
    }
  },
};

export function sum({ cols, outer, length, inner }: Operator<'sum'>, { split }: Workspace): CpuOperator {
  const [run, parts] = [split(loops), Math.min(partsFor(cols), outer)];
  return {
    apply: (x, out) => run.axisSums(parts, outer, length, inner, x, out),
    adjoint: (y, out) => run.axisCopies(parts, outer, length, inner, y, out, false),
    addAdjoint: (y, out) => run.axisCopies(parts, outer, length, inner, y, out, true),
  };
}
