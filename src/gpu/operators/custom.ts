import type { Operator } from '../../problem/model.js';
import { callCustom } from '../custom.js';
import type { Builder } from '../dispatch.js';
import { identity } from './entrywise.js';
import type { GpuOperator, Product } from './operator.js';

export function custom({ rows, cols, wgsl, data: values }: Operator<'custom'>, builder: Builder): GpuOperator {
  const [data, output] = [builder.buffers.upload(values), builder.buffers.vector(Math.max(rows, cols))];
  const product =
    (entry: string, count: number): Product =>
    (input, sink) => [
      callCustom(builder, wgsl!, entry, { input, data, output }, count),
      ...identity({ kind: 'identity', rows: count, cols: count }, builder).forward(output, sink),
    ];
  return { forward: product('forward', rows), adjoint: product('adjoint', cols) };
}
