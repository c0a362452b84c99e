import tiledShader from '../../../shaders/operators/convolution-tiled.wgsl?raw';
import code from '../../../shaders/operators/convolution.wgsl?raw';
import { paddedSources } from '../../problem/convolution.js';
import type { Boundary } from '../../problem/types.js';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { scaledF32 } from '../buffers.js';
import { product as volumeOf } from '../../base/vectors.js';
import type { Builder, Fragment } from '../dispatch.js';
import { identity } from './entrywise.js';
import { addTo, assignTo, type GpuOperator, type Product } from './operator.js';

/** The most taps in one loop; a corner's reflections repeat it up to eight times. */
const MOST_TAPS = 4096;
/** Outputs in a tile, and the floats that workgroup memory holds on every device. */
const TILE = { outputs: 256, held: 4096 };

/** Halves the longest side of a box until it is small enough. */
function shrunk(sides: readonly number[], most: number): number[] {
  const longest = sides.indexOf(Math.max(...sides));
  return volumeOf(sides) <= most ? [...sides] : shrunk(sides.with(longest, Math.ceil(sides[longest] / 2)), most);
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
  const tile = shrunk(
    shape.map((length) => Math.min(length, 16)),
    TILE.outputs,
  );
  const held = volumeOf(tile.map((side, axis) => side + taps[axis] - 1));
  const tiled =
    (direction: string): Product =>
    (input, sink) => {
      const counts = shape.map((length, axis) => Math.ceil(length / tile[axis]));
      const size = { code: `const HELD = ${2 ** Math.ceil(Math.log2(held))};` };
      builder.families.add('tiled convolution');
      return builder.inPortions(volumeOf(counts), volumeOf(tile) * operator.kernel.length, (first): Fragment[] => [
        ...sink,
        size,
        { code, bindings: { ...bindings, geometry, input } },
        { code: tiledShader, bindings: { tiles: { tile, counts, first, isAdjoint: Number(direction === 'adjoint') } } },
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
  const isTiled = builder.tuning.tiles && held <= TILE.held && taps.filter((length) => length > 1).length > 1;
  const product = isTiled ? tiled : plain;
  return { forward: product('forward'), adjoint: product('adjoint') };
}
