import type { Operator } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

export function identity(_: Operator<'identity'>, { kernels }: Workspace): CpuOperator {
  return { apply: (x, out) => out.set(x), addAdjoint: (y, out) => kernels.addScaled(out, y, 1) };
}

export function diagonal({ values }: Operator<'diagonal'>): CpuOperator {
  return {
    apply(x, out) {
      for (let i = 0; i < values.length; i++) out[i] = values[i] * x[i];
    },
    addAdjoint(y, out) {
      for (let i = 0; i < values.length; i++) out[i] += values[i] * y[i];
    },
  };
}

export function select({ indices }: Operator<'select'>): CpuOperator {
  return {
    apply(x, out) {
      for (let i = 0; i < indices.length; i++) out[i] = x[indices[i]];
    },
    addAdjoint(y, out) {
      for (let i = 0; i < indices.length; i++) out[indices[i]] += y[i];
    },
  };
}
