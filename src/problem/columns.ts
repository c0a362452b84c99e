/**
 * The size of each entry of x as the terms see it. Changing a column's units changes its size by the same factor, and
 * changing a row's or a term's units changes nothing. This is Sinkhorn's balancing of the operators' squares.
 *
 * Each row and column is to carry as much as it has entries. The matrix of ones on the same pattern does that, so a
 * balance always exists. With equal shares there is none beside a short row, and the sizes would drift apart without end.
 */
import { dot, leastPositive, maxAbs, total } from '../base/vectors.js';
import { curvatureOf, firmnessAt, isEvenlyFirm } from './costs.js';
import { isHard, leavesOf, shareOfPart, targetOf, type Operator, type PosedTerm } from './model.js';
import { rowSquares } from './scaling.js';
import { picksEntries, viewSquares } from './view.js';

/** Balancing ends when no square changes by more than this factor. One cost alone takes two passes. */
const [SETTLED, MOST_PASSES] = [1.2, 40];
/** Squares within this factor of each other are left alike, which spares the sweeps a diagonal. */
const ALIKE = 16;

/** Whether the operator's own numbers can differ from column to column. */
export const hasOwnColumns = (operator: Operator): boolean =>
  leavesOf(operator).some(({ kind }) => ['dense', 'sparse', 'diagonal', 'view'].includes(kind));

/** Σᵢ sharesᵢ Aᵢⱼ², exactly for one matrix, and up to a common factor for an operator with no numbers of its own. */
function columnSquares(operator: Operator, shares: Float64Array): Float64Array {
  const { rows, cols } = operator;
  const squares = new Float64Array(cols);
  switch (operator.kind) {
    case 'identity':
      return shares;
    case 'diagonal':
      for (let j = 0; j < cols; j++) squares[j] = shares[j] * operator.values[j] ** 2;
      return squares;
    case 'select':
      for (let row = 0; row < rows; row++) squares[operator.indices[row]] = shares[row];
      return squares;
    case 'dense':
      for (let row = 0, { values } = operator; row < rows; row++) {
        const share = shares[row];
        for (let j = 0, at = row * cols; j < cols; j++, at++) squares[j] += share * values[at] * values[at];
      }
      return squares;
    case 'sparse':
      for (let row = 0; row < rows; row++) {
        for (let k = operator.offsets[row]; k < operator.offsets[row + 1]; k++)
          squares[operator.indices[k]] += shares[row] * operator.values[k] ** 2;
      }
      return squares;
    case 'view':
      return viewSquares(operator, shares, true);
    case 'join':
      return addedUp(operator.parts.map((part, k) => columnSquares(part, shareOfPart(operator, shares, k))));
    case 'compose':
      return operator.stages.reduceRight((later, stage) => columnSquares(stage, later), shares);
    default:
      return squares.fill(total(shares) / cols);
  }
}

/** The operator with 1 for each of its numbers that is not 0. */
function patternOf(operator: Operator): Operator {
  if (operator.kind === 'compose') return { ...operator, stages: operator.stages.map(patternOf) };
  if (operator.kind === 'join') return { ...operator, parts: operator.parts.map(patternOf) };
  if (!('values' in operator)) return operator;
  return { ...operator, values: operator.values.map((value) => Number(value !== 0)) as Float64Array };
}

/** One term's squared column sizes at these squared lengths of the entries, and the entries that it has in each column. */
interface Load {
  squaresAt(lengths: Float64Array): Float64Array;
  counts: Float64Array;
}

function addedUp([first, ...rest]: Float64Array[]): Float64Array {
  const sum = first.slice();
  for (const vector of rest) for (let j = 0; j < sum.length; j++) sum[j] += vector[j];
  return sum;
}

function firmnessSquares(term: PosedTerm): Float64Array {
  const squareAt = (row: number): number => {
    const { slope, curvature } = firmnessAt(term, row);
    return curvature + slope ** 2;
  };
  const squares = new Float64Array(term.operator.rows);
  return isEvenlyFirm(term) ? squares.fill(squareAt(0)) : squares.map((_, row) => squareAt(row));
}

const spreadOf = (values: Float64Array): number => maxAbs(values) / leastPositive(values);

/** Costs are in the objective's unit, so all that curve count as one row, and all that have a slope as another. */
function costLoad(terms: PosedTerm[]): Load {
  const squares = addedUp(terms.map((term) => columnSquares(term.operator, firmnessSquares(term))));
  const counts = new Float64Array(squares.length);
  for (let j = 0; j < counts.length; j++) counts[j] = Math.sign(squares[j]);
  return {
    counts,
    squaresAt(lengths) {
      const [shares, factor] = [new Float64Array(squares.length), total(counts) / dot(squares, lengths)];
      for (let j = 0; j < shares.length; j++) shares[j] = squares[j] * factor || 0;
      return shares;
    },
  };
}

/** A hard set's rows are in one unit only within a block. */
function setLoad(term: PosedTerm): Load {
  const [{ operator }, { blockSize }, pattern] = [term, targetOf(term), patternOf(term.operator)];
  const [rowOnes, columnOnes] = [operator.rows, operator.cols].map((length) => new Float64Array(length).fill(1));
  const entries = rowSquares(pattern, columnOnes) ?? rowOnes;
  return {
    counts: columnSquares(pattern, rowOnes),
    squaresAt(lengths) {
      const [squares, shares] = [rowSquares(operator, lengths), new Float64Array(operator.rows)];
      for (let first = 0; first < shares.length; first += blockSize) {
        let [count, size] = [0, 0];
        for (let row = first; row < first + blockSize; row++) {
          count += entries[row];
          size += squares?.[row] ?? lengths[row % lengths.length];
        }
        shares.fill(count / (size || Infinity), first, first + blockSize);
      }
      return columnSquares(operator, shares);
    },
  };
}

/** A bound on one entry holds in any units. */
const isBound = (term: PosedTerm): boolean =>
  isHard(term) && targetOf(term).kind === 'box' && picksEntries(term.operator);

/** Each column's squared size, up to a common factor. Undefined where all are about alike. */
export function columnSizes(terms: PosedTerm[], count: number): Float64Array | undefined {
  const telling = terms.filter((term) => !isBound(term));
  if (!telling.some(({ operator }) => hasOwnColumns(operator))) return undefined;
  const costs = telling.filter((term) => !isHard(term));
  const isCurved = (term: PosedTerm): boolean => curvatureOf(term) > 0 && curvatureOf(term) < Infinity;
  const groups = [costs.filter(isCurved), costs.filter((term) => !isCurved(term))].filter(({ length }) => length > 0);
  const loads = [...telling.filter(isHard).map(setLoad), ...groups.map(costLoad)];
  const counts = addedUp(loads.map((load) => load.counts));
  const [sizes, lengths, changes] = [0, 1, 2].map(() => new Float64Array(count).fill(1));
  for (let pass = 0; pass === 0 || (pass < MOST_PASSES && spreadOf(changes) > SETTLED); pass++) {
    const sums = addedUp(loads.map((load) => load.squaresAt(lengths)));
    for (let j = 0; j < count; j++) {
      sizes[j] = sums[j] / counts[j] || 0;
      changes[j] = sizes[j] * lengths[j];
      lengths[j] = 1 / (sizes[j] || Infinity);
    }
  }
  if (!(spreadOf(sizes) > ALIKE)) return undefined;
  const seen = sizes.filter(Boolean).sort();
  return sizes.map((size) => size / seen[seen.length >> 1] || 1);
}
