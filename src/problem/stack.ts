/** Many points against the same terms, written as one problem whose x holds them end to end. */
import { chained } from './axes.js';
import { readTranspose } from './indexing.js';
import {
  isConstraint,
  PARAMETRIC,
  targetOf,
  termsOf,
  type ConvexSet,
  type Cost,
  type Model,
  type Operator,
  type Posed,
  type Repeated,
  type Term,
} from './model.js';
import { viewOf } from './view.js';
import { tiled } from '../base/vectors.js';

/** A shader sums a row of a batch in one loop, which must stay short. */
const LONGEST_ROW = 2 ** 14;

/** The matrix of a batch as its right-hand factor, in panels of four columns. */
export function batchPanels({ rows, cols, values }: Operator<'dense'>, transposed: boolean): Float64Array {
  const [inner, width] = transposed ? [rows, cols] : [cols, rows];
  const panels = new Float64Array(4 * Math.ceil(width / 4) * inner);
  for (let col = 0; col < width; col++) {
    for (let k = 0; k < inner; k++)
      panels[(col & ~3) * inner + 4 * k + (col & 3)] = values[transposed ? k * cols + col : col * cols + k];
  }
  return panels;
}

const shifted = (indices: Int32Array, step: number, count: number): Int32Array =>
  new Int32Array(indices.length * count).map(
    (_, k) => indices[k % indices.length] + step * Math.floor(k / indices.length),
  );

function stackOperator(operator: Operator, count: number): Operator | undefined {
  const sizes = { rows: operator.rows * count, cols: operator.cols * count };
  switch (operator.kind) {
    case 'identity':
    case 'gradient':
      return { ...operator, ...sizes };
    case 'dense':
      return Math.max(operator.rows, operator.cols) <= LONGEST_ROW
        ? { kind: 'batch', ...sizes, matrix: operator, count }
        : undefined;
    case 'sparse': {
      const { offsets, indices, values } = operator;
      const starts = new Int32Array(sizes.rows + 1);
      starts.set(shifted(offsets.subarray(1), values.length, count), 1);
      return {
        kind: 'sparse',
        ...sizes,
        offsets: starts,
        indices: shifted(indices, operator.cols, count),
        values: tiled(values, count),
      };
    }
    case 'diagonal':
      return { ...operator, ...sizes, values: tiled(operator.values, count) };
    case 'select':
      return { ...operator, ...sizes, indices: shifted(operator.indices, operator.cols, count) };
    case 'difference':
    case 'sum':
    case 'dct':
    case 'fourier':
      return { ...operator, ...sizes, outer: operator.outer * count };
    case 'wavelet':
      return {
        ...operator,
        ...sizes,
        passes: operator.passes.map((pass) => ({ ...pass, starts: shifted(pass.starts, operator.cols, count) })),
      };
    case 'convolution':
      return operator.kernelShape[0] === 1
        ? { ...operator, ...sizes, shape: [operator.shape[0] * count, operator.shape[1], operator.shape[2]] }
        : undefined;
    case 'view': {
      const { cols, offset, axes, values, isComplex } = operator;
      return viewOf(sizes.cols, offset, [{ length: count, stride: cols, factorStride: 0 }, ...axes], values, isComplex);
    }
    case 'join': {
      const parts = operator.parts.map((part) => stackOperator(part, count));
      if (!parts.every((part) => part !== undefined)) return undefined;
      const joined = { ...operator, ...sizes, parts };
      if (operator.isSum) return joined;
      const byPoint = readTranspose(
        { type: 'transpose', axes: [1, 0, 2] },
        [parts.length, count, parts[0].rows / count],
        '',
      );
      return chained([joined, byPoint.operator], sizes.cols, [sizes.rows]).operator;
    }
    case 'compose': {
      const stages = operator.stages.map((stage) => stackOperator(stage, count));
      return stages.every((stage) => stage !== undefined)
        ? chained(stages, sizes.cols, [sizes.rows]).operator
        : undefined;
    }
    default:
      return undefined;
  }
}

function stackTarget<T extends ConvexSet | Cost>(target: T, count: number): T | undefined {
  if (!['box', 'norm', 'simplex', 'psd', 'l1', 'squares', 'group', ...PARAMETRIC].includes(target.kind))
    return undefined;
  const repeat = (values: Repeated): Repeated => (values.length > 1 ? tiled(values, count) : values);
  const data = Object.entries(target).flatMap(([key, value]) =>
    value instanceof Float64Array ? [[key, repeat(value)]] : [],
  );
  return { ...target, ...Object.fromEntries(data), size: target.size * count };
}

function stackTerm<T extends Term>(term: T, count: number): T | undefined {
  const [operator, target] = [stackOperator(term.operator, count), stackTarget(targetOf(term), count)];
  const weights = term.weights && tiled(term.weights, count);
  return (
    operator &&
    target && {
      ...term,
      operator,
      shape: [count, ...term.shape],
      weights,
      [isConstraint(term) ? 'set' : 'cost']: target,
    }
  );
}

/** A halfspace is one block however long it is, so it is stacked as a bound on one more row. */
export function withPlanesAsRows(problem: Posed): Posed {
  const constraints = problem.constraints.map((term) => {
    const { set, operator } = term;
    if (set.kind !== 'halfspace') return term;
    const row = { kind: 'dense', rows: 1, cols: set.size, values: set.normal, rowSquares: Float64Array.of(1) } as const;
    const [lower, upper] = [Float64Array.of(set.equality ? set.offset : -Infinity), Float64Array.of(set.offset)];
    return {
      ...term,
      ...chained([operator, row], operator.cols, [1]),
      set: { kind: 'box', size: 1, blockSize: 1, lower, upper } as const,
    };
  });
  return { ...problem, constraints };
}

export const canStack = (model: Model): boolean => !model.free && termsOf(model).every((term) => stackTerm(term, 1));

/** `points` are in the model's units. */
export function stackModel(model: Model, points: Float64Array): Model {
  const count = points.length / model.point.length;
  const constraints = model.constraints.map((term) => stackTerm(term, count)!);
  const penalties = model.penalties.map((term) => stackTerm(term, count)!);
  return {
    point: points,
    shape: [count, ...model.shape],
    costScale: model.costScale,
    constraints,
    penalties,
    posed: {
      weights: Float64Array.of(1 / model.costScale),
      operators: [...constraints, ...penalties].map(({ operator }) => operator),
    },
  };
}
