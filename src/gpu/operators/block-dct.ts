import productShader from '../../../shaders/operators/block-dct-product.wgsl?raw';
import common from '../../../shaders/operators/block-dct.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { blockTables, longestPiece } from '../../problem/transforms.js';
import { product as volumeOf } from '../../base/vectors.js';
import { type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import type { GpuOperator } from './operator.js';

const MOST_GROUPS = 4096;
/** Blocks in one dispatch, which bounds each workgroup's loop and a submission's length. */
const PORTION = 2 ** 18;
const NORMAL_BIT = 0x40000000;

export function blockDct(operator: Operator<'blockDct'>, builder: Builder): GpuOperator {
  const { pieces, matrices, counts } = blockTables(operator);
  const tables = builder.buffers.vector(pieces.length + matrices.length);
  builder.buffers.write(
    tables,
    pieces.map((value) => value + NORMAL_BIT),
  );
  builder.buffers.write(tables, Float32Array.from(matrices), 4 * pieces.length);
  const [sides, total] = [operator.axes.map(({ cuts }) => longestPiece(cuts)), volumeOf(counts)];
  const constants = {
    BLOCK: 2 ** Math.ceil(Math.log2(volumeOf(sides))),
    FIRST_AXIS: Number(sides[0] === 1),
    PORTION,
    MOST_GROUPS,
  };
  const code =
    common +
    Object.entries(constants)
      .map(([name, value]) => `\nconst ${name} = ${value}u;`)
      .join('');
  const [, height, width] = operator.shape;
  const firsts = Array.from({ length: Math.ceil(total / PORTION) }, (_, k) => k * PORTION);
  const dispatches = (fragments: readonly Fragment[], transposed: number): Dispatch[] =>
    firsts.map((first) => {
      const end = Math.min(first + PORTION, total);
      const blocks = { counts, sides, height, width, matrices: pieces.length, first, end, transposed };
      const work = (48 * operator.rows * (end - first)) / total;
      return builder.dispatch(
        [...fragments, { code, bindings: { tables, blocks } }],
        Math.min(end - first, MOST_GROUPS),
        work,
      );
    });
  return {
    forward: (input, sink) => dispatches([...sink, { code: productShader, bindings: { input } }], 0),
    adjoint: (input, sink) => dispatches([...sink, { code: productShader, bindings: { input } }], 1),
    blocks: { groups: Math.min(total, firsts.length * MOST_GROUPS), visit: (fragments) => dispatches(fragments, 0) },
  };
}
