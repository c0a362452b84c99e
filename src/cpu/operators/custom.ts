/** The caller's own pair of functions. */
import { callChecked } from '../../problem/custom.js';
import type { Operator } from '../../problem/model.js';
import type { CpuOperator } from './operator.js';

export function custom({ rows, cols, forward, adjoint, path }: Operator<'custom'>): CpuOperator {
  // The caller gets arrays of its own, which it may keep or change.
  const [x, y] = [new Float64Array(cols), new Float64Array(rows)];
  return {
    apply(input, out) {
      x.set(input);
      out.set(callChecked(forward, x, y, `${path}.forward`));
    },
    addAdjoint(input, out) {
      y.set(input);
      callChecked(adjoint, y, x, `${path}.adjoint`);
      for (let j = 0; j < cols; j++) out[j] += x[j];
    },
  };
}
