/** ½ soft · dist(z, C)². Its proximal map goes part of the way to the projection: z − p is divided by 1 + γ·soft. */
import type { CpuSet } from '../sets/set.js';
import type { Proximal } from '../step.js';
import { vectorsIn } from '../vectors.js';
import type { Workspace } from '../workspace.js';

export function softened(set: CpuSet, size: number, soft: number, workspace: Workspace): Proximal {
  const { addScaled, combine } = vectorsIn(workspace);
  const miss = workspace.vector(size);
  return {
    soft,
    bounds: set.bounds,
    project(z, p, { steps, costScale }) {
      set.project(z, p);
      const stiffness = costScale * soft;
      if (steps.length > 1) {
        for (let i = 0; i < size; i++) p[i] += (z[i] - p[i]) / (1 + steps[i] * stiffness);
        return;
      }
      combine(miss, z, 1, p, -1);
      addScaled(p, miss, 1 / (1 + steps[0] * stiffness));
    },
  };
}
