/**
 * Takes the weights out of a problem. The objective is divided by the largest weight, and x is multiplied by the roots
 * of what is left of them. Entries of weight 0 get a provisional weight, about a centre that solver/proximal.ts moves.
 */
import { readWeights } from './arrays.js';
import { firmnessAt } from './costs.js';
import type { Model } from './model.js';
import { magnitudeOfX, typicalRow } from './scaling.js';
import type { ArrayInput } from './types.js';
import { maxAbs, product } from '../base/vectors.js';

/** Among other weights, the provisional one is this share of their median. Lower moves the centre faster, but slows each round. */
const PROVISIONAL_SHARE = 0.6;

export type Metric = Pick<Model, 'costScale' | 'roots' | 'free'>;

export function readMetric(input: ArrayInput | undefined, shape: number[]): Metric {
  const weights = readWeights(input, shape, 'weights');
  const largest = maxAbs(weights);
  if (largest === 0) return { costScale: 1, free: new Uint8Array(product(shape)).fill(1) };
  if (weights.length === 1) return { costScale: 1 / largest };
  const positive = weights.filter((weight) => weight > 0);
  const provisional = positive.length < weights.length ? PROVISIONAL_SHARE * positive.sort()[positive.length >> 1] : 0;
  return {
    costScale: 1 / largest,
    roots: weights.map((weight) => Math.sqrt((weight || provisional) / largest)),
    free: provisional > 0 ? Uint8Array.from(weights, (weight) => Number(weight === 0)) : undefined,
  };
}

export const isAllFree = ({ free, roots }: Metric): boolean => free !== undefined && roots === undefined;

/** With no weights at all, the provisional one is the costs' own stiffness: the force on x over the size of x. */
export function withProvisionalWeight(model: Model): Model {
  if (!isAllFree(model)) return model;
  const size = magnitudeOfX(model, model.point) || 1;
  const stiffness = model.penalties.reduce((most, { operator, cost }) => {
    const [row, count] = [
      typicalRow(operator),
      Math.max(cost.weight.length * cost.blockSize, Object(cost).parameter?.length ?? 1),
    ];
    let total = 0;
    for (let i = 0; i < count; i += cost.blockSize) {
      const { slope, curvature } = firmnessAt(cost, i);
      total += curvature * row ** 2 + (slope * row) / size;
    }
    return Math.max(most, (total * cost.blockSize) / count);
  }, 0);
  return { ...model, costScale: 1 / (stiffness || 1) };
}

const times = (values: Float64Array, factor: number): Float64Array =>
  factor === 1 ? values : values.map((value) => value * factor);

/** Between the user's units and the model's. Each returns its argument where they agree. */
export const units = {
  toModel: ({ roots }: Metric, x: Float64Array): Float64Array => (roots ? x.map((value, j) => value * roots[j]) : x),
  toUser: ({ roots }: Metric, x: Float64Array): Float64Array => (roots ? x.map((value, j) => value / roots[j]) : x),
  dualsToModel: ({ costScale }: Metric, duals: readonly Float64Array[]): Float64Array[] =>
    duals.map((y) => times(y, costScale)),
  dualsToUser: ({ costScale }: Metric, duals: readonly Float64Array[]): Float64Array[] =>
    duals.map((y) => times(y, 1 / costScale)),
};
