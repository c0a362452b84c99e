import code from '../../../shaders/operators/difference.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { scaledF32 } from '../buffers.js';
import type { Builder } from '../dispatch.js';
import type { GpuOperator, Product } from './operator.js';

export function difference(operator: Operator<'difference'>, builder: Builder): GpuOperator {
  const { rows, cols, outer, inner } = operator;
  const taps = builder.buffers.upload(scaledF32(operator.taps, 1 / operatorScale(operator)));
  const walk = { pitch: cols / outer, shortPitch: rows / outer, inner, taps: operator.taps.length };
  const product =
    (direction: string, count: number): Product =>
    (input, sink) =>
      builder.each([...sink, { code, bindings: { input, taps, walk } }], count, walk.taps, direction);
  return { forward: product('forward', rows), adjoint: product('adjoint', cols) };
}
