/**
 * A cost of bounded slope is a straight line on this side of a far centre. Written as one, a no-data value of 1e20 does
 * not drown the other rows in rounding. Which centres are far is a guess, which the finisher drops if its answer fails.
 */
import { maxAbs } from '../../base/vectors.js';
import { createOperator } from '../../cpu/operators/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import { termsOf, type Model } from '../../problem/model.js';
import { OUTLYING, outliersOf } from '../../problem/scaling.js';

/** For each term that has any: whether a row is one. */
export type Outliers = (((row: number) => boolean) | undefined)[];

/** Those that lie far beyond the other centres, and beyond all that the sweeps' x reaches. */
export function outliersAt(model: Model, x: Float64Array): Outliers {
  return termsOf(model).map((term) => {
    const isOutlier = 'cost' in term && outliersOf(term);
    if (!isOutlier) return undefined;
    const z = new Float64Array(term.operator.rows);
    createOperator(term.operator, plainWorkspace).apply(x, z);
    const reach = OUTLYING * maxAbs(z);
    const isFar = (row: number): boolean => isOutlier(row) && Math.abs(term.cost.center[row]) > reach;
    return z.some((_, row) => isFar(row)) ? isFar : undefined;
  });
}
