/** The fields of a problem. Validation, the file loader and the JSON Schema all read these tables. */
import type { OperatorInput, SetInput } from './types.js';

export type Field = { about: string; required?: boolean } & (
  | { kind: 'array' | 'matrix' | 'bound' | 'text' | 'exponent' | 'operator' | 'set' | 'constraint' }
  | { kind: 'number' | 'integer'; minimum?: number }
  | { kind: 'choice'; choices: readonly (string | number)[] }
  | { kind: 'list'; item: Field; minItems: number }
);
export type Fields = Record<string, Field>;

const array = (about: string, required = true): Field => ({ kind: 'array', about, required });
const count = (about: string, required = false): Field => ({ kind: 'integer', minimum: 1, about, required });
const blockSize = count('Applies the set to each consecutive block of this many entries');
const p: Field = { kind: 'exponent', about: 'The norm: a number from 1, or "inf" (default 2)' };
const radius: Field = { kind: 'number', minimum: 0, required: true, about: 'The bound on the norm' };
const matrix: Field = { kind: 'matrix', required: true, about: 'An m × n matrix' };
const plane: Fields = {
  normal: array('The normal vector'),
  offset: { kind: 'number', required: true, about: 'The bound on, or value of, ⟨normal, z⟩' },
};
const operator: Field = { kind: 'operator', about: 'A linear map (default: the identity)' };

export const OPERATOR_FIELDS: Record<OperatorInput['type'], Fields> = {
  identity: {},
  dense: { matrix },
  sparse: { matrix },
  diagonal: { values: array('Entry-wise factors') },
  select: { mask: array('Keeps the entries where the mask is not 0') },
  gradient: {
    axes: { kind: 'list', item: { kind: 'integer', about: 'An axis' }, minItems: 1, about: 'Default: all axes' },
  },
  convolution: {
    kernel: array('The kernel, with 1 to 3 axes'),
    boundary: { kind: 'choice', choices: ['reflect', 'zero', 'periodic'], about: 'Default: reflect' },
  },
  radon: { angles: array('Angles in degrees'), detectors: count('Default: ⌈√2·max(H, W)⌉') },
  compose: { operators: { kind: 'list', item: operator, minItems: 1, required: true, about: 'Applied in order' } },
};

export const SET_FIELDS: Record<SetInput['type'], Fields> = {
  box: {
    lower: { kind: 'bound', about: 'Lower bounds; null is unbounded' },
    upper: { kind: 'bound', about: 'Upper bounds; null is unbounded' },
  },
  point: { value: array('The only member') },
  halfspace: plane,
  hyperplane: plane,
  ball: { radius, p, center: array('Default: 0', false), blockSize },
  cone: { p, apex: array('Default: 0', false), blockSize },
  simplex: { total: { kind: 'number', minimum: 0, about: 'The sum of the entries (default 1)' }, blockSize },
  groupBall: { groupSize: count('Entries in a group', true), radius },
  psd: { blockSize },
};

export const CONSTRAINT_FIELDS: Fields = {
  name: { kind: 'text', about: 'Used in reports and errors' },
  operator,
  set: { kind: 'set', required: true, about: 'The convex set that operator · x must lie in' },
};

export const PROBLEM_FIELDS: Fields = {
  $schema: { kind: 'text', about: 'For editors; ignored' },
  version: { kind: 'choice', choices: [1], about: 'The format version' },
  point: array('The point to project'),
  shape: { kind: 'list', item: count('An axis length'), minItems: 1, about: "The shape of x (default: the point's)" },
  constraints: {
    kind: 'list',
    item: { kind: 'constraint', about: 'operator · x ∈ set' },
    minItems: 0,
    required: true,
    about: 'The constraints, in sweep order',
  },
};
