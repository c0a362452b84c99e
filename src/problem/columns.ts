/**
 * The size of each entry of x as the terms see it. Changing a column's units changes its size by the same factor, and
 * changing a row's or a term's units changes nothing. This is Sinkhorn's balancing of the operators' squares.
 */
import { maxAbs } from '../base/vectors.js';
import { firmnessAt } from './costs.js';
import { isConstraint, targetOf, type Operator, type Term } from './model.js';
import { rowSquares } from './scaling.js';

/** Balancing ends when no square changes by more than this factor. One cost alone takes two passes. */
const [SETTLED, MOST_PASSES] = [1.2, 40];
/** Squares within this factor of each other are left alike, which spares the sweeps a diagonal. */
const ALIKE = 16;

/** Whether the operator's own numbers can differ from column to column. */
const hasOwnColumns = (operator: Operator): boolean =>
  operator.kind === 'compose'
    ? operator.stages.some(hasOwnColumns)
    : ['dense', 'sparse', 'diagonal'].includes(operator.kind);

/** Σᵢ sharesᵢ Aᵢⱼ², exactly for one matrix, and up to a common factor for an operator with no numbers of its own. */
function columnSquares(operator: Operator, shares: Float64Array): Float64Array {
  const { rows, cols } = operator;
  const squares = new Float64Array(cols);
  switch (operator.kind) {
    case 'identity':
      return shares;
    case 'diagonal':
      return shares.map((share, j) => share * operator.values[j] ** 2);
    case 'select':
      operator.indices.forEach((j, row) => (squares[j] = shares[row]));
      return squares;
    case 'dense':
      for (let row = 0, at = 0; row < rows; row++)
        for (let j = 0; j < cols; j++) squares[j] += shares[row] * operator.values[at++] ** 2;
      return squares;
    case 'sparse':
      for (let row = 0; row < rows; row++) {
        for (let k = operator.offsets[row]; k < operator.offsets[row + 1]; k++)
          squares[operator.indices[k]] += shares[row] * operator.values[k] ** 2;
      }
      return squares;
    case 'compose':
      return operator.stages.reduceRight((later, stage) => columnSquares(stage, later), shares);
    default:
      return squares.fill(shares.reduce((a, b) => a + b) / cols);
  }
}

/** A cost's rows count by its weights. A set's count alike, block by block, at these squared lengths of the entries. */
function sharesOf(term: Term, lengths: Float64Array): Float64Array {
  const [shares, { blockSize }] = [new Float64Array(term.operator.rows), targetOf(term)];
  if (!isConstraint(term)) {
    return shares.map((_, row) => {
      const { slope, curvature } = firmnessAt(term.cost, row);
      return curvature + slope ** 2;
    });
  }
  const squares = rowSquares(term.operator, lengths);
  for (let first = 0; first < shares.length; first += blockSize)
    shares.fill(
      squares ? 1 / (maxAbs(squares.subarray(first, first + blockSize)) || Infinity) : 1,
      first,
      first + blockSize,
    );
  return shares;
}

/** Each column's squared size, up to a common factor. Undefined where all are about alike. */
export function columnSizes(terms: Term[], count: number): Float64Array | undefined {
  // A bound on one entry holds in any units.
  const telling = terms.filter(
    (term) =>
      !(
        isConstraint(term) &&
        term.set.kind === 'box' &&
        ['identity', 'diagonal', 'select'].includes(term.operator.kind)
      ),
  );
  if (!telling.some(({ operator }) => hasOwnColumns(operator))) return undefined;
  let sizes = new Float64Array(count).fill(1);
  const lengths = (): Float64Array => sizes.map((size) => 1 / (size || Infinity));
  const fixed = telling.map((term) =>
    isConstraint(term) ? undefined : columnSquares(term.operator, sharesOf(term, sizes)),
  );
  for (let pass = 0, isSettled = false; pass < MOST_PASSES && !isSettled; pass++) {
    const [next, now] = [new Float64Array(count), lengths()];
    telling.forEach((term, i) => {
      const squares = fixed[i] ?? columnSquares(term.operator, sharesOf(term, now));
      const total = squares.reduce((sum, square, j) => sum + square * now[j], 0);
      const touched = squares.reduce((sum, square) => sum + Number(square > 0), 0);
      if (total > 0) squares.forEach((square, j) => (next[j] += (square * touched) / total));
    });
    const ratios = next
      .map((size, j) => size * now[j])
      .filter(Boolean)
      .sort();
    isSettled = !(ratios.at(-1)! > SETTLED * ratios[0]);
    sizes = next;
  }
  const seen = sizes.filter(Boolean).sort();
  if (!(seen.at(-1)! > ALIKE * seen[0])) return undefined;
  return sizes.map((size) => size / seen[seen.length >> 1] || 1);
}
