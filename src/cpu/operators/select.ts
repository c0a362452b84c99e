/** zₖ = x[indicesₖ] */
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  selectProduct(part: number, parts: number, rows: number, indices: Int32Array, x: Vector, out: Vector): void {
    for (let i = cut(rows, part, parts), end = cut(rows, part + 1, parts); i < end; i++) out[i] = x[indices[i]];
  },

  addSelectAdjoint(part: number, parts: number, rows: number, indices: Int32Array, y: Vector, out: Vector): void {
    for (let i = cut(rows, part, parts), end = cut(rows, part + 1, parts); i < end; i++) out[indices[i]] += y[i];
  },
};

export function select({ rows, indices: given }: Operator<'select'>, { adopt, split }: Workspace): CpuOperator {
  const [indices, parts, run] = [adopt(given), partsFor(rows), split(loops)];
  return {
    apply: (x, out) => run.selectProduct(parts, rows, indices, x, out),
    addAdjoint: (y, out) => run.addSelectAdjoint(parts, rows, indices, y, out),
  };
}
