/** Changes the data of a problem's sets and costs, leaving its operators alone. */
import { ProblemError } from '../base/errors.js';
import { describe, suggest } from '../base/messages.js';
import type { Model } from './model.js';
import { withRowScaling } from './scaling.js';
import { checkPart, termPath } from './structure.js';
import type { ArrayInput, Constraint, Penalty, SetInput } from './types.js';
import { withCost, withSet } from './validate.js';

export interface SetChanges {
  radius?: number;
  lower?: ArrayInput | null;
  upper?: ArrayInput | null;
  center?: ArrayInput;
  apex?: ArrayInput;
  value?: ArrayInput;
  normal?: ArrayInput;
  offset?: number;
  total?: number;
  floor?: number;
  /** The constraint's own `soft`; null makes it hard. */
  soft?: number | null;
}

export interface CostChanges {
  weight?: ArrayInput;
  weightBelow?: ArrayInput;
  center?: ArrayInput;
  delta?: ArrayInput;
  counts?: ArrayInput;
  background?: ArrayInput;
  slope?: ArrayInput;
}

/** Terms are picked by name or by index, so a list works too. */
export interface Changes {
  constraints?: Record<string, SetChanges | undefined> | readonly (SetChanges | undefined)[];
  penalties?: Record<string, CostChanges | undefined> | readonly (CostChanges | undefined)[];
}

/** The terms as the user wrote them, less their operators. */
export interface Described {
  constraints: Constraint[];
  penalties: Penalty[];
}

const FIXED = ['type', 'blockSize', 'groupSize', 'rows', 'p'];

/** A term is picked by its name, or by its index in the list. */
export function indexOfTerm(list: string, terms: readonly { name?: string }[], key: string): number {
  const named = terms.findIndex(({ name }) => name === key);
  const index = named >= 0 ? named : /^\d+$/.test(key) ? Number(key) : terms.length;
  if (index < terms.length) return index;
  const names = terms.map(({ name }, i) => name ?? i);
  throw new ProblemError(`${list}.${key}`, `there is no such term; ${suggest(key, names)}`);
}

export function eachChange(
  list: string,
  terms: readonly { name?: string }[],
  changes: unknown,
  change: (index: number, fields: object, path: string) => void,
): void {
  if (changes === undefined) return;
  if (typeof changes !== 'object' || changes === null)
    throw new ProblemError(list, `must be an object, not ${describe(changes)}`);
  for (const [key, fields] of Object.entries(changes)) {
    if (fields === undefined) continue;
    const index = indexOfTerm(list, terms, key);
    const path = termPath(list, index, terms[index].name);
    if (typeof fields !== 'object' || fields === null)
      throw new ProblemError(path, `must be an object, not ${describe(fields)}`);
    const fixed = FIXED.find((field) => field in fields);
    if (fixed) throw new ProblemError(`${path}.${fixed}`, 'is fixed when the projector is created');
    change(index, Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)), path);
  }
}

/** Returns new objects, and changes nothing if any field is bad. */
export function applyChanges(
  model: Model,
  described: Described,
  changes: Changes,
): { model: Model; described: Described } {
  const unknown = Object.keys(changes).find((key) => !(key in described));
  if (unknown) throw new ProblemError(unknown, `unknown key; ${suggest(unknown, Object.keys(described))}`);
  const next = { ...model, constraints: [...model.constraints], penalties: [...model.penalties] };
  const [constraints, penalties] = [[...described.constraints], [...described.penalties]];
  eachChange(
    'constraints',
    constraints,
    changes.constraints,
    (i, { soft = constraints[i].soft, ...fields }: SetChanges, path) => {
      constraints[i] = {
        ...constraints[i],
        set: { ...constraints[i].set, ...fields } as SetInput,
        soft: soft ?? undefined,
      };
      if (soft !== undefined && soft !== null) checkPart('positive', soft, `${path}.soft`);
      checkPart('set', constraints[i].set, `${path}.set`);
      next.constraints[i] = withRowScaling(withSet(model.constraints[i], constraints[i], i));
    },
  );
  eachChange('penalties', penalties, changes.penalties, (i, fields, path) => {
    penalties[i] = { ...penalties[i], cost: { ...penalties[i].cost, ...fields } };
    checkPart('cost', penalties[i].cost, `${path}.cost`);
    next.penalties[i] = withRowScaling(withCost(model.penalties[i], penalties[i], i));
  });
  return { model: next, described: { constraints, penalties } };
}
