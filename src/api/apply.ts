import { plainWorkspace } from '../cpu/workspace.js';
import { createOperator } from '../cpu/operators/index.js';
import { expand, readArray, readMatching } from '../problem/arrays.js';
import { readOperator } from '../problem/operators.js';
import { checkPart } from '../problem/structure.js';
import type { ArrayInput, OperatorInput } from '../problem/types.js';

/** A·x in f64 on the CPU: for simulating a measurement, or choosing a radius. */
export function applyOperator(operator: OperatorInput, x: ArrayInput): { data: Float64Array; shape: number[] } {
  checkPart('operator', operator);
  const input = readArray(x, 'x');
  const built = readOperator(operator, input.shape, 'operator');
  const data = new Float64Array(built.operator.rows);
  if (data.length > 0) createOperator(built.operator, plainWorkspace).apply(new Float64Array(input.data), data);
  return { data, shape: built.shape };
}

/** Aᵀ·y in f64 on the CPU, for the operator as it acts on an x of this shape. */
export function applyAdjoint(
  operator: OperatorInput,
  y: ArrayInput,
  shape: readonly number[],
): { data: Float64Array; shape: number[] } {
  checkPart('operator', operator);
  const built = readOperator(operator, [...shape], 'operator');
  const input = expand(readMatching(y, built.shape, 'y'), built.operator.rows);
  const data = new Float64Array(built.operator.cols);
  if (input.length > 0) createOperator(built.operator, plainWorkspace).addAdjoint(input, data);
  return { data, shape: [...shape] };
}
