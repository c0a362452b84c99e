/** One dense matrix applied to many points that lie end to end: a matrix–matrix product. */
import type { Operator } from '../../problem/model.js';
import { batchPanels } from '../../problem/stack.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  /** out[point] += input[point] · B, for B of `inner` rows, stored in panels of four columns. */
  addBatchProduct(
    part: number,
    parts: number,
    panels: Vector,
    count: number,
    inner: number,
    width: number,
    input: Vector,
    out: Vector,
  ): void {
    for (let point = cut(count, part, parts), end = cut(count, part + 1, parts); point < end; point++) {
      for (let col = 0; col < width; col++) {
        let sum = 0;
        for (let k = 0; k < inner; k++)
          sum += input[point * inner + k] * panels[(col & ~3) * inner + 4 * k + (col & 3)];
        out[point * width + col] += sum;
      }
    }
  },
};

export function batch({ matrix, count }: Operator<'batch'>, workspace: Workspace): CpuOperator {
  const { rows, cols } = matrix;
  const [forward, adjoint] = [false, true].map((transposed) => workspace.adopt(batchPanels(matrix, transposed)));
  const [run, parts] = [workspace.split(loops), Math.min(partsFor((count * rows * cols) / 4), Math.ceil(count / 8))];
  return {
    apply: (x, out) => run.addBatchProduct(parts, forward, count, cols, rows, x, out.fill(0)),
    addAdjoint: (y, out) => run.addBatchProduct(parts, adjoint, count, rows, cols, y, out),
  };
}
