/** z = A x, for a matrix in compressed sparse rows. */
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const forward = {
  sparseProduct(
    part: number,
    parts: number,
    rows: number,
    offsets: Int32Array,
    indices: Int32Array,
    values: Vector,
    x: Vector,
    out: Vector,
  ): void {
    for (let row = cut(rows, part, parts), last = cut(rows, part + 1, parts); row < last; row++) {
      let sum = 0;
      for (let k = offsets[row], end = offsets[row + 1]; k < end; k++) sum += values[k] * x[indices[k]];
      out[row] = sum;
    }
  },
};

const adjoint = {
  addSparseAdjoint(
    rows: number,
    offsets: Int32Array,
    indices: Int32Array,
    values: Vector,
    y: Vector,
    out: Vector,
  ): void {
    for (let row = 0; row < rows; row++) {
      const factor = y[row];
      if (factor === 0) continue;
      for (let k = offsets[row], end = offsets[row + 1]; k < end; k++) out[indices[k]] += factor * values[k];
    }
  },
};

export function sparse(csr: Operator<'sparse'>, { adopt, bind, split }: Workspace): CpuOperator {
  const [offsets, indices, values] = [adopt(csr.offsets), adopt(csr.indices), adopt(csr.values)];
  const [{ sparseProduct }, { addSparseAdjoint }, parts] = [split(forward), bind(adjoint), partsFor(values.length)];
  return {
    apply: (x, out) => sparseProduct(parts, csr.rows, offsets, indices, values, x, out),
    addAdjoint: (y, out) => addSparseAdjoint(csr.rows, offsets, indices, values, y, out),
  };
}
