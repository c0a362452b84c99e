import code from '../../../shaders/operators/gradient.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import type { Builder } from '../dispatch.js';
import type { GpuOperator, Product } from './operator.js';

export function gradient(operator: Operator<'gradient'>, builder: Builder): GpuOperator {
  const count = operator.axes.length;
  const axes = { strides: operator.axes.map((a) => a.stride), lengths: operator.axes.map((a) => a.length), count };
  const product =
    (direction: string): Product =>
    (input, sink) =>
      builder.each([...sink, { code, bindings: { input, axes } }], operator.cols, 2 * count, direction);
  return { forward: product('forward'), adjoint: product('adjoint') };
}
