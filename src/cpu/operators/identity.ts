/** z = x */
import type { Operator } from '../../problem/model.js';
import { vectorsIn } from '../vectors.js';
import type { Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

export function identity(_: Operator<'identity'>, workspace: Workspace): CpuOperator {
  const { addScaled, copy } = vectorsIn(workspace);
  return { apply: (x, out) => copy(out, x), addAdjoint: (y, out) => addScaled(out, y, 1) };
}
