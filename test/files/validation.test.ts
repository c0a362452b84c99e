import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { encodeProblem, problemSchema } from '../../src/io/index.js';
import { project, ProblemError } from '../../src/node.js';
import { plantedProblem } from '../support/problems.mjs';

const withSet = (set, operator) => ({
  point: [
    [1, 2, 3],
    [4, 5, 6],
  ],
  constraints: [{ set, operator }],
});
const withOperator = (operator) => withSet({ type: 'box' }, operator);
const matchesSchema = new Ajv().compile(problemSchema());

const MALFORMED = [
  [{ point: [1] }, 'constraints: is missing'],
  [{ version: 2, point: [1], constraints: [], extra: 1 }, 'version: 2 is not supported'],
  [{ point: [1], constraint: [] }, 'constraint: unknown key; did you mean "constraints"?'],
  [{ point: [1, 'x'], constraints: [] }, 'point[1]: must be a number, not "x"'],
  [{ point: [1], constraints: [{ name: 'data', set: null }] }, 'constraints[0] ("data").set: must be an object'],
  [withSet({ type: 'bal', radius: 1 }), 'set.type: "bal" is not supported; did you mean "ball"?'],
  [withSet({ type: 'constructor' }), 'set.type: "constructor" is not supported'],
  [withSet({ type: 'ball', radius: 1, centre: 0 }), 'set.centre: unknown key; did you mean "center"?'],
  [withSet({ type: 'ball', radius: -1 }), 'set.radius: must be at least 0'],
  [withSet({ type: 'ball', radius: 1, p: 0.5 }), 'set.p: must be a number of at least 1'],
  [withSet({ type: 'ball', radius: 1, center: null }), 'set.center: must be a number, list'],
  [withSet({ type: 'cone', blockSize: 1.5 }), 'set.blockSize: must be an integer'],
  [withOperator({ type: 'convolution', kernel: [[1]], boundary: 'wrap' }), 'expected one of reflect, zero, periodic'],
  [withOperator({ type: 'compose', operators: [{ type: 'dense' }] }), 'operator.operators[0].matrix: is missing'],
];

const INCONSISTENT = [
  [{ point: 0, constraints: [] }, 'shape: is needed'],
  [{ point: [1, NaN], constraints: [] }, 'point: entry 1 must be finite, but is NaN'],
  [{ point: [[1, 2], [3]], constraints: [] }, 'point[1]: must be a list of 2 entries'],
  [{ point: [1, 2], shape: [3], constraints: [] }, 'shape: [3] holds 3 values, but point has 2'],
  [{ point: 0, shape: [1e6, 1e6], constraints: [] }, 'shape: 1000000000000 entries are more than the limit'],
  [{ point: [1e-200], constraints: [] }, 'point: its scale'],
  [withSet({ type: 'box', lower: 2, upper: [3, 3, 1, 3, 3, 3] }), 'set.lower: 2 is above upper 1 at entry 2'],
  [withSet({ type: 'box', lower: Infinity }), 'set.lower: the value must be finite'],
  [
    withSet({
      type: 'point',
      value: [
        [1, 2],
        [3, 4],
        [5, 6],
      ],
    }),
    'set.value: has shape [3, 2] (6 values), but must match [2, 3]',
  ],
  [withSet({ type: 'simplex', blockSize: 4 }), 'set.blockSize: 4 does not divide the 6 entries'],
  [withSet({ type: 'psd' }), 'set: psd needs k × k entries'],
  [withSet({ type: 'hyperplane', normal: 0, offset: 1 }), 'set.normal: is all zero'],
  [
    withOperator({ type: 'dense', matrix: [[1, 2]] }),
    'operator.matrix: has shape [1, 2], but must have 2 axes and 6 columns',
  ],
  [
    withOperator({ type: 'sparse', matrix: { shape: [1, 6], indptr: [0, 1], indices: [6], data: [1] } }),
    'indices[0]: 6 is not a column',
  ],
  [
    withOperator({ type: 'dense', matrix: Float32Array.of(1, 2, 3, NaN, 5, 6) }),
    'operator.matrix: entry 3 must be finite',
  ],
  [withOperator({ type: 'gradient', axes: [2] }), 'operator.axes[0]: 2 is not an axis'],
  [withOperator({ type: 'convolution', kernel: [1, 2] }), 'operator.kernel: has shape [2]'],
  [withOperator({ type: 'radon', angles: [0], detectors: 1e12 }), 'more than the limit'],
];

test.each([...MALFORMED, ...INCONSISTENT])(
  'bad problem %#: names the field and the cause',
  async (problem, message) => {
    const error = await project(problem).catch((failure) => failure);
    expect(error).toBeInstanceOf(ProblemError);
    expect(error.message).toContain(message);
  },
);

test.each([
  [{ tolerence: 1 }, 'tolerence: unknown option; did you mean "tolerance"?'],
  [{ backend: 'gpu' }, 'backend: "gpu" is not supported'],
  [{ maxIterations: -1 }, 'maxIterations: must be a whole number'],
  [{ warmStart: [[1]] }, 'warmStart[0]: has shape [1]'],
])('bad options %j', async (options, message) => {
  await expect(project(withSet({ type: 'box' }), options)).rejects.toThrow(message);
});

test('the schema agrees with the validation', () => {
  expect(MALFORMED.filter(([problem]) => matchesSchema(problem))).toEqual([]);
  for (const limit of [8, Infinity]) {
    const text = new TextDecoder().decode(encodeProblem(plantedProblem(3, 80).problem, 'p.json', limit).get('p.json'));
    expect(matchesSchema(JSON.parse(text)), JSON.stringify(matchesSchema.errors)).toBe(true);
  }
});

test("a solve leaves the caller's arrays alone", async () => {
  const { problem } = plantedProblem(4, 20);
  const before = structuredClone(problem);
  await project(problem);
  expect(problem).toEqual(before);
});
