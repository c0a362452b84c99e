import loadShader from '../../../shaders/operators/spectral-load.wgsl?raw';
import passShader from '../../../shaders/operators/spectral-pass.wgsl?raw';
import storeShader from '../../../shaders/operators/spectral-store.wgsl?raw';
import common from '../../../shaders/operators/spectral.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { dctPlans, fourierPlans, type SpectralPlan } from '../../problem/spectral.js';
import { scaledF32 } from '../buffers.js';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';
import type { GpuOperator, Product } from './operator.js';

function packEnd({ places, factors }: SpectralPlan['before']): Int32Array {
  const packed = new Int32Array(4 * places.length);
  const floats = new Float32Array(packed.buffer);
  places.forEach((place, k) => {
    floats.set(factors.subarray(2 * k, 2 * k + 2), 4 * k);
    packed[4 * k + 2] = place;
  });
  return packed;
}

/** Both directions share the passes between their ends. */
function products(pair: SpectralPlan[], builder: Builder): Product[] {
  const { buffers } = builder;
  const { length, padded, twiddles, filter, lines } = pair[0];
  const count = lines.outer * lines.repeats * lines.inner;
  const layout = (width: number, run = 1): Fragment => ({
    code: common,
    bindings: { lines: { ...lines, length, padded, width, run } },
  });
  const work = [0, 1].map(() => buffers.vector(2 * count * padded));
  const passes: Dispatch[] = [];
  let side = 0;
  const add = (entry: string, table: GPUBuffer, items: number, run?: number): void => {
    const bindings = { before: work[side], table, after: work[(side = 1 - side)] };
    passes.push(...builder.each([layout(2, run), { code: passShader, bindings }], items, 6, entry));
  };
  const turns = buffers.upload(scaledF32(twiddles, 1));
  const transform = (): void => {
    for (let run = 1; run < padded; run *= 2) add('butterfly', turns, (count * padded) / 2, run);
  };
  transform();
  if (filter) {
    add('convolve', buffers.upload(scaledF32(filter, 1)), count * padded);
    transform();
  }
  return pair.map(({ before, after }) => {
    const [sources, targets] = [before, after].map((end) => buffers.upload(packEnd(end)));
    return (input, sink) => [
      ...builder.each(
        [layout(before.isComplex ? 2 : 1), { code: loadShader, bindings: { input, ends: sources, after: work[0] } }],
        count * padded,
        6,
      ),
      ...passes,
      ...builder.each(
        [
          ...sink,
          layout(after.isComplex ? 2 : 1),
          { code: storeShader, bindings: { before: work[side], ends: targets } },
        ],
        count * length,
        6,
      ),
    ];
  });
}

function spectral(pairs: SpectralPlan[][], builder: Builder): GpuOperator {
  const pieces = pairs.map((pair) => products(pair, builder));
  const joined =
    (way: number): Product =>
    (input, sink) =>
      pieces.flatMap((piece) => piece[way](input, sink));
  return { forward: joined(0), adjoint: joined(1) };
}

export const fourier = (operator: Operator<'fourier'>, builder: Builder): GpuOperator =>
  spectral(fourierPlans(operator), builder);
export const dct = (operator: Operator<'dct'>, builder: Builder): GpuOperator => spectral(dctPlans(operator), builder);
