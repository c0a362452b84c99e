import { continuedSize, FILTERING_WORK } from './filtering.js';
import {
  leavesOf,
  targetOf,
  termsOf,
  type ConvexSet,
  type Cost,
  type Floats,
  type Model,
  type Operator,
} from './model.js';

/** Multiply-adds in one product, roughly. */
export function productWork(operator: Operator): number {
  switch (operator.kind) {
    case 'dense':
    case 'sparse':
      return operator.values.length + operator.rows;
    case 'batch':
      return operator.count * productWork(operator.matrix);
    case 'custom':
      return 8 * (operator.rows + operator.cols);
    case 'convolution':
      return Math.min(operator.rows * operator.kernel.length, FILTERING_WORK * continuedSize(operator));
    case 'radon':
      return (4 * operator.cols * operator.cosines.length) / operator.spacing;
    case 'coneBeam':
      return (8 * operator.cols * operator.cosines.length) / operator.spacing ** 2;
    case 'difference':
      return operator.rows * operator.taps.length;
    case 'sum':
      return operator.cols;
    case 'blockDct':
      return 8 * operator.rows;
    case 'wavelet':
      return 4 * operator.rows * operator.lowPass.length;
    case 'dct':
    case 'fourier':
      return 8 * operator.rows * Math.log2(2 * operator.length);
    case 'compose':
    case 'join':
      return leavesOf(operator).reduce((work, leaf) => work + productWork(leaf), 0);
    default:
      return operator.rows;
  }
}

/** A smaller matrix stays in the CPU's cache between its two products. */
const LEAST_GATHERED_ENTRIES = 2 ** 18;

export const isReadOnce = (operator: Operator): boolean =>
  operator.kind === 'dense' && operator.values.length >= LEAST_GATHERED_ENTRIES;

function projectionWork(target: ConvexSet | Cost): number {
  if ('rows' in target) return 8 * target.size * Math.min(target.rows, target.size / target.rows);
  return 8 * target.size * (target.kind === 'psd' ? target.order : 1);
}

/** Arithmetic in one sweep, roughly. */
export function sweepWork(model: Model): number {
  return termsOf(model).reduce(
    (work, term) => work + 2 * productWork(term.operator) + projectionWork(targetOf(term)),
    0,
  );
}

const floatsIn = (holder: object): number =>
  Object.values(holder).reduce(
    (sum: number, field) => sum + (ArrayBuffer.isView(field) ? (field as Floats).length : 0),
    0,
  );

/**
 * The fewest bytes that a sweep can move in f32. Each term reads its data once, and passes three times over x and over
 * its duals: for them, for the momentum, and for the result.
 */
export function sweepBytes(model: Model): number {
  const dataOf = (operator: Operator): number => leavesOf(operator).reduce((sum, leaf) => sum + floatsIn(leaf), 0);
  return termsOf(model).reduce((bytes, term) => {
    const { operator } = term;
    return bytes + 4 * (dataOf(operator) + floatsIn(targetOf(term)) + 3 * (operator.rows + operator.cols));
  }, 0);
}

/** Whether a row can be written down without running a product. */
export function hasPlainRows(operator: Operator): boolean {
  return leavesOf(operator).every(
    ({ kind }) => !['custom', 'batch', 'radon', 'coneBeam', 'dct', 'fourier', 'wavelet'].includes(kind),
  );
}

/** The entries in a row of the operator's matrix, roughly. */
export function rowEntries(operator: Operator): number {
  switch (operator.kind) {
    case 'dense':
    case 'custom':
      return operator.cols;
    case 'sparse':
      return operator.values.length / operator.rows;
    case 'gradient':
      return 2;
    case 'convolution':
      return operator.kernel.length;
    case 'radon':
      return 3 * Math.max(operator.height, operator.width);
    case 'coneBeam':
      return 6 * Math.max(operator.height, operator.width);
    case 'difference':
      return operator.taps.length;
    case 'sum':
    case 'dct':
    case 'fourier':
      return operator.length;
    case 'blockDct':
      return operator.axes.reduce((entries, { cuts }) => entries / (cuts.length - 1), operator.cols);
    case 'wavelet':
      return Math.min(operator.cols, operator.passes.length * operator.lowPass.length ** 2);
    case 'compose':
      return Math.min(
        operator.cols,
        operator.stages.reduce((entries, stage) => entries * rowEntries(stage), 1),
      );
    case 'join':
      return operator.parts.reduce((entries, part) => entries + (rowEntries(part) * part.rows) / operator.rows, 0);
    case 'view':
      return operator.isComplex ? 2 : 1;
    default:
      return 1;
  }
}
