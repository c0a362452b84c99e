/** Operators that are made of others: in a row, added up, or end to end. */
import { shareOfPart, type Operator } from '../../problem/model.js';
import { isWindow } from '../../problem/view.js';
import { vectorsIn } from '../vectors.js';
import type { Vector, Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

type Create = (operator: Operator, workspace: Workspace) => CpuOperator;

/** A window onto x needs no copy. */
function behindWindow({ offset, rows }: Operator<'view'>, rest: CpuOperator): CpuOperator {
  const own = (x: Vector): Vector => x.subarray(offset, offset + rows);
  const { applyShifted } = rest;
  return {
    apply: (x, out) => rest.apply(own(x), out),
    addAdjoint: (y, out) => rest.addAdjoint(y, own(out)),
    applyShifted: applyShifted && ((x, step) => applyShifted(own(x), step)),
  };
}

export function compose(
  { stages }: Pick<Operator<'compose'>, 'stages'>,
  workspace: Workspace,
  create: Create,
): CpuOperator {
  const [first, ...rest] = stages;
  if (rest.length > 0 && isWindow(first)) return behindWindow(first, compose({ stages: rest }, workspace, create));
  const maps = stages.map((stage) => create(stage, workspace));
  const between: Vector[] = [];
  rest.forEach(({ cols }, k) => between.push(k > 0 && maps[k].worksInPlace ? between[k - 1] : workspace.vector(cols)));
  const { clear } = vectorsIn(workspace);
  const last = maps.at(-1)!;
  const toLast = (x: Vector): Vector => between.reduce((input, out, k) => (maps[k].apply(input, out), out), x);
  return {
    apply: (x, out) => last.apply(toLast(x), out),
    applyShifted: last.applyShifted && ((x, step) => last.applyShifted!(toLast(x), step)),
    addAdjoint(y, out) {
      for (let k = maps.length - 1; k > 0; k--) {
        const [map, input] = [maps[k], between[k] ?? y];
        if (map.adjoint) map.adjoint(input, between[k - 1]);
        else map.addAdjoint(input, clear(between[k - 1]));
      }
      maps[0].addAdjoint(between[0] ?? y, out);
    },
  };
}

export function join(operator: Operator<'join'>, workspace: Workspace, create: Create): CpuOperator {
  const maps = operator.parts.map((part) => create(part, workspace));
  const addAdjoint = (y: Vector, out: Vector): void =>
    maps.forEach((map, k) => map.addAdjoint(shareOfPart(operator, y, k), out));
  if (!operator.isSum)
    return { apply: (x, out) => maps.forEach((map, k) => map.apply(x, shareOfPart(operator, out, k))), addAdjoint };
  // The parts that can add in place go last.
  const [first, ...rest] = maps.toSorted((a, b) => Number('addProduct' in a) - Number('addProduct' in b));
  const scratch = workspace.vector(rest.every((map) => map.addProduct) ? 0 : operator.rows);
  const { addScaled } = vectorsIn(workspace);
  return {
    apply(x, out) {
      first.apply(x, out);
      for (const map of rest) {
        if (map.addProduct) {
          map.addProduct(x, out);
        } else {
          map.apply(x, scratch);
          addScaled(out, scratch, 1);
        }
      }
    },
    addAdjoint,
  };
}
