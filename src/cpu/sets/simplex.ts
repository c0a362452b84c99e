/** p = max(z − θ, 0), with θ such that Σp = total. */
import type { ConvexSet } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuSet } from './set.js';
import { thresholdFinder } from './threshold.js';

/** A block up to this size is quicker to search afresh than from its last threshold. */
const SHORT_BLOCK = 16;

const loops = {
  /** θ starts too low, and rises to the one that would suit the entries still above it (Michelot, 1986). */
  projectShortSimplices(
    part: number,
    parts: number,
    blocks: number,
    size: number,
    total: number,
    z: Vector,
    p: Vector,
  ): void {
    for (let start = cut(blocks, part, parts) * size; start < cut(blocks, part + 1, parts) * size; start += size) {
      let threshold = -Infinity;
      for (let i = start; i < start + size; i++) threshold = Math.max(threshold, z[i] - total);
      for (let pass = 0; pass < size; pass++) {
        let sum = -total;
        let count = 0;
        for (let i = start; i < start + size; i++) {
          if (z[i] < threshold) continue;
          sum += z[i];
          count++;
        }
        if (!(sum / count > threshold)) break;
        threshold = sum / count;
      }
      for (let i = start; i < start + size; i++) p[i] = Math.max(z[i] - threshold, 0);
    }
  },
};

function projection({ size, blockSize, total }: ConvexSet<'simplex'>, workspace: Workspace): CpuSet['project'] {
  if (blockSize <= SHORT_BLOCK) {
    const { projectShortSimplices } = workspace.split(loops);
    return (z, p) => projectShortSimplices(partsFor(4 * size), size / blockSize, blockSize, total, z, p);
  }
  const findThreshold = thresholdFinder(workspace, 0, -Infinity);
  const block = workspace.vector(blockSize);
  const thresholds = new Float64Array(size / blockSize);
  return (z, p) => {
    for (let index = 0, start = 0; start < size; index++, start += blockSize) {
      for (let i = 0; i < blockSize; i++) block[i] = z[start + i];
      const threshold = (thresholds[index] = findThreshold(block, blockSize, total, thresholds[index]));
      for (let i = 0; i < blockSize; i++) p[start + i] = Math.max(block[i] - threshold, 0);
    }
  };
}

export function simplex(set: ConvexSet<'simplex'>, workspace: Workspace): CpuSet {
  const { size, blockSize, total } = set;
  return {
    project: projection(set, workspace),
    support(w) {
      let sum = 0;
      for (let start = 0; start < size; start += blockSize) {
        let largest = -Infinity;
        for (let i = start; i < start + blockSize; i++) largest = Math.max(largest, w[i]);
        sum += total * largest;
      }
      return sum;
    },
  };
}
