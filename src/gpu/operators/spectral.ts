import filterShader from '../../../shaders/operators/spectral-filter.wgsl?raw';
import loadShader from '../../../shaders/operators/spectral-load.wgsl?raw';
import storeShader from '../../../shaders/operators/spectral-store.wgsl?raw';
import common from '../../../shaders/operators/spectral.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { dctPlans, fourierPlans, type SpectralPlan } from '../../problem/spectral.js';
import type { Builder } from '../dispatch.js';
import { Fft } from '../fft.js';
import type { GpuOperator, Product } from './operator.js';

function packEnd({ places, factors }: SpectralPlan['before']): Float64Array {
  const packed = new Float64Array(4 * places.length);
  places.forEach((place, k) => packed.set([factors[2 * k], factors[2 * k + 1], place >> 16, place & 0xffff], 4 * k));
  return packed;
}

function products(pair: SpectralPlan[], builder: Builder): Product[] {
  const [{ length, padded, twiddles, filter, lines }] = pair;
  const fft = new Fft(
    lines.outer * lines.repeats * padded * lines.inner,
    [{ turn: padded, inner: lines.inner }],
    builder,
  );
  return pair.map(({ before, after }) => {
    const spans = builder.buffers.pack([twiddles, 1], [filter ?? 0, 1], [packEnd(before), 1], [packEnd(after), 1]);
    const [, filterAt, beforeAt, afterAt] = spans.map(({ start }) => start / 2);
    const [beforeWidth, afterWidth] = [before, after].map(({ isComplex }) => (isComplex ? 2 : 1));
    const fields = {
      ...lines,
      start: lines.first,
      length,
      padded,
      filterAt,
      beforeAt,
      afterAt,
      beforeWidth,
      afterWidth,
    };
    return (input, sink) =>
      fft.run(spans[0].buffer, {
        shared: [{ code: common, bindings: { lines: fields } }],
        load: [{ code: loadShader, bindings: { input } }],
        weigh: filter && [{ code: filterShader }],
        save: [...sink, { code: storeShader }],
      });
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
