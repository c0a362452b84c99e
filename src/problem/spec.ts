/** The fields of a problem. Validation, the file loader and the JSON Schema all read these tables. */
import type { CostInput, OperatorInput, SetInput } from './types.js';

export type Field = { about: string; required?: boolean } &
  /** A `bound` may hold null for an open side, and `readings` may hold it where their weight is 0. */
  (
    | { kind: 'array' | 'matrix' | 'bound' | 'readings' }
    | { kind: 'text' | 'exponent' | 'positive' | 'range' | 'operator' | 'set' | 'cost' | 'constraint' | 'penalty' }
    | { kind: 'number' | 'integer'; minimum?: number }
    | { kind: 'choice'; choices: readonly (string | number | boolean)[] }
    | { kind: 'list'; item: Field; minItems: number }
  );
export type Fields = Record<string, Field>;

const array = (about: string, required = true): Field => ({ kind: 'array', about, required });
const readings = (about: string, required = true): Field => ({ kind: 'readings', about, required });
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

const integers = (item: string, about: string): Field => ({
  kind: 'list',
  item: { kind: 'integer', about: item },
  minItems: 1,
  about,
});
const axes = integers('An axis', 'Default: all axes');
const operators = (about: string): Field => ({ kind: 'list', item: operator, minItems: 1, required: true, about });
const complex = (about: string): Field => ({ kind: 'choice', choices: [false, true], about });
const orbit: Fields = {
  angles: array('Angles in degrees'),
  detectors: count('Default: enough to see the whole image; ⌈√2·max(H, W)⌉ for parallel rays'),
  center: { kind: 'number', about: 'The detector position of the rotation axis (default ⌊detectors/2⌋)' },
  spacing: { kind: 'number', minimum: 0, about: 'The width of a detector as seen at the axis, in pixels (default 1)' },
};
const sourceDistance: Field = { kind: 'number', minimum: 0, about: 'From the source to the axis, in pixels' };
const groupSize = count('Entries in a group', true);
const rows = count('Reads the entries as a matrix with this many rows', true);
const name: Field = { kind: 'text', about: 'Used in reports and errors' };

export const OPERATOR_FIELDS: Record<Exclude<OperatorInput['type'], 'custom'>, Fields> = {
  identity: {},
  dense: { matrix },
  sparse: { matrix },
  diagonal: { values: array('Entry-wise factors') },
  select: { mask: array('Keeps the entries where the mask is not 0') },
  gradient: { axes },
  convolution: {
    kernel: array('The kernel, with 1 to 3 axes'),
    boundary: { kind: 'choice', choices: ['reflect', 'zero', 'periodic'], about: 'Default: reflect' },
  },
  radon: {
    ...orbit,
    sourceDistance: { ...sourceDistance, about: `${sourceDistance.about} (default: parallel rays)` },
  },
  coneBeam: {
    ...orbit,
    sourceDistance: { ...sourceDistance, required: true },
    rows: count("The detector's rows (default: as many as see the slices at the axis)"),
    centerRow: { kind: 'number', about: 'The row that the central ray meets (default ⌊rows/2⌋)' },
    centerSlice: { kind: 'number', about: 'The slice in which the source circles (default ⌊slices/2⌋)' },
    sliceDistance: { kind: 'positive', about: 'From one slice to the next, in pixels (default 1)' },
    circle: { kind: 'choice', choices: [false, true], about: 'Sees only the circle inside each slice' },
  },
  difference: {
    order: { kind: 'integer', minimum: 0, about: 'Default: 1' },
    axis: { kind: 'integer', about: 'Default: the last' },
  },
  sum: { axes },
  dct: {
    axes,
    blockSize: count('Transforms pieces of this length (default: whole axes)'),
    offset: integers('A place', 'Where each axis is first cut (default 0)'),
  },
  wavelet: {
    name: { kind: 'choice', choices: ['haar', 'db2', 'db4'], about: 'Default: haar' },
    levels: count('Default: 1'),
    axes,
  },
  fourier: { axes, complex: complex('Whether the input has a last axis of real and imaginary parts') },
  slice: {
    ranges: {
      kind: 'list',
      item: { kind: 'range', about: 'A place, null for the whole axis, or [start, stop, step]' },
      minItems: 0,
      required: true,
      about: 'One for each leading axis',
    },
  },
  reshape: {
    shape: {
      kind: 'list',
      item: { kind: 'integer', minimum: -1, about: 'An axis length, or -1 for what is left' },
      minItems: 1,
      required: true,
      about: 'The new shape',
    },
  },
  transpose: { axes: integers('An axis', 'All axes in their new order (default: reversed)') },
  multiply: {
    values: array('Factors, which broadcast with the input'),
    complex: complex('Whether both have a last axis of real and imaginary parts'),
  },
  add: { operators: operators('Their outputs have one shape, and are added up') },
  stack: {
    operators: operators('Their outputs have one shape, and are set side by side along a new axis'),
    axis: { kind: 'integer', about: 'Where the new axis goes (default: last)' },
  },
  compose: { operators: operators('Applied in order') },
};

export const SET_FIELDS: Record<Exclude<SetInput['type'], 'custom'>, Fields> = {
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
  groupBall: { groupSize, radius },
  psd: { blockSize, floor: { kind: 'number', about: 'The least eigenvalue allowed (default 0)' } },
  nuclearBall: { rows, radius },
};

const center = readings('Default: 0', false);
const weight = array('For each entry; default 1', false);
const weightBelow = array('For entries below the centre; default: weight', false);

export const COST_FIELDS: Record<CostInput['type'], Fields> = {
  l1: { weight, weightBelow, center },
  squares: { weight, weightBelow, center },
  huber: { delta: array('Where the cost turns from a square into a line'), weight, center },
  poisson: {
    counts: readings('The counts that were seen'),
    background: readings('Added to each entry; default 0', false),
    weight,
  },
  linear: { slope: array('The cost of each entry, per unit') },
  group: { groupSize, weight: array('For each group; default 1', false), center },
  nuclear: { rows, weight: { kind: 'number', minimum: 0, about: 'Default: 1' } },
};

export const CONSTRAINT_FIELDS: Fields = {
  name,
  operator,
  set: { kind: 'set', required: true, about: 'The convex set that operator · x must lie in' },
  soft: { kind: 'positive', about: 'Lets the constraint be broken, at the cost ½ · soft · distance²' },
};

export const PENALTY_FIELDS: Fields = {
  name,
  operator,
  cost: { kind: 'cost', required: true, about: 'What operator · x adds to the objective' },
};

export const PROBLEM_FIELDS: Fields = {
  $schema: { kind: 'text', about: 'For editors; ignored' },
  version: { kind: 'choice', choices: [1], about: 'The format version' },
  point: readings('The point to project'),
  shape: { kind: 'list', item: count('An axis length'), minItems: 1, about: "The shape of x (default: the point's)" },
  weights: array("Each entry's weight in the distance; default 1", false),
  penalties: {
    kind: 'list',
    item: { kind: 'penalty', about: 'cost(operator · x)' },
    minItems: 0,
    about: 'Costs to keep low; a sweep visits them first',
  },
  constraints: {
    kind: 'list',
    item: { kind: 'constraint', about: 'operator · x ∈ set' },
    minItems: 0,
    required: true,
    about: 'The constraints, in sweep order',
  },
};
