import code from '../../../shaders/operators/radon.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import type { Builder } from '../dispatch.js';
import type { GpuOperator, Product } from './operator.js';

export function radon(operator: Operator<'radon'>, builder: Builder): GpuOperator {
  const { rows, cols, height, width, detectors, cosines, sines } = operator;
  const table = [...cosines].flatMap((cos, k) => [cos, sines[k], 1 / Math.max(Math.abs(cos), Math.abs(sines[k])), 0]);
  const bindings = {
    directions: builder.buffers.upload(Float32Array.from(table)),
    geometry: { height, width, detectors, angles: cosines.length },
  };
  const product =
    (direction: string, count: number, turns: number): Product =>
    (input, sink) =>
      builder.each([...sink, { code, bindings: { ...bindings, input } }], count, 4 * turns, direction);
  return {
    forward: product('forward', rows, Math.max(height, width)),
    adjoint: product('adjoint', cols, cosines.length),
  };
}
