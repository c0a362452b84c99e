/**
 * The orthonormal DCT-II of each small block, in place: coefficient k of n is √((k ? 2 : 1)/n) Σⱼ xⱼ cos(πk(j + ½)/n)
 * along each axis.
 */
import type { Operator } from '../../problem/model.js';
import type { Vector, Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';
import { blocksOf, stripsOf } from './strips.js';

const loops = {
  /** out ← A input, or out += Aᵀ input. */
  transformBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _scratch: Vector,
    input: Vector,
    out: Vector,
    transposed: boolean,
  ): void {
    for (const { places, transform } of blocksOf(part, parts, layout, matrices)) {
      transform(
        places.map((i) => input[i]),
        transposed,
      ).forEach((value, k) => (out[places[k]] = value + (transposed ? out[places[k]] : 0)));
    }
  },
};

export function blockDct(operator: Operator<'blockDct'>, workspace: Workspace): CpuOperator {
  const [strips, { transformBlocks }] = [stripsOf(operator, workspace), workspace.split(loops)];
  return {
    apply: (x, out) => transformBlocks(...strips, x, out, false),
    addAdjoint: (y, out) => transformBlocks(...strips, y, out, true),
    strips,
  };
}
