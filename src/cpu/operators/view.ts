/** z[i] = values[Σ iₖ · factorStrideₖ] · x[offset + Σ iₖ · strideₖ], by the walks of problem/view.ts. */
import type { Operator } from '../../problem/model.js';
import { TWISTS, walkOf, walkView } from '../../problem/view.js';
import { partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = { walkView };

export function view(operator: Operator<'view'>, { adopt, split }: Workspace): CpuOperator {
  const [values, run] = [adopt(operator.values), split(loops)];
  const product = (way: 'forward' | 'adjoint'): ((input: Vector, out: Vector, adds: boolean) => void) => {
    const { walk: plan, isParallel } = walkOf(operator, way === 'adjoint');
    const [walk, parts] = [adopt(plan), isParallel ? partsFor(operator.rows) : 1];
    const [real, imaginary] = TWISTS[operator.isComplex ? way : 'real'];
    return (input, out, adds) => run.walkView(parts, walk, values, input, out, real, imaginary, adds);
  };
  const [forward, adjoint] = [product('forward'), product('adjoint')];
  return {
    apply: (x, out) => forward(x, out, false),
    addProduct: (x, out) => forward(x, out, true),
    addAdjoint: (y, out) => adjoint(y, out, true),
  };
}
