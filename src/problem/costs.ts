/** Checks each cost against its operator's output. */
import { onceIfAlike, readMatching, readWeights } from './arrays.js';
import { strideOf, type Cost, type Repeated } from './model.js';
import { divisor, readCenter, readMatrixRows } from './sets.js';
import type { CostInput } from './types.js';
import { maxAbs, product } from '../base/vectors.js';

/** The shape of the groups, where they are the output's last axes. */
function groupShape(shape: number[], groupSize: number): number[] {
  const first = shape.findLastIndex((_, axis) => product(shape.slice(axis)) === groupSize);
  return first < 0 ? [product(shape) / groupSize] : shape.slice(0, first);
}

export function readCost(input: CostInput, shape: number[], path: string): Cost {
  const size = product(shape);
  if (input.type === 'nuclear') {
    const rows = readMatrixRows(input.rows, size, `${path}.rows`);
    const terms = {
      size,
      blockSize: size,
      weight: readWeights(input.weight, [], `${path}.weight`),
      center: Float64Array.of(0),
    };
    return rows === 1 || rows === size ? { kind: 'group', ...terms } : { kind: 'nuclear', rows, ...terms };
  }
  if (input.type === 'group') {
    const blockSize = divisor(input.groupSize, size, `${path}.groupSize`);
    return {
      kind: blockSize === 1 ? 'l1' : 'group',
      size,
      blockSize,
      weight: readWeights(input.weight, blockSize > 1 ? groupShape(shape, blockSize) : shape, `${path}.weight`),
      center: onceIfAlike(readCenter(input.center, shape, blockSize, `${path}.center`)),
    };
  }
  const amounts = (name: string): Repeated => onceIfAlike(readWeights(Object(input)[name], shape, `${path}.${name}`));
  const signed = (name: string): Repeated =>
    onceIfAlike(readMatching(Object(input)[name] ?? 0, shape, `${path}.${name}`));
  const entries = { size, blockSize: 1, weight: amounts('weight'), center: signed('center') };
  switch (input.type) {
    case 'huber':
      return { kind: 'huber', ...entries, parameter: amounts('delta') };
    case 'poisson':
      return {
        kind: 'poisson',
        ...entries,
        center: signed('background').map((value) => -value),
        parameter: amounts('counts'),
      };
    case 'linear':
      return { kind: 'linear', ...entries, parameter: signed('slope') };
    default:
      if (input.weightBelow === undefined) return { kind: input.type, ...entries };
      return { kind: input.type === 'l1' ? 'quantile' : 'expectile', ...entries, parameter: amounts('weightBelow') };
  }
}

/** A cost about one entry: it has this slope far from its centre, or else this curvature near it. */
export interface Firmness {
  slope: number;
  curvature: number;
}

export function firmnessAt(cost: Cost, row: number): Firmness {
  const weight = cost.weight[Math.floor(row / cost.blockSize) * strideOf(cost.weight)];
  const parameter = 'parameter' in cost ? cost.parameter[row * strideOf(cost.parameter)] : 0;
  switch (cost.kind) {
    case 'squares':
    case 'huber':
      return { slope: 0, curvature: weight };
    case 'expectile':
      return { slope: 0, curvature: Math.max(weight, parameter) };
    case 'quantile':
      return { slope: Math.max(weight, parameter), curvature: 0 };
    case 'linear':
      return { slope: Math.abs(parameter), curvature: 0 };
    default:
      return { slope: weight, curvature: 0 };
  }
}

/** The most that a cost's slope changes per unit, for a cost without kinks or walls. */
export function curvatureOf(cost: Cost): number {
  if (cost.kind === 'linear') return 0;
  if (cost.kind === 'expectile') return Math.max(maxAbs(cost.weight), maxAbs(cost.parameter));
  return cost.kind === 'squares' || cost.kind === 'huber' ? maxAbs(cost.weight) : Infinity;
}
