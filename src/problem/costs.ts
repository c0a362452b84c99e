/** Checks each cost against its operator's output. */
import { onceIfAlike, readWeights } from './arrays.js';
import type { Cost } from './model.js';
import { divisor, readCenter, readMatrixRows } from './sets.js';
import type { CostInput } from './types.js';
import { product } from '../base/vectors.js';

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
  const blockSize = input.type === 'group' ? divisor(input.groupSize, size, `${path}.groupSize`) : 1;
  return {
    kind: input.type === 'group' && blockSize === 1 ? 'l1' : input.type,
    size,
    blockSize,
    weight: readWeights(input.weight, blockSize > 1 ? groupShape(shape, blockSize) : shape, `${path}.weight`),
    center: onceIfAlike(readCenter(input.center, shape, blockSize, `${path}.center`)),
  };
}
