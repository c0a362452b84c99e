/**
 * How large the terms of each row and column are. A miss is judged against these, so that no unit matters.
 * Sizes are roots of sums of squares.
 */
import { maxAbs, noiseVector, norm } from '../../base/vectors.js';
import { createOperator } from '../../cpu/operators/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import { expand } from '../../problem/arrays.js';
import { shareOfPart, type Csr, type Operator, type Repeated } from '../../problem/model.js';
import { viewSquares } from '../../problem/view.js';

export const ZERO = Float64Array.of(0);

const entrySums = new WeakMap<Operator, number>();

/** Σ Aᵢⱼ², which is known for an orthonormal transform, and otherwise found from one product with noise. */
function sumOfSquares(operator: Operator): number {
  if (['dct', 'blockDct', 'fourier', 'wavelet'].includes(operator.kind)) return operator.cols;
  if (!entrySums.has(operator)) {
    const { rows, cols } = operator;
    const [input, image] = [noiseVector(Math.min(rows, cols)), new Float64Array(Math.max(rows, cols))];
    createOperator(operator, plainWorkspace)[rows < cols ? 'addAdjoint' : 'apply'](input, image);
    entrySums.set(operator, input.length * (norm(image) / norm(input)) ** 2);
  }
  return entrySums.get(operator)!;
}

function throughDense(
  { rows, cols, values }: Operator<'dense'>,
  input: Float64Array,
  isAdjoint: boolean,
): Float64Array {
  const out = new Float64Array(isAdjoint ? cols : rows);
  for (let i = 0; i < rows; i++) {
    const row = values.subarray(i * cols, (i + 1) * cols);
    let sum = 0;
    if (!isAdjoint) for (let j = 0; j < cols; j++) sum += row[j] * row[j] * input[j];
    else if (input[i] !== 0) for (let j = 0, share = input[i]; j < cols; j++) out[j] += row[j] * row[j] * share;
    if (!isAdjoint) out[i] = sum;
  }
  return out;
}

function throughSparse(
  { rows, cols, offsets, indices, values }: Csr,
  input: Float64Array,
  isAdjoint: boolean,
): Float64Array {
  const out = new Float64Array(isAdjoint ? cols : rows);
  for (let i = 0; i < rows; i++) {
    for (let k = offsets[i]; k < offsets[i + 1]; k++)
      out[isAdjoint ? indices[k] : i] += values[k] * values[k] * input[isAdjoint ? i : indices[k]];
  }
  return out;
}

/** Σⱼ Aᵢⱼ² inputⱼ for each row, or with `isAdjoint` Σᵢ Aᵢⱼ² inputᵢ for each column. */
export function throughSquares(operator: Operator, input: Repeated, isAdjoint = false): Repeated {
  const [from, to] = isAdjoint ? [operator.rows, operator.cols] : [operator.cols, operator.rows];
  if (maxAbs(input) === 0) return ZERO;
  switch (operator.kind) {
    case 'identity':
      return input;
    case 'diagonal':
      return expand(input, from).map((square, j) => square * operator.values[j] ** 2);
    case 'select': {
      const [whole, out] = [expand(input, from), new Float64Array(to)];
      operator.indices.forEach((j, i) => (isAdjoint ? (out[j] = whole[i]) : (out[i] = whole[j])));
      return out;
    }
    case 'dense':
      if (!isAdjoint && input.length === 1) return operator.rowSquares.map((square) => square * input[0]);
      return throughDense(operator, expand(input, from), isAdjoint);
    case 'sparse':
      return throughSparse(operator, expand(input, from), isAdjoint);
    case 'view':
      if (!isAdjoint && input.length === 1 && operator.values.length === 1)
        return Float64Array.of(input[0] * operator.values[0] ** 2);
      return viewSquares(operator, expand(input, from), isAdjoint);
    case 'join': {
      const [whole, out] = [isAdjoint ? expand(input, from) : input, new Float64Array(to)];
      operator.parts.forEach((part, k) => {
        const own = isAdjoint ? out : shareOfPart(operator, out, k);
        const squares = expand(
          throughSquares(part, isAdjoint ? shareOfPart(operator, whole, k) : whole, isAdjoint),
          own.length,
        );
        for (let i = 0; i < own.length; i++) own[i] += squares[i];
      });
      return out;
    }
    case 'compose':
      return (isAdjoint ? operator.stages.toReversed() : operator.stages).reduce(
        (squares, stage) => throughSquares(stage, squares, isAdjoint),
        input,
      );
    default:
      // A blur or a transform has no number for each entry, so the entries that it mixes share one unit.
      return Float64Array.of((maxAbs(input) * sumOfSquares(operator)) / to);
  }
}

export function squaresOf(values: Repeated): Repeated {
  const squares = new Float64Array(values.length);
  for (let i = 0; i < values.length; i++) squares[i] = values[i] * values[i];
  return squares;
}

/** The size of each row's terms Aᵢⱼ vⱼ. */
export const termSizes = (operator: Operator, values: Repeated): Repeated =>
  throughSquares(operator, squaresOf(values)).map(Math.sqrt);
