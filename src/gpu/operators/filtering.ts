import gainsShader from '../../../shaders/operators/filtering-gains.wgsl?raw';
import gatherShader from '../../../shaders/operators/filtering-gather.wgsl?raw';
import spreadShader from '../../../shaders/operators/filtering-spread.wgsl?raw';
import common from '../../../shaders/operators/filtering.wgsl?raw';
import { product } from '../../base/vectors.js';
import { filterOf, twiddlesOf, type FilterAxis } from '../../problem/filtering.js';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import type { Builder } from '../dispatch.js';
import { Fft } from '../fft.js';
import type { GpuOperator, Product } from './operator.js';

function linksOf({ sources, length }: FilterAxis): number[] {
  const links = Array.from(sources, (source) => [source, -1]);
  sources.forEach((source, place) => {
    if (place >= length && source >= 0) [links[place][1], links[source][1]] = [links[source][1], place];
  });
  return links.flat();
}

export function filtering(operator: Operator<'convolution'>, builder: Builder): GpuOperator {
  const [{ axes, bands, gains }, { buffers }, scale] = [filterOf(operator), builder, operatorScale(operator)];
  const [lengths, strides, turns] = (['length', 'stride', 'turn'] as const).map((key) => axes.map((axis) => axis[key]));
  const sides = axes.map(({ sources }) => sources.length);
  const links = buffers.upload(Int32Array.from(axes.flatMap(linksOf)));
  const paired = gains.map((_, at) => gains[(at >> 1) + (at % 2) * (gains.length / 2)]);
  const [{ buffer: tables }, { start }] = buffers.pack([twiddlesOf(Math.max(...turns)), 1], [paired, scale]);
  const turning = turns.map((turn, axis) => ({ turn, inner: product(sides.slice(axis + 1)) }));
  const fft = new Fft(
    product(sides),
    turning.filter(({ turn }) => turn > 1),
    builder,
  );
  const plan = {
    sides,
    lengths,
    strides,
    turns,
    starts: [0, sides[0], sides[0] + sides[1]],
    bands,
    gainsAt: start / 2,
  };
  const productOf =
    (isAdjoint: number): Product =>
    (input, sink) => {
      const shared = [{ code: common, bindings: { plan: { ...plan, isAdjoint } } }];
      return [
        ...fft.run(tables, {
          shared,
          load: [{ code: spreadShader, bindings: { input, links } }],
          weigh: [{ code: gainsShader }],
        }),
        ...builder.each(
          [...sink, ...shared, fft.field, { code: gatherShader, bindings: { links } }],
          operator.rows,
          6,
          'gather',
        ),
      ];
    };
  return { forward: productOf(0), adjoint: productOf(1) };
}
