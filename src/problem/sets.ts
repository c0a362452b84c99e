/** Checks each set against its operator's output, and reduces special cases to boxes. */
import { ProblemError } from '../base/errors.js';
import { expand, onceIfAlike, readArray, readMatching } from './arrays.js';
import { readCustomSet } from './custom.js';
import { LIMITS } from './limits.js';
import { strideOf, type ConvexSet, type Cost, type Repeated } from './model.js';
import type { SetInput } from './types.js';
import { maxAbs, norm, product } from '../base/vectors.js';

export function box(size: number, lower: Repeated | number, upper: Repeated | number): ConvexSet {
  const compact = (bound: Repeated | number): Repeated =>
    typeof bound === 'number' ? Float64Array.of(bound) : onceIfAlike(bound);
  return { kind: 'box', size, blockSize: 1, lower: compact(lower), upper: compact(upper) };
}

export const everything = (size: number): ConvexSet => box(size, -Infinity, Infinity);

function readBox(input: SetInput & { type: 'box' }, shape: number[], path: string): ConvexSet {
  const lower = readMatching(input.lower ?? -Infinity, shape, `${path}.lower`, -Infinity);
  const upper = readMatching(input.upper ?? Infinity, shape, `${path}.upper`, Infinity);
  const count = Math.max(lower.length, upper.length);
  for (let i = 0; i < count; i++) {
    const low = lower[i * strideOf(lower)];
    const high = upper[i * strideOf(upper)];
    if (low > high)
      throw new ProblemError(`${path}.lower`, `${low} is above upper ${high}${count > 1 ? ` at entry ${i}` : ''}`);
  }
  return box(product(shape), lower, upper);
}

function readPlane(input: SetInput & { type: 'halfspace' | 'hyperplane' }, shape: number[], path: string): ConvexSet {
  const size = product(shape);
  const given = expand(readMatching(input.normal, shape, `${path}.normal`), size);
  const equality = input.type === 'hyperplane';
  const largest = maxAbs(given);
  if (largest === 0) {
    if (equality ? input.offset === 0 : input.offset >= 0) return everything(size);
    throw new ProblemError(`${path}.normal`, `is all zero, so nothing meets offset ${input.offset}`);
  }
  const length = largest * norm(given.map((value) => value / largest));
  const normal = given.map((value) => value / length);
  return { kind: 'halfspace', size, blockSize: size, normal, offset: input.offset / length, equality };
}

export function divisor(length: number | undefined, size: number, path: string): number {
  if (length === undefined || size % length === 0) return length ?? size;
  throw new ProblemError(path, `${length} does not divide the ${size} entries of the operator's output`);
}

/** A centre as long as one block serves every block. */
export function readCenter(input: unknown, shape: number[], blockSize: number, path: string): Repeated {
  const size = product(shape);
  const array = readArray(input === undefined ? 0 : input, path);
  if (blockSize === size || blockSize === 1 || array.data.length !== blockSize) return readMatching(array, shape, path);
  return Float64Array.from({ length: size }, (_, i) => array.data[i % blockSize]);
}

function readNorm(input: SetInput & { type: 'ball' | 'cone' }, shape: number[], path: string): ConvexSet {
  const size = product(shape);
  const blockSize = divisor(input.blockSize, size, `${path}.blockSize`);
  const p = input.p === 'inf' ? Infinity : (input.p ?? 2);
  if (input.type === 'cone') {
    const center = readCenter(input.apex, shape, blockSize, `${path}.apex`);
    return blockSize === 1
      ? box(size, center, Infinity)
      : { kind: 'norm', size, blockSize, p, cone: true, radius: 0, center };
  }
  const { radius } = input;
  const center = readCenter(input.center, shape, blockSize, `${path}.center`);
  if (p < Infinity && radius > 0 && blockSize > 1)
    return { kind: 'norm', size, blockSize, p, cone: false, radius, center };
  const [lower, upper] = [-radius, radius].map((reach) => center.map((value) => value + reach));
  return box(size, lower, upper);
}

export function readMatrixRows(given: number, size: number, path: string): number {
  const rows = divisor(given, size, path);
  if (Math.min(rows, size / rows) <= LIMITS.psdOrder) return rows;
  throw new ProblemError(
    path,
    `both sides of a ${rows} × ${size / rows} matrix are past the limit of ${LIMITS.psdOrder}`,
  );
}

function readPsd({ blockSize: length, floor = 0 }: SetInput & { type: 'psd' }, size: number, path: string): ConvexSet {
  const blockSize = divisor(length, size, `${path}.blockSize`);
  const order = Math.sqrt(blockSize);
  const field = length === undefined ? path : `${path}.blockSize`;
  if (!Number.isInteger(order)) throw new ProblemError(field, `psd needs k × k entries, and ${blockSize} is no square`);
  if (order > LIMITS.psdOrder) {
    throw new ProblemError(field, `a psd matrix of order ${order} is past the limit of ${LIMITS.psdOrder}`);
  }
  return order === 1 ? box(size, floor, Infinity) : { kind: 'psd', size, blockSize, order, floor };
}

export function readSet(input: SetInput, shape: number[], path: string): ConvexSet {
  const size = product(shape);
  switch (input.type) {
    case 'box':
      return readBox(input, shape, path);
    case 'point': {
      const value = readMatching(input.value, shape, `${path}.value`);
      return box(size, value, value);
    }
    case 'halfspace':
    case 'hyperplane':
      return readPlane(input, shape, path);
    case 'ball':
    case 'cone':
      return readNorm(input, shape, path);
    case 'simplex': {
      const blockSize = divisor(input.blockSize, size, `${path}.blockSize`);
      const total = input.total ?? 1;
      return total === 0 || blockSize === 1 ? box(size, total, total) : { kind: 'simplex', size, blockSize, total };
    }
    case 'groupBall': {
      const groupSize = divisor(input.groupSize, size, `${path}.groupSize`);
      const { radius } = input;
      if (radius === 0 || groupSize === size) return readNorm({ type: 'ball', radius }, shape, path);
      return { kind: 'groupBall', size, blockSize: size, groupSize, radius };
    }
    case 'custom':
      return readCustomSet(input, size, path);
    case 'psd':
      return readPsd(input, size, path);
    case 'nuclearBall': {
      const [rows, { radius }] = [readMatrixRows(input.rows, size, `${path}.rows`), input];
      if (radius === 0 || rows === 1 || rows === size) return readNorm({ type: 'ball', radius }, shape, path);
      return { kind: 'nuclearBall', size, blockSize: size, rows, radius };
    }
  }
}

export function isPolyhedral(set: ConvexSet): boolean {
  switch (set.kind) {
    case 'box':
    case 'halfspace':
    case 'simplex':
      return true;
    case 'norm':
      return set.p === 1 || set.p === Infinity || (set.cone && set.blockSize === 2);
    case 'groupBall':
      return set.groupSize === 1;
    case 'psd':
    case 'nuclearBall':
    case 'custom':
      return false;
  }
}

/** Whether linear rows and second-order cones describe it exactly. */
export function hasExactRows(target: ConvexSet | Cost): boolean {
  if ('weight' in target) return target.kind !== 'nuclear';
  return isPolyhedral(target) || target.kind === 'groupBall' || (target.kind === 'norm' && target.p === 2);
}
