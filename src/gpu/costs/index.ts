import dataShader from '../../../shaders/costs/data.wgsl?raw';
import groupShader from '../../../shaders/costs/group.wgsl?raw';
import l1 from '../../../shaders/costs/l1.wgsl?raw';
import squares from '../../../shaders/costs/squares.wgsl?raw';
import costShader from '../../../shaders/sweep/cost.wgsl?raw';
import { type Cost, type CostKind } from '../../problem/model.js';
import type { Fragment } from '../dispatch.js';
import { entrywiseSet } from '../sets/entrywise.js';
import { searchedSet } from '../sets/search.js';
import type { GpuSet, SetContext } from '../sets/set.js';
import { nuclear } from './nuclear.js';

const FACTORIES: { [K in CostKind]: (cost: Cost<K>, data: Fragment, context: SetContext) => GpuSet } = {
  l1: ({ size }, data, { builder }) => entrywiseSet([data, { code: l1 }], size, builder),
  squares: ({ size }, data, { builder }) => entrywiseSet([data, { code: squares }], size, builder),
  group: ({ size, blockSize }, data, { builder }) =>
    searchedSet({ size, blockSize, fragments: [data, { code: groupShader }], passes: 1 }, builder),
  nuclear,
};

function dataOf(
  cost: Cost,
  { builder, factor, scale, costScale, wide = [] }: SetContext,
): Pick<GpuSet, 'data' | 'fields'> {
  const { kind, size, blockSize } = cost;
  const [weight, center] = builder.buffers.pack(
    [wide.includes('weight') ? size / blockSize : cost.weight, 1 / (scale * scale * (kind === 'squares' ? 1 : factor))],
    [wide.includes('center') ? size : cost.center, 1 / factor],
  );
  const costLayout = {
    weightStride: Number(weight.length > 1),
    centerStride: Number(center.length > 1),
    centerStart: center.start,
  };
  return {
    data: { code: dataShader, bindings: { costData: weight.buffer, costLayout, costScale } },
    fields: { weight, center },
  };
}

/** One invocation adds up a group, and some drivers cut long loops short. */
const LONGEST_SUMMED_GROUP = 32;

function costSumsOf({ kind, blockSize }: Cost): Fragment {
  const isSummed = kind !== 'nuclear' && blockSize <= LONGEST_SUMMED_GROUP;
  const code = costShader.replace('VALUE(', `${isSummed ? kind : 'nearby'}Value(`);
  return { code: `${code}\nconst GROUP = ${isSummed ? blockSize : 1}u;` };
}

export function createCost<K extends CostKind>(cost: Cost<K>, context: SetContext): GpuSet {
  const held = dataOf(cost as Cost, context);
  return { ...FACTORIES[cost.kind](cost, held.data!, context), ...held, costSums: costSumsOf(cost as Cost) };
}
