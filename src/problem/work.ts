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
