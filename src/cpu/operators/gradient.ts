import type { Operator } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

export function gradient({ axes }: Operator<'gradient'>, { kernels }: Workspace): CpuOperator {
  return {
    apply(x, out) {
      axes.forEach(({ stride, length }, slot) => kernels.difference(x, out, stride, length, axes.length, slot));
    },
    addAdjoint(y, out) {
      axes.forEach(({ stride, length }, slot) =>
        kernels.addDifferenceAdjoint(y, out, stride, length, axes.length, slot),
      );
    },
  };
}
