/** The operators that pick, move and multiply entries as NumPy does. Each is a view, or nothing at all. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { readArray } from './arrays.js';
import { readAxes } from './axes.js';
import { checkSize, LIMITS } from './limits.js';
import type { ShapedOperator, ViewAxis } from './model.js';
import type { OperatorInput, SliceRange } from './types.js';
import { plainest, stridesOf, viewOf } from './view.js';

type Input<T extends OperatorInput['type']> = Extract<OperatorInput, { type: T }>;

function picking(input: readonly number[], offset: number, axes: ViewAxis[]): ShapedOperator {
  const [cols, shape] = [product(input), axes.length > 0 ? axes.map(({ length }) => length) : [1]];
  if (product(shape) === 0) return { operator: { kind: 'select', rows: 0, cols, indices: new Int32Array(0) }, shape };
  return { operator: plainest(viewOf(cols, offset, axes)), shape };
}

/** As Python's `slice.indices`. */
function placesOf(range: Exclude<SliceRange, number>, length: number): { first: number; step: number; count: number } {
  const step = range?.[2] ?? 1;
  const [low, high] = step > 0 ? [0, length] : [-1, length - 1];
  const end = (given: number | null | undefined, open: number): number =>
    typeof given === 'number' ? Math.min(Math.max(given < 0 ? given + length : given, low), high) : open;
  const [first, stop] = [end(range?.[0], step > 0 ? low : high), end(range?.[1], step > 0 ? high : low)];
  return { first, step, count: Math.max(Math.ceil((stop - first) / step), 0) };
}

export function readSlice({ ranges }: Input<'slice'>, shape: number[], path: string): ShapedOperator {
  if (ranges.length > shape.length)
    throw new ProblemError(`${path}.ranges`, `has ${ranges.length} ranges, but the input is ${showShape(shape)}`);
  let offset = 0;
  const axes = stridesOf(shape).flatMap((stride, axis) => {
    const [range, length] = [ranges[axis] ?? null, shape[axis]];
    if (typeof range !== 'number') {
      const { first, step, count } = placesOf(range, length);
      offset += first * stride;
      return [{ length: count, stride: count > 1 ? step * stride : stride, factorStride: 0 }];
    }
    if (range < -length || range >= length)
      throw new ProblemError(`${path}.ranges[${axis}]`, `${range} is outside axis ${axis} of ${showShape(shape)}`);
    offset += (range < 0 ? range + length : range) * stride;
    return [];
  });
  return picking(shape, offset, axes);
}

export function readReshape({ shape: given }: Input<'reshape'>, input: number[], path: string): ShapedOperator {
  const size = product(input);
  if (given.filter((length) => length < 0).length > 1) throw new ProblemError(`${path}.shape`, 'may hold only one -1');
  const shape = given.map((length) => (length < 0 ? size / -product(given) : length));
  if (product(shape) !== size || !shape.every(Number.isInteger))
    throw new ProblemError(
      `${path}.shape`,
      `${showShape(given)} cannot hold the ${size} values of ${showShape(input)}`,
    );
  return { operator: { kind: 'identity', rows: size, cols: size }, shape };
}

export function readTranspose({ axes: given }: Input<'transpose'>, shape: number[], path: string): ShapedOperator {
  const [order, strides] = [readAxes(given ?? [...shape.keys()].reverse(), shape, `${path}.axes`), stridesOf(shape)];
  if (order.length < shape.length)
    throw new ProblemError(`${path}.axes`, `must list all ${shape.length} axes of ${showShape(shape)}`);
  return picking(
    shape,
    0,
    order.map((axis) => ({ length: shape[axis], stride: strides[axis], factorStride: 0 })),
  );
}

/** The shape that NumPy gives an entry-wise product of the two, if it allows one. */
export function broadcastShape(a: readonly number[], b: readonly number[]): number[] | undefined {
  const rank = Math.max(a.length, b.length);
  const pairs = Array.from({ length: rank }, (_, k) => [a.at(k - rank) ?? 1, b.at(k - rank) ?? 1]);
  return pairs.every(([m, n]) => m === n || m === 1 || n === 1) ? pairs.map(([m, n]) => (m === 1 ? n : m)) : undefined;
}

export function readMultiply(
  { values, complex = false }: Input<'multiply'>,
  input: number[],
  path: string,
): ShapedOperator {
  const { data, shape: written } = readArray(values, `${path}.values`);
  // A typed array has no shape of its own.
  const isFlat = written.length === 1 && data.length === product(input) && !broadcastShape(written, input);
  const given = isFlat ? input : written;
  if (complex && (input.at(-1) !== 2 || given.at(-1) !== 2))
    throw new ProblemError(
      `${path}.complex`,
      `needs last axes of 2 (real, imaginary), but the values are ${showShape(given)} and the input is ${showShape(input)}`,
    );
  const shape = broadcastShape(given, input);
  if (!shape || data.length === 0)
    throw new ProblemError(
      `${path}.values`,
      `has shape ${showShape(given)}, which does not broadcast with ${showShape(input)}`,
    );
  checkSize(product(shape), LIMITS.vectorLength, path);
  const strideIn = (own: number[], k: number): number =>
    own.at(k - shape.length)! > 1 ? stridesOf(own).at(k - shape.length)! : 0;
  const axes = shape.map((length, k) => ({ length, stride: strideIn(input, k), factorStride: strideIn(given, k) }));
  return { operator: plainest(viewOf(product(input), 0, axes, new Float64Array(data), complex)), shape };
}
