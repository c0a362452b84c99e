import type { Operator } from '../../problem/model.js';
import type { Plane, Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

function asPlane({ axes, cols }: Operator<'gradient'>): Plane | undefined {
  const [down, across] = axes;
  const isPlane =
    axes.length === 2 && down.stride === across.stride * across.length && down.stride * down.length === cols;
  return isPlane ? { height: down.length, width: across.length, channels: across.stride } : undefined;
}

export function gradient(operator: Operator<'gradient'>, { kernels }: Workspace): CpuOperator {
  const { axes } = operator;
  const general: CpuOperator = {
    apply(x, out) {
      axes.forEach(({ stride, length }, slot) => kernels.difference(x, out, stride, length, axes.length, slot));
    },
    addAdjoint(y, out) {
      axes.forEach(({ stride, length }, slot) =>
        kernels.addDifferenceAdjoint(y, out, stride, length, axes.length, slot),
      );
    },
  };
  const plane = asPlane(operator);
  if (!plane) return general;
  return {
    apply: general.apply,
    addAdjoint: (y, out) => kernels.addPlaneGradientAdjoint(y, out, plane),
    applyShifted: (x, z, base, y, next, steps, beta) =>
      kernels.shiftPlaneGradient(x, z, base, y, next, steps, beta, plane),
  };
}
