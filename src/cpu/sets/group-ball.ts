/** Each group g becomes g·max(0, 1 − θ/‖g‖), with θ such that the norms sum to the radius. */
import type { ConvexSet } from '../../problem/model.js';
import { maxAbs } from '../../base/vectors.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuSet } from './set.js';
import { thresholdFinder } from './threshold.js';

const keptShare = (length: number, threshold: number): number => (length > threshold ? 1 - threshold / length : 0);

const loops = {
  groupNorms(part: number, parts: number, groups: number, groupSize: number, z: Vector, norms: Vector): void {
    for (let group = cut(groups, part, parts), last = cut(groups, part + 1, parts); group < last; group++) {
      let sum = 0;
      for (let i = group * groupSize, end = i + groupSize; i < end; i++) sum += z[i] * z[i];
      norms[group] = Math.sqrt(sum);
    }
  },

  shrinkGroups(
    part: number,
    parts: number,
    groups: number,
    groupSize: number,
    z: Vector,
    norms: Vector,
    threshold: number,
    p: Vector,
  ): void {
    for (let group = cut(groups, part, parts), last = cut(groups, part + 1, parts); group < last; group++) {
      const factor = keptShare(norms[group], threshold);
      for (let i = group * groupSize, end = i + groupSize; i < end; i++) p[i] = factor * z[i];
    }
  },

  /** `shrinkGroups` for an even group size, and `commit`. */
  commitGroups(
    part: number,
    parts: number,
    groups: number,
    groupSize: number,
    z: Vector,
    norms: Vector,
    threshold: number,
    p: Vector,
    y: Vector,
    next: Vector,
    step: number,
  ): number {
    let restart = 0;
    for (let i = cut(groups, part, parts) * groupSize, end = cut(groups, part + 1, parts) * groupSize; i < end; i++) {
      p[i] = keptShare(norms[Math.floor(i / groupSize)], threshold) * z[i];
      const dual = (z[i] - p[i]) / step;
      z[i] = next[i] - dual;
      next[i] = dual;
      restart += step * z[i] * (dual - y[i]);
    }
    return restart;
  },
};

export function groupBall({ size, groupSize, radius }: ConvexSet<'groupBall'>, workspace: Workspace): CpuSet {
  const [run, parts, groups] = [workspace.split(loops), partsFor(2 * size), size / groupSize];
  const findThreshold = thresholdFinder(workspace, 0, 0);
  const norms = workspace.vector(groups);
  let threshold = 0;
  const thresholdFor = (z: Vector): number => {
    run.groupNorms(parts, groups, groupSize, z, norms);
    return (threshold = findThreshold(norms, groups, radius, threshold));
  };
  const fused: CpuSet['projectAndCommit'] = ({ z, p, y, next, steps }) =>
    run.commitGroups(parts, groups, groupSize, z, norms, thresholdFor(z), p, y, next, steps[0]);
  return {
    project: (z, p) => run.shrinkGroups(parts, groups, groupSize, z, norms, thresholdFor(z), p),
    projectAndCommit: groupSize % 2 === 0 ? fused : undefined,
    support(w) {
      run.groupNorms(parts, groups, groupSize, w, norms);
      return radius * maxAbs(norms);
    },
  };
}
