/** Checks keys and scalar values against the tables in spec.ts. */
import { ProblemError } from '../base/errors.js';
import { checkChoice, describe, suggest } from '../base/messages.js';
import { LIMITS } from './limits.js';
import {
  CONSTRAINT_FIELDS,
  COST_FIELDS,
  OPERATOR_FIELDS,
  PENALTY_FIELDS,
  PROBLEM_FIELDS,
  SET_FIELDS,
  type Field,
  type Fields,
} from './spec.js';

/** Where an array stands in a problem, so that a loader or writer can replace it. */
export interface ArraySlot {
  owner: Record<string, unknown>;
  key: string;
  path: string;
  mayHaveGaps?: boolean;
}

/** The key of a slot that stands for a custom operator or set, whose fields are checked where it is read. */
export const CODE = 'code';

export function termPath(list: string, index: number, name: unknown): string {
  return `${list}[${index}]${typeof name === 'string' && name !== `${list}[${index}]` ? ` (${describe(name)})` : ''}`;
}

function asObject(value: unknown, path: string): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value as Record<string, unknown>;
  throw new ProblemError(path, `must be an object, not ${describe(value)}`);
}

function checkNumber(value: unknown, path: string, integer: boolean, minimum = -Infinity): void {
  if (typeof value !== 'number' || !(integer ? Number.isInteger(value) : Number.isFinite(value))) {
    throw new ProblemError(path, `must be ${integer ? 'an integer' : 'a finite number'}, not ${describe(value)}`);
  }
  if (value < minimum) throw new ProblemError(path, `must be at least ${minimum}, not ${value}`);
}

function checkRange(value: unknown, path: string): void {
  if (value === null || Number.isInteger(value)) return;
  if (!Array.isArray(value) || value.length < 2 || value.length > 3)
    throw new ProblemError(
      path,
      `must be an integer, null, [start, stop] or [start, stop, step], not ${describe(value)}`,
    );
  value.forEach((end, k) => checkNumber(end ?? 0, `${path}[${k}]`, true));
  if (value[2] === 0) throw new ProblemError(`${path}[2]`, 'the step must not be 0');
}

function checkFields(value: unknown, fields: Fields, path: string, slots: ArraySlot[], depth: number): void {
  const owner = asObject(value, path || 'problem');
  const pathTo = (key: string): string => (path ? `${path}.${key}` : key);
  for (const key of Object.keys(owner)) {
    if (!Object.hasOwn(fields, key)) {
      throw new ProblemError(pathTo(key), `unknown key; ${suggest(key, Object.keys(fields))}`);
    }
  }
  for (const [key, field] of Object.entries(fields)) {
    if (owner[key] === undefined) {
      const isSpared = key === 'constraints' && owner.penalties !== undefined;
      if (field.required && !isSpared) throw new ProblemError(pathTo(key), 'is missing');
    } else if (['array', 'matrix', 'bound', 'readings'].includes(field.kind)) {
      slots.push({ owner, key, path: pathTo(key), mayHaveGaps: field.kind === 'readings' });
    } else {
      checkValue(owner[key], field, pathTo(key), slots, depth);
    }
  }
}

function checkValue(value: unknown, field: Field, path: string, slots: ArraySlot[], depth: number): void {
  switch (field.kind) {
    case 'text':
      if (typeof value !== 'string') throw new ProblemError(path, `must be text, not ${describe(value)}`);
      return;
    case 'number':
    case 'integer':
      return checkNumber(value, path, field.kind === 'integer', field.minimum);
    case 'positive':
      if (typeof value === 'number' && value > 0 && value <= LIMITS.magnitude) return;
      throw new ProblemError(path, `must be a number above 0, up to ${LIMITS.magnitude}, not ${describe(value)}`);
    case 'exponent':
      if (value === 'inf' || (typeof value === 'number' && value >= 1)) return;
      throw new ProblemError(path, `must be a number of at least 1, or "inf", not ${describe(value)}`);
    case 'range':
      return checkRange(value, path);
    case 'choice':
      return checkChoice(value, field.choices, path);
    case 'list':
      if (!Array.isArray(value)) throw new ProblemError(path, `must be a list, not ${describe(value)}`);
      if (value.length < field.minItems) throw new ProblemError(path, 'must not be empty');
      for (const [index, item] of value.entries()) {
        const isTerm = field.item.kind === 'constraint' || field.item.kind === 'penalty';
        const itemPath = termPath(path, index, isTerm ? item?.name : undefined);
        checkValue(item, field.item, itemPath, slots, depth);
      }
      return;
    case 'constraint':
      return checkFields(value, CONSTRAINT_FIELDS, path, slots, depth);
    case 'penalty':
      return checkFields(value, PENALTY_FIELDS, path, slots, depth);
    case 'operator':
    case 'cost':
    case 'set': {
      if (depth > LIMITS.nesting) throw new ProblemError(path, `is nested more than ${LIMITS.nesting} deep`);
      const table: Record<string, Fields> = { set: SET_FIELDS, cost: COST_FIELDS, operator: OPERATOR_FIELDS }[
        field.kind
      ];
      const { type } = asObject(value, path);
      if (type === 'custom' && field.kind !== 'cost') return void slots.push({ owner: {}, key: CODE, path });
      checkChoice(type, Object.keys(table), `${path}.type`);
      checkFields(value, { type: { kind: 'text', about: '' }, ...table[type as string] }, path, slots, depth + 1);
    }
  }
}

/** Throws on the first malformed field. Returns the arrays, whose contents are checked later. */
export function checkStructure(problem: unknown): ArraySlot[] {
  const slots: ArraySlot[] = [];
  const { version } = asObject(problem, 'problem');
  // A later format may have other keys; its version explains them all.
  if (version !== undefined) checkValue(version, PROBLEM_FIELDS.version, 'version', slots, 0);
  checkFields(problem, PROBLEM_FIELDS, '', slots, 0);
  return slots;
}

export function checkPart(kind: 'operator' | 'set' | 'cost' | 'positive', part: unknown, path: string = kind): void {
  checkValue(part, { kind, about: '' }, path, [], 0);
}
