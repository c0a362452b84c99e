/** The wording that errors about bad input share. */
import { ProblemError } from './errors.js';

export const showShape = (shape: readonly number[]): string => `[${shape.join(', ')}]`;

export function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

export function suggest(word: unknown, known: readonly (string | number | boolean)[]): string {
  const typed = String(word).slice(0, 40).toLowerCase();
  const [nearest] = known
    .filter((name) => typeof name === 'string')
    .map((name) => ({ name, distance: editDistance(typed, name.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance);
  if (nearest && nearest.distance <= Math.min(3, typed.length / 2)) return `did you mean "${nearest.name}"?`;
  return `expected ${known.length > 1 ? 'one of ' : ''}${known.join(', ')}`;
}

export function checkChoice(value: unknown, choices: readonly (string | number | boolean)[], path: string): void {
  if (choices.includes(value as string)) return;
  const cause = value === undefined ? 'is missing' : `${describe(value)} is not supported`;
  throw new ProblemError(path, `${cause}; ${suggest(value, choices)}`);
}

/** `undefined` passes, as an option that was left out. */
export function checkAmount(value: unknown, field: string): void {
  if (value !== undefined && !(Number.isFinite(value) && (value as number) >= 0))
    throw new ProblemError(field, `must be a finite number, 0 or more, not ${describe(value)}`);
}

export function checkSwitch(value: unknown, field: string): void {
  if (value !== undefined && typeof value !== 'boolean')
    throw new ProblemError(field, `must be true or false, not ${describe(value)}`);
}

/** `path` is that of the object, where it has one. */
export function checkKeys(object: unknown, known: readonly string[], path?: string): void {
  if (typeof object !== 'object' || object === null)
    throw new ProblemError(path ?? 'options', `must be an object, not ${describe(object)}`);
  const [unknown] = Object.entries(object).find(([key, value]) => value !== undefined && !known.includes(key)) ?? [];
  if (unknown !== undefined)
    throw new ProblemError(
      path ? `${path}.${unknown}` : unknown,
      `unknown ${path ? 'key' : 'option'}; ${suggest(unknown, known)}`,
    );
}
