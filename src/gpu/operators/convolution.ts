import tiledShader from '../../../shaders/operators/convolution-tiled.wgsl?raw';
import code from '../../../shaders/operators/convolution.wgsl?raw';
import { paddedSources } from '../../problem/convolution.js';
import type { Boundary } from '../../problem/types.js';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { scaledF32 } from '../buffers.js';
import { product as volumeOf } from '../../base/vectors.js';
import { declared, type Builder, type Fragment } from '../dispatch.js';
import { identity } from './entrywise.js';
import { addTo, assignTo, type GpuOperator, type Product } from './operator.js';

/** The most taps in one loop; a corner's reflections repeat it up to eight times. */
const MOST_TAPS = 4096;
/** The most outputs in a tile, the values in half a cache line, and the vec4s that workgroup memory holds on every device. */
const TILE = { outputs: 512, row: 16, held: 1024 };

/** Halves the longest side of a box until it is small enough. */
function shrunk(sides: readonly number[], most: number): number[] {
  const longest = sides.indexOf(Math.max(...sides));
  return volumeOf(sides) <= most ? [...sides] : shrunk(sides.with(longest, Math.ceil(sides[longest] / 2)), most);
}

/** A workgroup's four tiles lie a step apart along one axis. */
interface Tiling {
  tile: number[];
  step: number[];
  counts: number[];
}

/** Starts with the shortest row that reads well, and doubles sides while that saves reads. Undefined if even the first is too large. */
function tilingFor(shape: readonly number[], taps: readonly number[], workgroup: number): Tiling | undefined {
  const heldBy = (tile: number[]): number => volumeOf(tile.map((side, axis) => side + taps[axis] - 1));
  const along = shape[2] > TILE.row ? 2 : shape.indexOf(Math.max(shape[0], shape[1]));
  const countsOf = (tile: number[]): number[] =>
    tile.map((side, axis) => Math.ceil(shape[axis] / side / (axis === along ? 4 : 1)));
  // Idle invocations count too, and a workgroup's start counts as one more turn.
  const turnsFor = (count: number): number => Math.ceil(count / workgroup);
  const costOf = (tile: number[]): number =>
    volumeOf(countsOf(tile)) * (1 + turnsFor(heldBy(tile)) + 2 * turnsFor(volumeOf(tile)));
  const last = Math.min(shape[2], TILE.row);
  let tile = [1, Math.min(2 ** Math.ceil(Math.log2(TILE.row / last)), shape[1]), last];
  if (heldBy(tile) > TILE.held) return undefined;
  for (;;) {
    const [best] = [2, 1, 0]
      .map((axis) => tile.with(axis, 2 * tile[axis]))
      .filter(
        (larger) => volumeOf(larger) <= TILE.outputs && heldBy(larger) <= TILE.held && costOf(larger) < costOf(tile),
      )
      .sort((a, b) => costOf(a) - costOf(b));
    if (!best) return { tile, step: tile.map((side, axis) => (axis === along ? side : 0)), counts: countsOf(tile) };
    tile = best;
  }
}

/** The corners of the boxes of `sides` that cover `whole`. */
const cornersOf = (whole: readonly number[], sides: number[]): number[][] =>
  whole.reduce(
    (corners: number[][], length, axis) =>
      corners.flatMap((corner) =>
        Array.from({ length: Math.ceil(length / sides[axis]) }, (_, k) => [...corner, k * sides[axis]]),
      ),
    [[]],
  );

/** Per padded place: its source, and the next place with that source. Each chain starts at the source's own place. */
function placeTable(length: number, taps: number, boundary: Boundary): Int32Array {
  const sources = paddedSources(length, taps, boundary);
  const table = new Int32Array(2 * sources.length).fill(-1);
  sources.forEach((source, place) => {
    table[2 * place] = source;
    const own = source + ((taps - 1) >> 1);
    if (source < 0 || place === own) return;
    table[2 * place + 1] = table[2 * own + 1];
    table[2 * own + 1] = place;
  });
  return table;
}

export function convolution(operator: Operator<'convolution'>, builder: Builder): GpuOperator {
  const { shape, kernelShape: taps, boundary } = operator;
  const perAxis = shape.map((length, axis) => placeTable(length, taps[axis], boundary));
  const joined = new Int32Array(perAxis.reduce((total, table) => total + table.length, 0));
  const tables = [0, perAxis[0].length / 2, (perAxis[0].length + perAxis[1].length) / 2];
  perAxis.forEach((table, axis) => joined.set(table, 2 * tables[axis]));
  const bindings = {
    kernel: builder.buffers.upload(scaledF32(operator.kernel, 1 / operatorScale(operator))),
    places: builder.buffers.upload(joined),
  };
  const geometry = { shape, taps, tables, low: [0, 0, 0], high: taps };
  const tiled =
    (direction: string, { tile, step, counts }: Tiling): Product =>
    (input, sink) => {
      const constants = declared({
        TILE: tile,
        STEP: step,
        TAPS: taps,
        IS_ADJOINT: direction === 'adjoint',
        FOLDS: boundary !== 'zero',
      });
      builder.families.add('tiled convolution');
      return builder.inPortions(volumeOf(counts), 4 * volumeOf(tile) * operator.kernel.length, (first): Fragment[] => [
        ...sink,
        constants,
        { code, bindings: { ...bindings, geometry, input } },
        { code: tiledShader, bindings: { tiles: { counts, first } } },
      ]);
    };
  const piece = shrunk(taps, MOST_TAPS);
  const corners = cornersOf(taps, piece);
  const partial = corners.length > 1 ? builder.buffers.vector(operator.rows) : undefined;
  const plain =
    (direction: string): Product =>
    (input, sink) => [
      ...corners.flatMap((low, k) => {
        const high = low.map((first, axis) => Math.min(first + piece[axis], taps[axis]));
        const into = !partial ? sink : k === 0 ? assignTo(partial) : addTo(partial, 1);
        return builder.each(
          [...into, { code, bindings: { ...bindings, geometry: { ...geometry, low, high }, input } }],
          operator.rows,
          3 * volumeOf(piece),
          direction,
        );
      }),
      ...(partial ? identity({ ...operator, kind: 'identity' }, builder).forward(partial, sink) : []),
    ];
  const tiling = builder.tuning.tiles ? tilingFor(shape, taps, builder.tuning.workgroup) : undefined;
  const [forward, adjoint] = ['forward', 'adjoint'].map((direction) =>
    tiling ? tiled(direction, tiling) : plain(direction),
  );
  return { forward, adjoint };
}
