import anyLayout from '../../../shaders/operators/block-dct-any.wgsl?raw';
import pictureLayout from '../../../shaders/operators/block-dct-picture.wgsl?raw';
import productShader from '../../../shaders/operators/block-dct-product.wgsl?raw';
import common from '../../../shaders/operators/block-dct.wgsl?raw';
import lineShader from '../../../shaders/operators/dct-line.wgsl?raw';
import { product as volumeOf } from '../../base/vectors.js';
import type { Operator } from '../../problem/model.js';
import { blockTables, longestPiece } from '../../problem/transforms.js';
import { declared, type Builder, type Dispatch, type Fragment } from '../dispatch.js';
import type { Uniforms } from '../pipelines.js';
import type { Tuning } from '../tuning.js';
import type { GpuOperator, Product } from './operator.js';

/** Enough to fill a large GPU, and few enough for their shares of the restart test to add up quickly. */
const MOST_GROUPS = 1024;
/** Values in one dispatch, which bounds each workgroup's loop and a submission's length. */
const PORTION_VALUES = 2 ** 24;
/** A run's values and its blocks' places then fit in the 16 kB of workgroup memory that every device has. */
const [LONGEST_RUN, MOST_SLOTS] = [2048, 128];
const NORMAL_BIT = 0x40000000;
/** The sides that have a fast transform. */
const PICTURE_SIDES = [4, 8, 16];

/** How the blocks are gathered into runs, each of which one workgroup holds at a time. */
interface Layout {
  code: string;
  slots: number;
  runs: number;
  blocks: Uniforms;
}

type Tables = ReturnType<typeof blockTables>;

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

function layOutAny(
  { axes, shape: [, height, width] }: Operator<'blockDct'>,
  sides: number[],
  { pieces, counts }: Tables,
  tuning: Tuning,
): Layout {
  const [slots, total] = [slotsFor(sides, tuning), volumeOf(counts)];
  // Blocks follow each other along the last axis that has several.
  const along = Math.max(
    counts.findLastIndex((count) => count > 1),
    0,
  );
  const constants = declared({
    SLOT_STRIDE: volumeOf(sides.slice(along)),
    STRIDES: sides.map((_, axis) => volumeOf(sides.slice(axis + 1)) * (axis < along ? slots : 1)),
    LINES: sides.map((side) => (slots * volumeOf(sides)) / side),
    TURNS: axes.map(({ transforms }, axis) => Number(transforms && sides[axis] > 1)),
  });
  return {
    code: `${anyLayout}\n${constants.code}`,
    slots,
    runs: Math.ceil(total / slots),
    blocks: { counts, height, width, matrices: pieces.length, total },
  };
}

/** For square blocks on an even grid, in grey pictures or in one with three transformed colours. */
function layOutPicture(
  { axes, shape }: Operator<'blockDct'>,
  sides: number[],
  { pieces, counts }: Tables,
  { workgroup }: Tuning,
): Layout | undefined {
  const [side, isColour] = [sides[1], shape[2] === 3 && sides[2] === 3 && axes[2].transforms];
  const plane = isColour ? [0, 1] : [1, 2];
  const isEven = (axis: number): boolean =>
    axes[axis].transforms &&
    sides[axis] === side &&
    axes[axis].cuts.subarray(1, -1).every((cut, k, cuts) => cut === cuts[0] + k * side);
  if (!PICTURE_SIDES.includes(side) || !plane.every(isEven) || (!isColour && sides[0] > 1)) return undefined;
  const [[height, width], [above, before]] = [
    plane.map((axis) => shape[axis]),
    plane.map((axis) => side - axes[axis].cuts[1]),
  ];
  const edges = plane.flatMap((axis) => {
    const first = counts.slice(0, axis).reduce((a, b) => a + b, 0);
    return [first, first + counts[axis] - 1].map((piece) => pieces.length + pieces[3 * piece + 2]);
  });
  const [bands, runs] = [counts[plane[0]], Math.ceil((before + width) / workgroup)];
  return {
    code: pictureLayout,
    slots: workgroup / side,
    runs: (isColour ? 1 : shape[0]) * bands * runs,
    blocks: { edges, height, width, above, before, bands, runs },
  };
}

export function blockDct(operator: Operator<'blockDct'>, builder: Builder): GpuOperator {
  const [all, { tuning, buffers }] = [blockTables(operator), builder];
  const { pieces, matrices } = all;
  const tables = buffers.vector(pieces.length + matrices.length);
  buffers.write(
    tables,
    pieces.map((value) => value + NORMAL_BIT),
  );
  buffers.write(tables, Float32Array.from(matrices), 4 * pieces.length);
  const sides = operator.axes.map(({ cuts }) => longestPiece(cuts));
  const picture = tuning.tiles ? layOutPicture(operator, sides, all, tuning) : undefined;
  builder.families.add(picture ? 'picture DCT' : 'block DCT');
  const { slots, runs, blocks, ...layout } = picture ?? layOutAny(operator, sides, all, tuning);
  const run = slots * volumeOf(sides);
  const portion = Math.ceil(PORTION_VALUES / run);
  const constants = declared({
    SLOTS: slots,
    SIDES: sides,
    LONGEST: Math.max(...sides),
    PORTION: portion,
    MOST_GROUPS,
  });
  const code = [common, layout.code, lineShader, constants.code].join('\n');
  const firsts = Array.from({ length: Math.ceil(runs / portion) }, (_, k) => k * portion);
  const visit = (fragments: readonly Fragment[]): Dispatch[] =>
    firsts.map((first) => {
      const end = Math.min(first + portion, runs);
      return builder.dispatch(
        [...fragments, { code, bindings: { tables, blocks: { ...blocks, first, end } } }],
        Math.min(end - first, MOST_GROUPS),
        24 * run * (end - first),
      );
    });
  const product =
    (isTransposed: boolean): Product =>
    (input, sink) =>
      visit([...sink, declared({ TRANSPOSED: isTransposed }), { code: productShader, bindings: { input } }]);
  const groups = (firsts.length - 1) * MOST_GROUPS + Math.min(runs - firsts.at(-1)!, MOST_GROUPS);
  return { forward: product(false), adjoint: product(true), blocks: { groups, visit } };
}
