import code from '../../../shaders/operators/sum.wgsl?raw';
import type { Along, Operator } from '../../problem/model.js';
import type { Builder } from '../dispatch.js';
import { assignTo, type GpuOperator, type Product } from './operator.js';

/** Longer sums go in stages, which keeps loops short and f32 accurate. */
export const LONGEST_SUM = 128;

export function axisSum({ outer, length, inner }: Along, builder: Builder): Product {
  const pieces = Math.ceil(length / LONGEST_SUM);
  const walk = { length, inner, pieces, run: LONGEST_SUM };
  const stage: Product = (input, sink) =>
    builder.each(
      [...sink, { code, bindings: { input, walk } }],
      outer * pieces * inner,
      Math.min(length, LONGEST_SUM),
      'forward',
    );
  if (pieces === 1) return stage;
  const [partials, rest] = [
    builder.buffers.vector(outer * pieces * inner),
    axisSum({ outer, length: pieces, inner }, builder),
  ];
  return (input, sink) => [...stage(input, assignTo(partials)), ...rest(partials, sink)];
}

export function sum(operator: Operator<'sum'>, builder: Builder): GpuOperator {
  const walk = { length: operator.length, inner: operator.inner, pieces: 1, run: 1 };
  return {
    forward: axisSum(operator, builder),
    adjoint: (input, sink) => builder.each([...sink, { code, bindings: { input, walk } }], operator.cols, 1, 'adjoint'),
  };
}
