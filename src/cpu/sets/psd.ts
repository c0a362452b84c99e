/** The symmetric part of z, with each eigenvalue below the floor raised to it. */
import type { ConvexSet } from '../../problem/model.js';
import type { Vector, Workspace } from '../workspace.js';
import { EigenSolver } from './eigen.js';
import type { CpuSet } from './set.js';

export function psd({ size, blockSize, order, floor }: ConvexSet<'psd'>, workspace: Workspace): CpuSet {
  const eigen = new EigenSolver(order, workspace);
  const { matrix, values, vectors } = eigen;
  const raises = workspace.vector(order);

  /** Sets p to the symmetric part, and `matrix` to what raises it to `least`. */
  function split(z: Vector, p: Vector, start: number, least: number): void {
    for (let i = 0; i < order; i++) {
      for (let j = 0; j < order; j++) matrix[i * order + j] = (z[start + i * order + j] + z[start + j * order + i]) / 2;
    }
    p.set(matrix, start);
    eigen.solve();
    for (let k = 0; k < order; k++) raises[k] = Math.max(least - values[k], 0);
    eigen.addProducts(matrix.fill(0), order, vectors, 1, order, raises, order, vectors);
  }

  return {
    project(z, p) {
      for (let start = 0; start < size; start += blockSize) {
        split(z, p, start, floor);
        for (let i = 0; i < order; i++) {
          for (let j = 0; j < order; j++) p[start + i * order + j] += matrix[Math.min(i, j) * order + Math.max(i, j)];
        }
      }
    },
    support(w) {
      const symmetric = new Float64Array(size);
      let trace = 0;
      for (let start = 0; start < size; start += blockSize) {
        split(w, symmetric, start, 0);
        for (let i = 0; i < blockSize; i++) w[start + i] -= symmetric[start + i] + matrix[i];
        for (let i = 0; i < order; i++) trace += w[start + i * (order + 1)];
      }
      return floor * trace;
    },
  };
}
