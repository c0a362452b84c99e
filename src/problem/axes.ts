import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import type { Along, Operator, ShapedOperator } from './model.js';
import { merged } from './view.js';
import { product } from '../base/vectors.js';

/** A negative axis counts from the end. */
export function readAxis(axis: number, shape: readonly number[], path: string): number {
  if (axis >= -shape.length && axis < shape.length) return axis < 0 ? axis + shape.length : axis;
  throw new ProblemError(path, `${axis} is not an axis of shape ${showShape(shape)}`);
}

/** Default: all of them. */
export function readAxes(listed: readonly number[] | undefined, shape: readonly number[], path: string): number[] {
  const axes = (listed ?? [...shape.keys()]).map((axis, k) => readAxis(axis, shape, `${path}[${k}]`));
  const repeat = axes.findIndex((axis, k) => axes.indexOf(axis) < k);
  if (repeat >= 0) throw new ProblemError(`${path}[${repeat}]`, `axis ${axes[repeat]} is listed twice`);
  return axes;
}

export function along(shape: readonly number[], axis: number): Along {
  return { outer: product(shape.slice(0, axis)), length: shape[axis], inner: product(shape.slice(axis + 1)) };
}

/** Where a mask keeps whole lines of a Fourier transform's last axis, only those are transformed. */
function selectedFirst(transform: Operator | undefined, mask: Operator): Operator[] | undefined {
  if (transform?.kind !== 'fourier' || mask.kind !== 'select' || !transform.complex || transform.inner > 1)
    return undefined;
  const [{ rows, indices }, line] = [mask, 2 * transform.length];
  for (let first = 0; first < rows; first += line)
    if (indices[first] % line !== 0 || indices[first + line - 1] !== indices[first] + line - 1) return undefined;
  return rows > 0 ? [mask, { ...transform, rows, cols: rows, outer: rows / line }] : undefined;
}

/** The stages one after another, from an input of `cols` entries to this shape. Entry-wise stages and views become one. */
export function chained(given: readonly Operator[], cols: number, shape: number[]): ShapedOperator {
  const stages: Operator[] = [];
  for (const stage of given.flatMap((each) => (each.kind === 'compose' ? each.stages : [each]))) {
    const last = stages.at(-1);
    const both = last && (merged(last, stage) ?? selectedFirst(last, stage));
    if (both) stages.pop();
    stages.push(...[both ?? stage].flat().filter(({ kind }) => kind !== 'identity'));
  }
  const sizes = { rows: product(shape), cols };
  if (stages.length > 1) return { operator: { kind: 'compose', ...sizes, stages }, shape };
  return { operator: stages[0] ?? { kind: 'identity', ...sizes }, shape };
}
