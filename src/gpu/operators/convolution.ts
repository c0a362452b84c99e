import code from '../../../shaders/operators/convolution.wgsl?raw';
import { paddedSources } from '../../problem/convolution.js';
import type { Boundary } from '../../problem/types.js';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import { scaledF32 } from '../buffers.js';
import type { Builder } from '../dispatch.js';
import type { GpuOperator, Product } from './operator.js';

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
    geometry: { shape, taps, tables },
  };
  const product =
    (direction: string): Product =>
    (input, sink) =>
      builder.each(
        [...sink, { code, bindings: { ...bindings, input } }],
        operator.rows,
        3 * operator.kernel.length,
        direction,
      );
  return { forward: product('forward'), adjoint: product('adjoint') };
}
