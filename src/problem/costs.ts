/** Checks each cost against its operator's output. */
import { onceIfAlike, readMatching, readWeights, toArray, withoutIgnored, type NdArray } from './arrays.js';
import { LIMITS } from './limits.js';
import { strideOf, type Cost, type PosedTerm, type Repeated } from './model.js';
import { divisor, readCenter, readMatrixRows } from './sets.js';
import type { CostInput } from './types.js';
import { maxAbs, product } from '../base/vectors.js';

/** The shape of the groups, where they are the output's last axes. */
export function groupShape(shape: number[], groupSize: number): number[] {
  const first = shape.findLastIndex((_, axis) => product(shape.slice(axis)) === groupSize);
  return first < 0 ? [product(shape) / groupSize] : shape.slice(0, first);
}

/** `read` checks the centre against the output. */
function centersOf(
  given: NdArray,
  weighed: NdArray,
  read: (center: NdArray) => Repeated,
): Pick<Cost, 'center' | 'givenCenter'> {
  const center = onceIfAlike(read(weighed));
  if (weighed === given) return { center };
  const finite = given.data.map((value) => (Math.abs(value) <= LIMITS.magnitude ? value : 0));
  return { center, givenCenter: onceIfAlike(read({ ...given, data: finite })) };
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
  const arrayOf = (name: string): NdArray => toArray(Object(input)[name] ?? 0, `${path}.${name}`);
  if (input.type === 'group') {
    const blockSize = divisor(input.groupSize, size, `${path}.groupSize`);
    const weight = readWeights(input.weight, blockSize > 1 ? groupShape(shape, blockSize) : shape, `${path}.weight`);
    const given = arrayOf('center');
    const centers = centersOf(given, withoutIgnored(given, weight, blockSize), (center) =>
      readCenter(center, shape, blockSize, `${path}.center`),
    );
    return { kind: blockSize === 1 ? 'l1' : 'group', size, blockSize, weight, ...centers };
  }
  const amounts = (name: string, array = Object(input)[name]): Repeated => readWeights(array, shape, `${path}.${name}`);
  const weight = amounts('weight');
  const below = 'weightBelow' in input && input.weightBelow !== undefined ? amounts('weightBelow') : undefined;
  const either = below
    ? Float64Array.from(
        below.length > 1 ? below : weight,
        (_, i) => weight[i * strideOf(weight)] + below[i * strideOf(below)],
      )
    : weight;
  const [field, sign] = input.type === 'poisson' ? (['background', -1] as const) : (['center', 1] as const);
  const given = arrayOf(field);
  const centers = centersOf(given, withoutIgnored(given, either), (center) => {
    const values = readMatching(center, shape, `${path}.${field}`);
    return sign > 0 ? values : values.map((value) => -value);
  });
  const entries = { size, blockSize: 1, weight, ...centers };
  switch (input.type) {
    case 'huber':
      return { kind: 'huber', ...entries, parameter: amounts('delta') };
    case 'poisson':
      return { kind: 'poisson', ...entries, parameter: amounts('counts', withoutIgnored(arrayOf('counts'), weight)) };
    case 'linear':
      return { kind: 'linear', ...entries, parameter: onceIfAlike(readMatching(input.slope, shape, `${path}.slope`)) };
    default:
      if (!below) return { kind: input.type, ...entries };
      return { kind: input.type === 'l1' ? 'quantile' : 'expectile', ...entries, parameter: below };
  }
}

/** The penalty for weights that are about to be replaced, when its centre is not. */
export const withGivenCenter = <T extends PosedTerm>(term: T): T =>
  'cost' in term && term.cost.givenCenter ? { ...term, cost: { ...term.cost, center: term.cost.givenCenter } } : term;

/** A cost about one entry: it has this slope far from its centre, or else this curvature near it. */
export interface Firmness {
  slope: number;
  curvature: number;
}

/** For a penalty or a soft constraint. */
export function firmnessAt(term: PosedTerm, row: number): Firmness {
  if ('set' in term) return { slope: 0, curvature: term.soft ?? 0 };
  const { cost } = term;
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
    // A norm's slope is shared among the entries of a group, or of a matrix's longer side.
    case 'group':
      return { slope: weight / Math.sqrt(cost.blockSize), curvature: 0 };
    case 'nuclear':
      return { slope: weight / Math.sqrt(Math.max(cost.rows, cost.size / cost.rows)), curvature: 0 };
    case 'linear':
      return { slope: Math.abs(parameter), curvature: 0 };
    default:
      return { slope: weight, curvature: 0 };
  }
}

export const isEvenlyFirm = (term: PosedTerm): boolean =>
  'set' in term || (term.cost.weight.length === 1 && !('parameter' in term.cost && term.cost.parameter.length > 1));

/** The most that a term's slope changes per unit. Infinity where it has kinks or walls. */
export function curvatureOf(term: PosedTerm): number {
  if ('set' in term) return term.soft ?? Infinity;
  const { cost } = term;
  if (cost.kind === 'linear') return 0;
  if (cost.kind === 'expectile') return Math.max(maxAbs(cost.weight), maxAbs(cost.parameter));
  return cost.kind === 'squares' || cost.kind === 'huber' ? maxAbs(cost.weight) : Infinity;
}
