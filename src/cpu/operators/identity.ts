/** z = x */
import type { Operator } from '../../problem/model.js';
import { vectorsIn } from '../vectors.js';
import type { Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

export function identity(_: Operator<'identity'>, workspace: Workspace): CpuOperator {
  const { addScaled } = vectorsIn(workspace);
  return { apply: (x, out) => out.set(x), addAdjoint: (y, out) => addScaled(out, y, 1) };
}
