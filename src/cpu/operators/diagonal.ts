/** zⱼ = valuesⱼ · xⱼ */
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  diagonalProduct(
    part: number,
    parts: number,
    count: number,
    values: Vector,
    x: Vector,
    out: Vector,
    adds: boolean,
  ): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      out[i] = values[i] * x[i] + (adds ? out[i] : 0);
    }
  },
};

export function diagonal({ rows, values: given }: Operator<'diagonal'>, { adopt, split }: Workspace): CpuOperator {
  const [values, parts] = [adopt(given), partsFor(rows)];
  const { diagonalProduct } = split(loops);
  return {
    worksInPlace: true,
    apply: (x, out) => diagonalProduct(parts, rows, values, x, out, false),
    adjoint: (y, out) => diagonalProduct(parts, rows, values, y, out, false),
    addAdjoint: (y, out) => diagonalProduct(parts, rows, values, y, out, true),
  };
}
