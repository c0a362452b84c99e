/** z[i] = Σₖ taps[k] · x[i + k] along one axis, as `numpy.diff`. */
import type { Operator } from '../../problem/model.js';
import type { Vector, Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  /** For each of `runs` runs: target[its start + i] += factor · source[its start + i], for i below `count`. */
  addRuns(
    runs: number,
    count: number,
    factor: number,
    source: Vector,
    sourceFirst: number,
    sourcePitch: number,
    target: Vector,
    targetFirst: number,
    targetPitch: number,
  ): void {
    for (let run = 0; run < runs; run++) {
      const [from, to] = [sourceFirst + run * sourcePitch, targetFirst + run * targetPitch];
      for (let i = 0; i < count; i++) target[to + i] += factor * source[from + i];
    }
  },
};

export function difference(
  { rows, outer, length, inner, taps }: Operator<'difference'>,
  { bind }: Workspace,
): CpuOperator {
  const [{ addRuns }, count] = [bind(loops), rows / outer];
  return {
    apply(x, out) {
      out.fill(0);
      taps.forEach((tap, k) => addRuns(outer, count, tap, x, k * inner, length * inner, out, 0, count));
    },
    addAdjoint: (y, out) =>
      taps.forEach((tap, k) => addRuns(outer, count, tap, y, 0, count, out, k * inner, length * inner)),
  };
}
