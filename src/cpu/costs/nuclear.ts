/** weight × the sum of the singular values. Its proximal map shortens each of them by γ·weight. */
import type { Cost } from '../../problem/model.js';
import { SingularValues } from '../sets/singular.js';
import type { Workspace } from '../workspace.js';
import type { CpuCost } from './cost.js';

export function nuclear({ size, rows, weight: [weight] }: Cost<'nuclear'>, workspace: Workspace): CpuCost {
  const singular = new SingularValues(rows, size / rows, workspace);
  return {
    project(z, p, { steps, costScale }) {
      const threshold = steps[0] * costScale * weight;
      singular.shrink(z, singular.of(z, threshold), p, threshold);
    },
    value: (z) => weight * singular.of(z).reduce((sum, value) => sum + value, 0),
  };
}
