/** One product in f64, for callers that hold no backend. */
import type { Operator } from '../problem/model.js';
import { productWork } from '../problem/work.js';
import { createOperator } from './operators/index.js';
import { buildFast } from './simd/workspace.js';

/** Only this much arithmetic, in all and for each value, repays copying the vectors to the SIMD loops. A matrix never does. */
const WORTH_COPYING = { work: 1e5, perValue: 4 };

/** A · input, or with `isAdjoint` Aᵀ · input. */
export async function productOf(operator: Operator, input: Float64Array, isAdjoint = false): Promise<Float64Array> {
  const [{ rows, cols, kind }, work] = [operator, productWork(operator)];
  const isWorthIt =
    kind !== 'dense' && kind !== 'sparse' && work >= Math.max(WORTH_COPYING.work, WORTH_COPYING.perValue * rows);
  const { workspace, map, from, to } = await buildFast(isWorthIt ? work : 0, (space) => ({
    workspace: space,
    map: createOperator(operator, space),
    from: space.adopt(input),
    to: space.vector(isAdjoint ? cols : rows),
  }));
  try {
    map[isAdjoint ? 'addAdjoint' : 'apply'](from, to);
    return isWorthIt ? to.slice() : to;
  } finally {
    workspace.release();
  }
}
