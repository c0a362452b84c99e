/**
 * How large the terms of each row and column are. A miss is judged against these, so that no unit matters.
 * Sizes are roots of sums of squares.
 */
import { maxAbs, noiseVector, norm } from '../../base/vectors.js';
import { createOperator } from '../../cpu/operators/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import type { Operator } from '../../problem/model.js';

const entrySums = new WeakMap<Operator, number>();

/** Σ Aᵢⱼ², from one product with noise. It is exact for orthogonal rows or columns. */
function sumOfSquares(operator: Operator): number {
  if (!entrySums.has(operator)) {
    const { rows, cols } = operator;
    const [input, image] = [noiseVector(Math.min(rows, cols)), new Float64Array(Math.max(rows, cols))];
    createOperator(operator, plainWorkspace)[rows < cols ? 'addAdjoint' : 'apply'](input, image);
    entrySums.set(operator, input.length * (norm(image) / norm(input)) ** 2);
  }
  return entrySums.get(operator)!;
}

/** Σⱼ Aᵢⱼ² inputⱼ for each row, or with `isAdjoint` Σᵢ Aᵢⱼ² inputᵢ for each column. */
export function throughSquares(operator: Operator, input: Float64Array, isAdjoint = false): Float64Array {
  const { rows, cols } = operator;
  const out = new Float64Array(isAdjoint ? cols : rows);
  switch (operator.kind) {
    case 'identity':
      return input;
    case 'diagonal':
      return input.map((square, j) => square * operator.values[j] ** 2);
    case 'select':
      operator.indices.forEach((j, i) => (isAdjoint ? (out[j] = input[i]) : (out[i] = input[j])));
      return out;
    case 'dense':
      if (!isAdjoint && input.every((square) => square === input[0]))
        return operator.rowSquares.map((square) => square * input[0]);
      for (let i = 0, { values } = operator; i < rows; i++) {
        const row = values.subarray(i * cols, (i + 1) * cols);
        if (isAdjoint) for (let j = 0; j < cols && input[i] > 0; j++) out[j] += row[j] * row[j] * input[i];
        else for (let j = 0; j < cols; j++) out[i] += row[j] * row[j] * input[j];
      }
      return out;
    case 'sparse':
      for (let i = 0, { offsets, indices, values } = operator; i < rows; i++) {
        for (let k = offsets[i]; k < offsets[i + 1]; k++)
          out[isAdjoint ? indices[k] : i] += values[k] * values[k] * input[isAdjoint ? i : indices[k]];
      }
      return out;
    case 'compose':
      return (isAdjoint ? operator.stages.toReversed() : operator.stages).reduce(
        (squares, stage) => throughSquares(stage, squares, isAdjoint),
        input,
      );
    default:
      // A blur or a transform has no number for each entry, so the entries that it mixes share one unit.
      return out.fill(maxAbs(input) && (maxAbs(input) * sumOfSquares(operator)) / out.length);
  }
}

export const squaresOf = (values: Float64Array): Float64Array => values.map((value) => value * value);

/** The size of each row's terms Aᵢⱼ vⱼ, or of each column's terms Aᵢⱼ vᵢ. */
export const termSizes = (operator: Operator, values: Float64Array, isAdjoint = false): Float64Array =>
  throughSquares(operator, squaresOf(values), isAdjoint).map(Math.sqrt);
