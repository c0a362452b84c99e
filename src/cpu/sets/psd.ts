import type { ConvexSet } from '../../problem/model.js';
import { EigenSolver } from './eigen.js';
import type { CpuSet } from './set.js';

/** The symmetric part of z, less its negative eigenvalues. */
export function psd({ size, blockSize, order }: ConvexSet<'psd'>): CpuSet {
  const eigen = new EigenSolver(order);
  const matrix = new Float64Array(blockSize);

  function project(z: Float64Array, p: Float64Array): void {
    const { values, vectors } = eigen;
    for (let start = 0; start < size; start += blockSize) {
      for (let i = 0; i < order; i++) {
        for (let j = 0; j < order; j++)
          matrix[i * order + j] = (z[start + i * order + j] + z[start + j * order + i]) / 2;
      }
      p.set(matrix, start);
      eigen.solve(matrix);
      for (let k = 0; k < order; k++) {
        if (values[k] >= 0) continue;
        for (let i = 0; i < order; i++) {
          const factor = values[k] * vectors[k * order + i];
          for (let j = 0; j < order; j++) p[start + i * order + j] -= factor * vectors[k * order + j];
        }
      }
    }
  }

  return {
    project,
    support(w) {
      const inside = new Float64Array(size);
      project(w, inside);
      for (let i = 0; i < size; i++) w[i] -= inside[i];
      return 0;
    },
  };
}
