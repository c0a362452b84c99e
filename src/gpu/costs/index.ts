import dataShader from '../../../shaders/costs/data.wgsl?raw';
import expectile from '../../../shaders/costs/expectile.wgsl?raw';
import groupShader from '../../../shaders/costs/group.wgsl?raw';
import huber from '../../../shaders/costs/huber.wgsl?raw';
import l1 from '../../../shaders/costs/l1.wgsl?raw';
import linear from '../../../shaders/costs/linear.wgsl?raw';
import poisson from '../../../shaders/costs/poisson.wgsl?raw';
import quantile from '../../../shaders/costs/quantile.wgsl?raw';
import squares from '../../../shaders/costs/squares.wgsl?raw';
import costShader from '../../../shaders/sweep/cost.wgsl?raw';
import entryCostShader from '../../../shaders/sweep/entry-cost.wgsl?raw';
import normCostShader from '../../../shaders/sweep/norm-cost.wgsl?raw';
import { type Cost, type CostKind } from '../../problem/model.js';
import type { Span } from '../buffers.js';
import { entrywiseSet } from '../sets/entrywise.js';
import { searchedSet } from '../sets/search.js';
import type { GpuSet, SetContext } from '../sets/set.js';
import { nuclear } from './nuclear.js';

const ENTRYWISE: Record<Exclude<CostKind, 'group' | 'nuclear'>, string> = {
  l1,
  squares,
  quantile,
  expectile,
  huber,
  poisson,
  linear,
};

/** One invocation adds up a group, and some drivers cut long loops short. */
const LONGEST_SUMMED_GROUP = 32;

const maskOf = ({ length }: Span): number => (length > 1 ? -1 : 0);

function dataOf(
  cost: Cost,
  { builder, factor, scale, costScale, wide = [] }: SetContext,
): Pick<GpuSet, 'data' | 'fields'> {
  const { kind, size, blockSize } = cost;
  const weightUnit = 1 / (scale * scale * (['squares', 'expectile', 'huber'].includes(kind) ? 1 : factor));
  const [weight, center, parameter] = builder.buffers.pack(
    [wide.includes('weight') ? size / blockSize : cost.weight, weightUnit],
    [wide.includes('center') ? size : cost.center, 1 / factor],
    ['parameter' in cost ? cost.parameter : 0, kind === 'huber' || kind === 'poisson' ? 1 / factor : weightUnit],
  );
  const costLayout = {
    weightMask: maskOf(weight),
    centerMask: maskOf(center),
    centerStart: center.start,
    parameterMask: maskOf(parameter),
    parameterStart: parameter.start,
  };
  return {
    data: { code: dataShader, bindings: { costData: weight.buffer, costLayout, costScale } },
    fields: { weight, center },
  };
}

export function createCost(cost: Cost, context: SetContext): GpuSet {
  const [held, { size, blockSize }, { builder }] = [dataOf(cost, context), cost, context];
  if (cost.kind !== 'group' && cost.kind !== 'nuclear') {
    const code = ENTRYWISE[cost.kind];
    return {
      ...entrywiseSet([held.data!, { code }], size, builder),
      ...held,
      costSums: { code: costShader + code + entryCostShader },
    };
  }
  const summed = cost.kind === 'group' && blockSize <= LONGEST_SUMMED_GROUP ? blockSize : 0;
  const set =
    cost.kind === 'nuclear'
      ? nuclear(cost, held.data!, context)
      : searchedSet({ size, blockSize, fragments: [held.data!, { code: groupShader }], passes: 1 }, builder);
  return { ...set, ...held, costSums: { code: `${costShader}${normCostShader}\nconst GROUP = ${summed}u;` } };
}
