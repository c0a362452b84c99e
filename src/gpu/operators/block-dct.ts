import productShader from '../../../shaders/operators/block-dct-product.wgsl?raw';
import common from '../../../shaders/operators/block-dct.wgsl?raw';
import lineShader from '../../../shaders/operators/dct-line.wgsl?raw';
import { product as volumeOf } from '../../base/vectors.js';
import type { Operator } from '../../problem/model.js';
import { blockTables, longestPiece } from '../../problem/transforms.js';
import { type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import type { Tuning } from '../tuning.js';
import type { GpuOperator, Product } from './operator.js';

/** Enough to fill a large GPU, and few enough for their shares of the restart test to add up quickly. */
const MOST_GROUPS = 1024;
/** Values in one dispatch, which bounds each workgroup's loop and a submission's length. */
const PORTION_VALUES = 2 ** 24;
/** A run's values and its blocks' places then fit in the 16 kB of workgroup memory that every device has. */
const [LONGEST_RUN, MOST_SLOTS] = [2048, 128];
const NORMAL_BIT = 0x40000000;

/** As many blocks as give every invocation the same number of lines, and its share of entries. */
function slotsFor(sides: number[], { workgroup, entriesPerInvocation }: Tuning): number {
  const volume = volumeOf(sides);
  const lines = volume / Math.max(...sides);
  let slots = 1;
  const most = Math.min(LONGEST_RUN / volume, MOST_SLOTS);
  while (2 * slots <= most && ((slots * lines) % workgroup || slots * volume < workgroup * entriesPerInvocation))
    slots *= 2;
  return slots;
}

export function blockDct(operator: Operator<'blockDct'>, builder: Builder): GpuOperator {
  const { pieces, matrices, counts } = blockTables(operator);
  builder.families.add('block DCT');
  const tables = builder.buffers.vector(pieces.length + matrices.length);
  builder.buffers.write(
    tables,
    pieces.map((value) => value + NORMAL_BIT),
  );
  builder.buffers.write(tables, Float32Array.from(matrices), 4 * pieces.length);
  const [sides, total] = [operator.axes.map(({ cuts }) => longestPiece(cuts)), volumeOf(counts)];
  const slots = slotsFor(sides, builder.tuning);
  // Blocks follow each other along the last axis that has several.
  const along = Math.max(
    counts.findLastIndex((count) => count > 1),
    0,
  );
  const [runs, run] = [Math.ceil(total / slots), slots * volumeOf(sides)];
  const portion = Math.ceil(PORTION_VALUES / run);
  const constants = {
    SLOTS: slots,
    SLOT_STRIDE: volumeOf(sides.slice(along)),
    SIDES: sides,
    LONGEST: Math.max(...sides),
    STRIDES: sides.map((_, axis) => volumeOf(sides.slice(axis + 1)) * (axis < along ? slots : 1)),
    LINES: sides.map((side) => run / side),
    TURNS: operator.axes.map(({ transforms }, axis) => Number(transforms && sides[axis] > 1)),
    PORTION: portion,
    MOST_GROUPS,
  };
  const declared = Object.entries(constants).map(
    ([name, value]) => `const ${name} = ${Array.isArray(value) ? 'vec3u' : 'u32'}(${value});`,
  );
  const code = [common, lineShader, ...declared].join('\n');
  const [, height, width] = operator.shape;
  const firsts = Array.from({ length: Math.ceil(runs / portion) }, (_, k) => k * portion);
  const visit = (fragments: readonly Fragment[]): Dispatch[] =>
    firsts.map((first) => {
      const end = Math.min(first + portion, runs);
      const blocks = { counts, height, width, matrices: pieces.length, first, end, total };
      return builder.dispatch(
        [...fragments, { code, bindings: { tables, blocks } }],
        Math.min(end - first, MOST_GROUPS),
        24 * run * (end - first),
      );
    });
  const product =
    (isTransposed: boolean): Product =>
    (input, sink) =>
      visit([...sink, { code: `${productShader}\nconst TRANSPOSED = ${isTransposed};`, bindings: { input } }]);
  const groups = (firsts.length - 1) * MOST_GROUPS + Math.min(runs - firsts.at(-1)!, MOST_GROUPS);
  return { forward: product(false), adjoint: product(true), blocks: { groups, visit } };
}
