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

type Schema = Record<string, unknown>;

const ref = (name: string): Schema => ({ $ref: `#/definitions/${name}` });
const listOf = (type: string): Schema => ({ type: 'array', items: { type } });

function fieldSchema(field: Field): Schema {
  switch (field.kind) {
    case 'text':
      return { type: 'string' };
    case 'number':
    case 'integer':
      return { type: field.kind, minimum: field.minimum };
    case 'positive':
      return { type: 'number', exclusiveMinimum: 0 };
    case 'exponent':
      return { anyOf: [{ type: 'number', minimum: 1 }, { const: 'inf' }] };
    case 'range': {
      const place = { anyOf: [{ type: 'integer' }, { type: 'null' }] };
      return { anyOf: [place, { type: 'array', items: place, minItems: 2, maxItems: 3 }] };
    }
    case 'choice':
      return { enum: field.choices };
    case 'list':
      return { type: 'array', minItems: field.minItems, items: fieldSchema(field.item) };
    default:
      return { allOf: [ref(field.kind)] };
  }
}

function objectSchema(fields: Fields): Schema {
  const entries = Object.entries(fields);
  return {
    type: 'object',
    properties: Object.fromEntries(entries.map(([key, f]) => [key, { description: f.about, ...fieldSchema(f) }])),
    required: entries.filter(([, field]) => field.required).map(([key]) => key),
    additionalProperties: false,
  };
}

function unionSchema(table: Record<string, Fields>): Schema {
  return {
    oneOf: Object.entries(table).map(([type, fields]) =>
      objectSchema({ type: { kind: 'choice', choices: [type], required: true, about: type }, ...fields }),
    ),
  };
}

function record(properties: Schema): Schema {
  return { type: 'object', properties, required: Object.keys(properties) };
}

/** The JSON Schema (draft 7) of a problem file. It cannot check sizes; the solver does. */
export function problemSchema(): Schema {
  const nested = (name: string, ...leaves: Schema[]): Schema => ({
    anyOf: [...leaves, { type: 'array', items: ref(name) }],
  });
  const [integers, numbers] = [listOf('integer'), listOf('number')];
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'dykstra-webgpu problem',
    ...objectSchema(PROBLEM_FIELDS),
    required: ['point'],
    anyOf: ['constraints', 'penalties'].map((key) => ({ properties: { [key]: true }, required: [key] })),
    definitions: {
      numbers: nested('numbers', { type: 'number' }),
      openNumbers: nested('openNumbers', { type: 'number' }, { type: 'null' }),
      array: { anyOf: [ref('numbers'), { type: 'string' }, record({ data: numbers, shape: integers })] },
      bound: { anyOf: [ref('array'), ref('openNumbers')] },
      readings: ref('bound'),
      matrix: {
        anyOf: [ref('array'), record({ shape: integers, indptr: integers, indices: integers, data: numbers })],
      },
      operator: unionSchema(OPERATOR_FIELDS),
      set: unionSchema(SET_FIELDS),
      cost: unionSchema(COST_FIELDS),
      constraint: objectSchema(CONSTRAINT_FIELDS),
      penalty: objectSchema(PENALTY_FIELDS),
    },
  };
}
