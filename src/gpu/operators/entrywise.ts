import diagonalShader from '../../../shaders/operators/diagonal.wgsl?raw';
import identityShader from '../../../shaders/operators/identity.wgsl?raw';
import selectShader from '../../../shaders/operators/select.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { scaledF32 } from '../buffers.js';
import type { Builder } from '../dispatch.js';
import type { GpuOperator, Product } from './operator.js';

export function identity({ rows }: Operator<'identity'>, builder: Builder): GpuOperator {
  const product: Product = (input, sink) =>
    builder.each([...sink, { code: identityShader, bindings: { input } }], rows);
  return { forward: product, adjoint: product };
}

export function diagonal(operator: Operator<'diagonal'>, builder: Builder): GpuOperator {
  const values = builder.buffers.upload(scaledF32(operator.values, 1 / operatorScale(operator)));
  const product: Product = (input, sink) =>
    builder.each([...sink, { code: diagonalShader, bindings: { input, values } }], operator.rows);
  return { forward: product, adjoint: product };
}

export function select({ indices, cols }: Operator<'select'>, builder: Builder): GpuOperator {
  const gather = (from: Int32Array): Product => {
    const sources = builder.buffers.upload(from);
    return (input, sink) => builder.each([...sink, { code: selectShader, bindings: { input, sources } }], from.length);
  };
  const inverse = new Int32Array(cols).fill(-1);
  indices.forEach((col, row) => (inverse[col] = row));
  return { forward: gather(indices), adjoint: gather(inverse) };
}
