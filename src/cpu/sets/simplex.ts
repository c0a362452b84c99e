/** p = max(z − θ, 0), with θ such that Σp = total. */
import type { ConvexSet } from '../../problem/model.js';
import type { Workspace } from '../workspace.js';
import type { CpuSet } from './set.js';
import { thresholdFinder } from './threshold.js';

export function simplex({ size, blockSize, total }: ConvexSet<'simplex'>, workspace: Workspace): CpuSet {
  const findThreshold = thresholdFinder(workspace, 0, -Infinity);
  const block = workspace.vector(blockSize);
  const thresholds = new Float64Array(size / blockSize);
  return {
    project(z, p) {
      for (let index = 0, start = 0; start < size; index++, start += blockSize) {
        for (let i = 0; i < blockSize; i++) block[i] = z[start + i];
        const threshold = (thresholds[index] = findThreshold(block, blockSize, total, thresholds[index]));
        for (let i = 0; i < blockSize; i++) p[start + i] = Math.max(block[i] - threshold, 0);
      }
    },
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
