import type { Model, Operator } from './model.js';

/** Multiply-adds in one product, roughly. */
export function productWork(operator: Operator): number {
  switch (operator.kind) {
    case 'dense':
    case 'sparse':
      return operator.values.length + operator.rows;
    case 'convolution':
      return operator.rows * operator.kernel.length;
    case 'radon':
      return 4 * operator.cols * operator.cosines.length;
    case 'compose':
      return operator.stages.reduce((work, stage) => work + productWork(stage), 0);
    default:
      return operator.rows;
  }
}

/** Arithmetic in one sweep, roughly. */
export function sweepWork({ constraints }: Model): number {
  return constraints.reduce(
    (work, { operator, set }) => work + 2 * productWork(operator) + set.size * (set.kind === 'psd' ? 8 * set.order : 8),
    0,
  );
}

/** Whether a row can be written down without running a product. */
export function hasPlainRows(operator: Operator): boolean {
  return operator.kind === 'compose' ? operator.stages.every(hasPlainRows) : operator.kind !== 'radon';
}

/** The entries in a row of the operator's matrix, roughly. */
export function rowEntries(operator: Operator): number {
  switch (operator.kind) {
    case 'dense':
      return operator.cols;
    case 'sparse':
      return operator.values.length / operator.rows;
    case 'gradient':
      return 2;
    case 'convolution':
      return operator.kernel.length;
    case 'radon':
      return (2 * operator.cols) / operator.detectors;
    case 'compose':
      return Math.min(
        operator.cols,
        operator.stages.reduce((entries, stage) => entries * rowEntries(stage), 1),
      );
    default:
      return 1;
  }
}
