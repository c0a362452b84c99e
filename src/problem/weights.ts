/**
 * Takes the weights out of a problem. The objective is divided by the largest weight, and x is multiplied by the roots
 * of what is left of them. Entries of weight 0 get a provisional weight, about a centre that solver/rounds.ts moves.
 * That weight follows the size of the entry's column, so that nothing depends on the column's units.
 */
import { chained } from './axes.js';
import { firmnessAt, isEvenlyFirm } from './costs.js';
import { setExtent } from './extent.js';
import {
  isHard,
  termsOf,
  type Model,
  type Operator,
  type Posed,
  type PosedTerm,
  type Repeated,
  type RowScaling,
} from './model.js';
import { magnitudeOfX, operatorScale, rowSquares, withRowScaling } from './scaling.js';
import { maxAbs } from '../base/vectors.js';

/** Past this ratio of roots, a matrix is copied with them in it, as the scales of the two apart say nothing of their product's. */
const UNEVEN = 4;
/** A term's mean stiffness needs no more rows than this. */
const STIFFNESS_SAMPLES = 2 ** 16;

export type Metric = Pick<Model, 'costScale' | 'roots' | 'free' | 'isAllFree' | 'isBalanced'>;

/** `sizesOf` gives the columns' squared sizes, where they differ. */
export function metricOf(weights: Repeated, size: number, sizesOf: () => Float64Array | undefined): Metric {
  const largest = maxAbs(weights);
  const sizes = weights.includes(0) ? sizesOf() : undefined;
  const isBalanced = sizes !== undefined;
  if (largest === 0)
    return {
      costScale: 1,
      free: new Uint8Array(size).fill(1),
      isAllFree: true,
      isBalanced,
      roots: sizes?.map(Math.sqrt),
    };
  if (weights.length === 1) return { costScale: 1 / largest };
  if (!weights.includes(0))
    return { costScale: 1 / largest, roots: weights.map((weight) => Math.sqrt(weight / largest)) };
  const held = new Float64Array(size);
  const free = new Uint8Array(size);
  let count = 0;
  for (let j = 0; j < size; j++) {
    if (weights[j] > 0) held[count++] = weights[j] / (sizes?.[j] ?? 1);
    else free[j] = 1;
  }
  const provisional = held.subarray(0, count).sort()[count >> 1];
  const roots = new Float64Array(size);
  for (let j = 0; j < size; j++) roots[j] = Math.sqrt((weights[j] || provisional * (sizes?.[j] ?? 1)) / largest);
  return { costScale: 1 / largest, roots: roots.some((root) => root !== 1) ? roots : undefined, free, isBalanced };
}

/** The matrix with its columns multiplied, or undefined for an operator that has none. */
function timesColumns(operator: Operator, factors: Float64Array): Operator | undefined {
  switch (operator.kind) {
    case 'dense': {
      const values = new Float64Array(operator.values);
      for (let at = 0; at < values.length;) for (let j = 0; j < factors.length; j++) values[at++] *= factors[j];
      return {
        ...operator,
        values,
        rowSquares: rowSquares(
          operator,
          factors.map((factor) => factor ** 2),
        )!,
      };
    }
    case 'sparse':
      return { ...operator, values: operator.values.map((value, k) => value * factors[operator.indices[k]]) };
    default:
      return undefined;
  }
}

/** Returns what rewrites a term on the user's x as one on the model's. */
export function onModelX({ roots }: Metric): <T extends PosedTerm>(term: T) => T & RowScaling {
  if (!roots) return withRowScaling;
  const [values, size] = [roots.map((root) => 1 / root), roots.length];
  const isUneven = maxAbs(roots) * maxAbs(values) > UNEVEN;
  const behindFactors = (operator: Operator): Operator => {
    const [first, ...rest] = operator.kind === 'compose' ? operator.stages : [operator];
    // The parts of a join mostly open with views, which take the factors in at no cost.
    const folded =
      first.kind === 'join'
        ? { ...first, parts: first.parts.map(behindFactors) }
        : isUneven && timesColumns(first, values);
    const head: Operator[] = folded ? [folded] : [{ kind: 'diagonal', rows: size, cols: size, values }, first];
    return chained([...head, ...rest], size, [operator.rows]).operator;
  };
  return (term) => withRowScaling({ ...term, operator: behindFactors(term.operator) });
}

/** With no weights at all, the provisional one is the costs' own stiffness: the force on x over the size of x. */
export function withProvisionalWeight(model: Model): Model {
  if (!model.isAllFree) return model;
  // Where every set holds the origin, a cost pushes x out to the nearest of them.
  const reaches = model.constraints.map(
    (term) => setExtent(term).outer / operatorScale(term.operator) / Math.sqrt(term.operator.rows),
  );
  const size = magnitudeOfX(model, model.point) || reaches.filter(Boolean).sort((a, b) => a - b)[0] || 1;
  const stiffness = termsOf(model).reduce((most, term) => {
    if (isHard(term)) return most;
    const [{ rows }, squares, usual] = [term.operator, rowSquares(term.operator), operatorScale(term.operator) ** 2];
    const step = isEvenlyFirm(term) && !squares ? rows : Math.ceil(rows / STIFFNESS_SAMPLES) | 1;
    let total = 0;
    for (let row = 0; row < rows; row += step) {
      const [{ slope, curvature }, square] = [firmnessAt(term, row), squares?.[row] ?? usual];
      total += curvature * square + (slope * Math.sqrt(square)) / size;
    }
    return Math.max(most, total / Math.ceil(rows / step));
  }, 0);
  return { ...model, costScale: 1 / (stiffness || 1) };
}

function times(values: Float64Array, factor: number): Float64Array {
  if (factor === 1) return values;
  const out = new Float64Array(values.length);
  for (let i = 0; i < out.length; i++) out[i] = values[i] * factor;
  return out;
}

/** Between the user's units and the model's. Each returns its argument where they agree. */
export const units = {
  toModel: ({ roots }: Metric, x: Float64Array): Float64Array => (roots ? x.map((value, j) => value * roots[j]) : x),
  toUser: ({ roots }: Metric, x: Float64Array): Float64Array => (roots ? x.map((value, j) => value / roots[j]) : x),
  dualsToModel: ({ costScale }: Metric, duals: readonly Float64Array[]): Float64Array[] =>
    duals.map((y) => times(y, costScale)),
  dualsToUser: ({ costScale }: Metric, duals: readonly Float64Array[]): Float64Array[] =>
    duals.map((y) => times(y, 1 / costScale)),
};

/** The problem as the user would now write it: the model's sets and costs, behind the operators that were given. */
export function posedOf(model: Model): Posed {
  const { shape, constraints, penalties, posed } = model;
  const { weights, operators } = posed;
  return {
    point: units.toUser(model, model.point),
    shape,
    weights,
    constraints: constraints.map(({ name, shape, set, soft }, i) => ({
      name,
      shape,
      set,
      soft,
      operator: operators[i],
    })),
    penalties: penalties.map(({ name, shape, cost }, i) => ({
      name,
      shape,
      cost,
      operator: operators[constraints.length + i],
    })),
  };
}
