import type { Operator } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

export function dense({ values }: Operator<'dense'>, { kernels, adopt }: Workspace): CpuOperator {
  const matrix = adopt(values);
  return {
    apply: (x, out) => kernels.denseProduct(matrix, x, out),
    addAdjoint: (y, out) => kernels.addDenseAdjoint(matrix, y, out),
  };
}

export function sparse(csr: Operator<'sparse'>, { kernels, adopt }: Workspace): CpuOperator {
  const matrix = { ...csr, offsets: adopt(csr.offsets), indices: adopt(csr.indices), values: adopt(csr.values) };
  return {
    apply: (x, out) => kernels.sparseProduct(matrix, x, out),
    addAdjoint: (y, out) => kernels.addSparseAdjoint(matrix, y, out),
  };
}
