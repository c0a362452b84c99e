import gatherShader from '../../../shaders/operators/filtering-gather.wgsl?raw';
import passesShader from '../../../shaders/operators/filtering-passes.wgsl?raw';
import spreadShader from '../../../shaders/operators/filtering-spread.wgsl?raw';
import common from '../../../shaders/operators/filtering.wgsl?raw';
import { product } from '../../base/vectors.js';
import { filterOf, twiddlesOf, type FilterAxis } from '../../problem/filtering.js';
import type { Operator } from '../../problem/model.js';
import { operatorScale } from '../../problem/scaling.js';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';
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
  const [size, longest, tables] = [product(sides), Math.max(...turns), [0, sides[0], sides[0] + sides[1]]];
  const [field, links] = [buffers.vector(2 * size), buffers.upload(Int32Array.from(axes.flatMap(linksOf)))];
  const twiddles = buffers.upload(new Float32Array(twiddlesOf(longest)));
  const paired = buffers.upload(
    new Float32Array(gains.length).map((_, at) => gains[(at >> 1) + (at % 2) * (gains.length / 2)] / scale),
  );
  const planOf = (isAdjoint: number, stride = 1, half = 1): Fragment => ({
    code: common,
    bindings: { field, plan: { sides, lengths, strides, turns, tables, bands, isAdjoint, stride, half, longest } },
  });
  const stages = turns.flatMap((turn, axis) =>
    Array.from({ length: Math.log2(turn) }, (_, k) => [product(sides.slice(axis + 1)), turn >> (k + 1)]),
  );
  const passes = (entry: string, order: number[][]): Dispatch[] =>
    order.flatMap(([stride, half]) =>
      builder.each(
        [planOf(0, stride, half), { code: passesShader, bindings: { factors: twiddles } }],
        size / 2,
        6,
        entry,
      ),
    );
  const [there, back] = [passes('split', stages), passes('join', stages.toReversed())];
  const productOf =
    (isAdjoint: number): Product =>
    (input, sink) => [
      ...builder.each([planOf(isAdjoint), { code: spreadShader, bindings: { input, links } }], size, 6, 'spread'),
      ...there,
      ...builder.each([planOf(isAdjoint), { code: passesShader, bindings: { factors: paired } }], size, 6, 'weigh'),
      ...back,
      ...builder.each(
        [...sink, planOf(isAdjoint), { code: gatherShader, bindings: { links } }],
        operator.rows,
        6,
        'gather',
      ),
    ];
  return { forward: productOf(0), adjoint: productOf(1) };
}
