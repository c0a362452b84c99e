/** The sizes of things: rows, operators, sets and x. */
import {
  strideOf,
  targetOf,
  termsOf,
  type ConvexSet,
  type Model,
  type ModelPenalty,
  type Operator,
  type PosedTerm,
  type RowScaling,
  type Term,
} from './model.js';
import { viewSquares } from './view.js';
import { maxAbs, nearestPowerOfTwo } from '../base/vectors.js';

const MIXING = ['convolution', 'radon', 'coneBeam', 'dct', 'blockDct', 'fourier', 'wavelet'];

/**
 * Squared row norms, when the input's entries have the squared sizes `input` (absent: all alike).
 * Exact for one matrix, an estimate through a composition, and absent where all rows are about alike.
 */
export function rowSquares(operator: Operator, input?: Float64Array): Float64Array | undefined {
  const { rows, cols } = operator;
  const perRow = (square: (row: number) => number): Float64Array => {
    const squares = new Float64Array(rows);
    for (let row = 0; row < rows; row++) squares[row] = square(row);
    return squares;
  };
  switch (operator.kind) {
    case 'dense':
      if (!input) return operator.rowSquares;
      return perRow((row) => {
        let sum = 0;
        for (let k = 0; k < cols; k++) sum += input[k] * operator.values[row * cols + k] ** 2;
        return sum;
      });
    case 'sparse':
      return perRow((row) => {
        const { offsets, indices, values } = operator;
        let sum = 0;
        for (let k = offsets[row]; k < offsets[row + 1]; k++) sum += values[k] * values[k] * (input?.[indices[k]] ?? 1);
        return sum;
      });
    case 'diagonal':
      return perRow((row) => operator.values[row] ** 2 * (input?.[row] ?? 1));
    case 'select':
      return input && perRow((row) => input[operator.indices[row]]);
    case 'gradient':
      return (
        input &&
        perRow((row) => {
          const [at, { stride, length }] = [
            Math.floor(row / operator.axes.length),
            operator.axes[row % operator.axes.length],
          ];
          return input[at] + input[Math.floor(at / stride) % length < length - 1 ? at + stride : at];
        })
      );
    case 'difference':
    case 'sum':
      return (
        input &&
        perRow((row) => {
          const { outer, length, inner } = operator;
          const taps = operator.kind === 'sum' ? undefined : operator.taps;
          const start = Math.floor(row / (rows / outer)) * length * inner + (row % (rows / outer));
          let sum = 0;
          for (let k = 0; k < (taps?.length ?? length); k++) sum += (taps?.[k] ?? 1) ** 2 * input[start + k * inner];
          return sum;
        })
      );
    case 'view':
      return input || operator.values.length > 1
        ? viewSquares(operator, input ?? new Float64Array(cols).fill(1))
        : undefined;
    case 'join':
      return joinedSquares(operator, input);
    case 'compose': {
      // A blur or a transform evens out what came before it.
      const start = operator.stages.findLastIndex(({ kind }) => MIXING.includes(kind)) + 1;
      return operator.stages
        .slice(start)
        .reduce((sizes, stage) => rowSquares(stage, sizes), start > 0 ? undefined : input);
    }
    default:
      return undefined;
  }
}

/** Rows that are alike within each part still differ between parts of different scales. */
function joinedSquares({ rows, parts, isSum }: Operator<'join'>, input?: Float64Array): Float64Array | undefined {
  const each = parts.map((part) => rowSquares(part, input) ?? operatorScale(part) ** 2 * (input ? maxAbs(input) : 1));
  if (each.every((own) => typeof own === 'number' && (isSum || own === each[0]))) return undefined;
  const squares = new Float64Array(rows);
  each.forEach((own, k) => {
    for (let i = 0, count = parts[k].rows, at = isSum ? 0 : k * count; i < count; i++)
      squares[at + i] += typeof own === 'number' ? own : own[i];
  });
  return squares;
}

/**
 * Giving each block of a set its own step size is the same as normalising that block's rows,
 * and leaves the set and the duals in the user's units.
 */
function scaleRows(operator: Operator, { blockSize }: { blockSize: number }): RowScaling {
  const squares = rowSquares(operator);
  const largest = squares ? maxAbs(squares) : 0;
  if (!squares || largest === 0) return { weakestRow: 1 };
  const weights = new Float64Array(squares.length);
  let weakestRow = 1;
  for (let start = 0; start < squares.length; start += blockSize) {
    let strongest = 0;
    let weakest = Infinity;
    for (let row = start; row < start + blockSize; row++) {
      strongest = Math.max(strongest, squares[row]);
      if (squares[row] > 0) weakest = Math.min(weakest, squares[row]);
    }
    for (let row = start; row < start + blockSize; row++) weights[row] = strongest / largest || 1;
    if (strongest > 0) weakestRow = Math.min(weakestRow, weakest / strongest);
  }
  return { weights: weights.every((weight) => weight === 1) ? undefined : weights, weakestRow };
}

export const withRowScaling = <T extends PosedTerm>(term: T): T & RowScaling => ({
  ...term,
  weights: undefined,
  ...scaleRows(term.operator, targetOf(term)),
});

/** A power of two near the operator's largest row or entry, or 1 for a zero operator. */
export function operatorScale(operator: Operator): number {
  switch (operator.kind) {
    case 'dense': {
      // A matrix of ordinary size is left alone, so that it can be uploaded as it is.
      const scale = nearestPowerOfTwo(Math.sqrt(maxAbs(operator.rowSquares)));
      return scale >= 1 / 128 && scale <= 128 ? 1 : scale;
    }
    case 'batch':
      return operatorScale(operator.matrix);
    case 'sparse':
    case 'diagonal':
    case 'view':
      return nearestPowerOfTwo(maxAbs(operator.values));
    case 'convolution':
      return nearestPowerOfTwo(maxAbs(operator.kernel));
    case 'difference':
      return nearestPowerOfTwo(maxAbs(operator.taps));
    case 'compose':
      return operator.stages.reduce((scale, stage) => scale * operatorScale(stage), 1);
    case 'join':
      return operator.parts.reduce((scale, part) => Math.max(scale, operatorScale(part)), 0);
    default:
      return 1;
  }
}

/** A centre this many times the usual one is taken for a no-data value. Below that, the arithmetic has digits to spare. */
export const OUTLYING = 1e4;
/** The usual centre is this quantile of those that are not 0, so that most of them may be missing. */
const USUAL = { quantile: 0.2, samples: 1024 };

/**
 * Tells the rows whose centre is far beyond the others'. A cost of bounded slope pulls no harder for that, so they say
 * nothing of the size of x. Undefined where there are none.
 */
export function outliersOf({ cost, weights }: ModelPenalty): ((row: number) => boolean) | undefined {
  const { center, kind } = cost;
  if (center.length === 1 || !['l1', 'group', 'quantile', 'huber'].includes(kind)) return undefined;
  const sizeAt = (row: number): number => Math.abs(center[row]) / (weights ? Math.sqrt(weights[row]) : 1);
  const sizes: number[] = [];
  for (let row = 0, step = Math.ceil(center.length / USUAL.samples) | 1; row < center.length; row += step)
    if (center[row] !== 0) sizes.push(sizeAt(row));
  const farthest = OUTLYING * sizes.sort((a, b) => a - b)[Math.floor(USUAL.quantile * sizes.length)];
  const isOutlier = (row: number): boolean => sizeAt(row) > farthest;
  for (let row = 0; row < center.length; row++) if (isOutlier(row)) return isOutlier;
  return undefined;
}

/** It takes a pass over the data, and set-up asks for it several times. */
const knownOffsets = new WeakMap<Term, number>();

/** How far from the origin the set's data pulls the (row-normalised) output. Loose bounds and outliers do not count. */
export function setOffset(term: Term): number {
  if (!knownOffsets.has(term)) knownOffsets.set(term, offsetOf(term));
  return knownOffsets.get(term)!;
}

function offsetOf(term: Term): number {
  const [set, { weights }] = [targetOf(term), term];
  const length = (entry: (i: number) => number, uniform: boolean): number => {
    if (uniform && !weights) return Math.abs(entry(0)) * Math.sqrt(set.size);
    let sum = 0;
    for (let i = 0; i < set.size; i++) sum += entry(i) ** 2 / (weights?.[i] ?? 1);
    return Math.sqrt(sum);
  };
  switch (set.kind) {
    case 'box': {
      const [lowerStride, upperStride] = [strideOf(set.lower), strideOf(set.upper)];
      const nearest = (i: number): number => Math.max(set.lower[i * lowerStride], -set.upper[i * upperStride], 0);
      return length(nearest, lowerStride + upperStride === 0);
    }
    case 'halfspace':
      return set.equality ? Math.abs(set.offset) : Math.max(0, -set.offset);
    case 'norm':
    case 'squares':
    case 'expectile':
      return length((i) => set.center[i * strideOf(set.center)], set.center.length === 1);
    case 'l1':
    case 'group':
    case 'quantile':
    case 'huber': {
      const isOutlier = outliersOf(term as ModelPenalty);
      return length((i) => (isOutlier?.(i) ? 0 : set.center[i * strideOf(set.center)]), set.center.length === 1);
    }
    case 'poisson':
      return length((i) => set.center[i * strideOf(set.center)] + set.parameter[i * strideOf(set.parameter)], false);
    case 'simplex':
      return length(() => set.total / set.blockSize, true);
    case 'psd':
      return length(() => Math.max(set.floor, 0) / Math.sqrt(set.order), true);
    case 'groupBall':
    case 'nuclearBall':
    case 'nuclear':
    case 'linear':
    case 'custom':
      return 0;
  }
}

/** The width of a bounded set; 0 for one with no length of its own. */
export function setWidth(set: ConvexSet): number {
  if (set.kind === 'box') {
    const { lower, upper } = set;
    let narrowest = Infinity;
    for (let i = 0; i < Math.max(lower.length, upper.length); i++) {
      narrowest = Math.min(narrowest, upper[i * strideOf(upper)] - lower[i * strideOf(lower)] || Infinity);
    }
    return narrowest < Infinity ? narrowest * Math.sqrt(set.size) : 0;
  }
  if (set.kind === 'simplex') return set.total;
  return 'radius' in set ? set.radius : 0;
}

/** The rough size of an entry of x, whether the point or the sets decide it; 0 if all of them hold the origin. */
export function magnitudeOfX(model: Model, point: ArrayLike<number>): number {
  return termsOf(model).reduce(
    (largest, term) =>
      Math.max(largest, setOffset(term) / operatorScale(term.operator) / Math.sqrt(term.operator.rows)),
    maxAbs(point),
  );
}
