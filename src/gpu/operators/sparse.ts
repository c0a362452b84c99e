import code from '../../../shaders/operators/sparse.wgsl?raw';
import type { Csr, Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { transpose } from '../../problem/sparse.js';
import type { Builder } from '../dispatch.js';
import { assignTo, type GpuOperator, type Product } from './operator.js';

/** A matrix whose rows are pieces of the given rows, and the matrix of ones that adds the pieces up. */
function cutRows(matrix: Csr, piece: number): [Csr, Csr] {
  const starts: number[] = [];
  const firstPiece = new Int32Array(matrix.rows + 1);
  for (let row = 0; row < matrix.rows; row++) {
    for (let k = matrix.offsets[row]; k < matrix.offsets[row + 1]; k += piece) starts.push(k);
    firstPiece[row + 1] = starts.length;
  }
  const count = starts.length;
  const [indices, values] = [Int32Array.from(starts.keys()), new Float64Array(count).fill(1)];
  starts.push(matrix.values.length);
  return [
    { ...matrix, rows: count, offsets: Int32Array.from(starts) },
    { rows: matrix.rows, cols: count, offsets: firstPiece, indices, values },
  ];
}

function csrProduct(matrix: Csr, factor: number, builder: Builder): Product {
  const { buffers, tuning } = builder;
  let longest = 0;
  for (let row = 0; row < matrix.rows; row++)
    longest = Math.max(longest, matrix.offsets[row + 1] - matrix.offsets[row]);
  // One long row would hold up its whole dispatch.
  if (longest > 2 * tuning.rowPiece) {
    const [pieces, adder] = cutRows(matrix, tuning.rowPiece);
    const [first, second] = [csrProduct(pieces, factor, builder), csrProduct(adder, 1, builder)];
    const partials = buffers.vector(pieces.rows);
    return (input, sink) => [...first(input, assignTo(partials)), ...second(partials, sink)];
  }
  const indices = new Int32Array(2 * matrix.values.length);
  const values = new Float32Array(indices.buffer);
  for (let k = 0; k < matrix.values.length; k++) {
    indices[2 * k] = matrix.indices[k];
    values[2 * k + 1] = matrix.values[k] * factor;
  }
  const [offsets, entries] = [buffers.upload(matrix.offsets), buffers.upload(indices)];
  const work = 1 + (3 * matrix.values.length) / matrix.rows;
  return (input, sink) => builder.each([...sink, { code, bindings: { input, offsets, entries } }], matrix.rows, work);
}

/** WGSL has no float atomics to scatter with, so the transpose is stored too and both products gather. */
export function sparse(operator: Operator<'sparse'>, builder: Builder): GpuOperator {
  const factor = 1 / operatorScale(operator);
  return { forward: csrProduct(operator, factor, builder), adjoint: csrProduct(transpose(operator), factor, builder) };
}
