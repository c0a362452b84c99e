import factorsShader from '../../../shaders/operators/batch-factors.wgsl?raw';
import code from '../../../shaders/operators/batch.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { batchPanels } from '../../problem/stack.js';
import { scaledF32 } from '../buffers.js';
import type { Builder } from '../dispatch.js';
import { tiledProduct } from '../products.js';
import type { GpuOperator, Product } from './operator.js';

/** One dispatch a product, however many points there are. */
export function batch({ matrix, count }: Operator<'batch'>, builder: Builder): GpuOperator {
  const product = (transposed: boolean, inner: number, width: number): Product => {
    const panels = builder.buffers.upload(scaledF32(batchPanels(matrix, transposed), 1 / operatorScale(matrix)));
    const groups = [Math.ceil(count / (4 * builder.tuning.workgroup)), Math.ceil(width / 4)] as const;
    const grid = { blocks: 1, rows: count, cols: width, terms: inner, slice: inner, symmetric: 0, isTransposed: 0 };
    return (input, sink) =>
      tiledProduct([...sink, { code: factorsShader, bindings: { input, panels } }], grid, builder) ?? [
        builder.dispatch(
          [...sink, { code, bindings: { input, panels, batch: { count, inner, width } } }],
          groups,
          count * inner * width,
        ),
      ];
  };
  return { forward: product(false, matrix.cols, matrix.rows), adjoint: product(true, matrix.rows, matrix.cols) };
}
