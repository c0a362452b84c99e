/** z[i, axis] = x[i's next neighbour along the axis] − x[i], or 0 where it has none. */
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** One axis at a time, into every `count`-th entry from `slot`. */
const alongAxis = {
  axisGradient(
    x: Vector,
    out: Vector,
    size: number,
    stride: number,
    length: number,
    count: number,
    slot: number,
  ): void {
    for (let start = 0; start < size; start += stride * length) {
      const last = start + stride * (length - 1);
      for (let i = start; i < last; i++) out[i * count + slot] = x[i + stride] - x[i];
      for (let i = last; i < last + stride; i++) out[i * count + slot] = 0;
    }
  },

  addAxisGradientAdjoint(
    y: Vector,
    out: Vector,
    size: number,
    stride: number,
    length: number,
    count: number,
    slot: number,
  ): void {
    for (let start = 0; start < size; start += stride * length) {
      for (let i = start, last = start + stride * (length - 1); i < last; i++) {
        out[i] -= y[i * count + slot];
        out[i + stride] += y[i * count + slot];
      }
    }
  },
};

/** Both axes of a picture at once. A row has `pitch` entries, and a pixel `channels`. */
const onPlane = {
  shiftPlaneGradient(
    part: number,
    parts: number,
    height: number,
    pitch: number,
    channels: number,
    x: Vector,
    z: Vector,
    base: Vector,
    y: Vector,
    next: Vector,
    step: number,
    beta: number,
  ): void {
    for (let i = cut(height, part, parts) * pitch, end = cut(height, part + 1, parts) * pitch; i < end; i++) {
      const down = i + pitch < height * pitch ? pitch : 0;
      const across = (i % pitch) + channels < pitch ? channels : 0;
      for (let k = 2 * i; k < 2 * i + 2; k++) {
        next[k] = y[k] + beta * (y[k] - next[k]);
        z[k] = x[i + (k === 2 * i ? down : across)] - x[i] + (base[k] + step * next[k]);
      }
    }
  },

  addPlaneGradientAdjoint(
    part: number,
    parts: number,
    height: number,
    pitch: number,
    channels: number,
    y: Vector,
    out: Vector,
  ): void {
    for (let i = cut(height, part, parts) * pitch, end = cut(height, part + 1, parts) * pitch; i < end; i++) {
      if (i >= pitch) out[i] += y[2 * (i - pitch)];
      if (i + pitch < height * pitch) out[i] -= y[2 * i];
      if (i % pitch >= channels) out[i] += y[2 * (i - channels) + 1];
      if ((i % pitch) + channels < pitch) out[i] -= y[2 * i + 1];
    }
  },
};

export function gradient({ axes, rows, cols }: Operator<'gradient'>, { bind, split }: Workspace): CpuOperator {
  const { axisGradient, addAxisGradientAdjoint } = bind(alongAxis);
  const eachAxis = (loop: typeof axisGradient) => (input: Vector, out: Vector) =>
    axes.forEach(({ stride, length }, slot) => loop(input, out, cols, stride, length, axes.length, slot));
  const [down, across] = axes;
  const isPlane =
    axes.length === 2 && down.stride === across.stride * across.length && down.stride * down.length === cols;
  if (!isPlane) return { apply: eachAxis(axisGradient), addAdjoint: eachAxis(addAxisGradientAdjoint) };
  const [run, parts] = [split(onPlane), partsFor(2 * rows)];
  return {
    apply: eachAxis(axisGradient),
    addAdjoint: (y, out) => run.addPlaneGradientAdjoint(parts, down.length, down.stride, across.stride, y, out),
    applyShifted: (x, { z, base, y, next, steps, beta }) =>
      run.shiftPlaneGradient(parts, down.length, down.stride, across.stride, x, z, base, y, next, steps[0], beta),
  };
}
