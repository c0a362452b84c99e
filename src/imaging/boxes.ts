/** Rectangular parts of row-major arrays. */
import { product } from '../base/vectors.js';
import type { Picture } from './arrays.js';

export interface Box {
  start: number[];
  shape: number[];
}

export const stridesOf = (shape: readonly number[]): number[] => shape.map((_, axis) => product(shape.slice(axis + 1)));

/** Calls `visit` with the index in the array, and the place in the box, of the start of each run along `runAxis`. */
export function eachRun(
  shape: readonly number[],
  box: Box,
  runAxis: number,
  visit: (index: number, place: readonly number[], run: number) => void,
): void {
  const strides = stridesOf(shape);
  const place = box.shape.slice(0, runAxis).fill(0);
  const corner = box.start.reduce((index, at, axis) => index + at * strides[axis], 0);
  for (let run = 0, runs = product(box.shape.slice(0, runAxis)); run < runs; run++) {
    let index = corner;
    for (let axis = 0; axis < runAxis; axis++) index += place[axis] * strides[axis];
    visit(index, place, run);
    for (let axis = runAxis - 1; axis >= 0 && ++place[axis] === box.shape[axis]; axis--) place[axis] = 0;
  }
}

/** The last axis along which the box is not whole: from there on, its entries are consecutive. */
function runAxisOf(shape: readonly number[], box: Box): number {
  return Math.max(
    0,
    box.shape.findLastIndex((length, axis) => length !== shape[axis]),
  );
}

/** A copy of the box. Axes that it does not list are taken whole. */
export function crop({ data, shape }: Picture, given: Box): Picture {
  const box = { ...given, shape: [...given.shape, ...shape.slice(given.shape.length)] };
  const axis = runAxisOf(shape, box);
  const [part, length] = [new Float64Array(product(box.shape)), product(box.shape.slice(axis))];
  eachRun(shape, box, axis, (index, _, run) => {
    for (let k = 0; k < length; k++) part[run * length + k] = data[index + k];
  });
  return { data: part, shape: box.shape };
}

/** The array with its axes in a new order, as `numpy.transpose`. */
export function permute({ data, shape }: Picture, order: number[]): Picture {
  if (order.every((axis, k) => axis === k)) return { data, shape };
  const [moved, strides] = [order.map((axis) => shape[axis]), stridesOf(shape)];
  const [out, last] = [new Float64Array(data.length), shape.length - 1];
  eachRun(moved, { start: [], shape: moved }, last, (index, place) => {
    const from = place.reduce((sum, at, k) => sum + at * strides[order[k]], 0);
    for (let k = 0, length = moved[last], step = strides[order[last]]; k < length; k++)
      out[index + k] = data[from + k * step];
  });
  return { data: out, shape: moved };
}
