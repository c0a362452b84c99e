import { ProblemError } from '../errors.js';
import { expand, readArray, readMatching, showShape } from './arrays.js';
import { checkSize, LIMITS } from './limits.js';
import type { Model, ModelConstraint } from './model.js';
import { readOperator } from './operators.js';
import { magnitudeOfX, operatorScale, scaleRows } from './scaling.js';
import { readSet } from './sets.js';
import { checkStructure, constraintPath } from './structure.js';
import type { Constraint, Problem } from './types.js';
import { product } from './vectors.js';

function checkMagnitude(magnitude: number, path: string): void {
  if (magnitude === 0 || (magnitude >= 1 / LIMITS.magnitude && magnitude <= LIMITS.magnitude)) return;
  const range = `${1 / LIMITS.magnitude} to ${LIMITS.magnitude}`;
  throw new ProblemError(path, `its scale, ${magnitude.toExponential(0)}, is outside ${range}; change the units`);
}

function readConstraint(input: Constraint, index: number, shape: number[]): ModelConstraint {
  const path = constraintPath(index, input.name);
  const { operator, shape: output } = readOperator(input.operator ?? { type: 'identity' }, shape, `${path}.operator`);
  checkMagnitude(operatorScale(operator), `${path}.operator`);
  const name = input.name ?? `constraints[${index}]`;
  if (operator.rows === 0) {
    if (!['box', 'point', 'ball', 'groupBall'].includes(input.set.type)) {
      throw new ProblemError(`${path}.operator`, `has no output, and a ${input.set.type} needs some`);
    }
    // A mask of zeros constrains nothing; one free entry stands in, as backends have no empty vectors.
    const free: ModelConstraint['operator'] = {
      kind: 'select',
      rows: 1,
      cols: operator.cols,
      indices: Int32Array.of(0),
    };
    readSet(input.set, output, `${path}.set`);
    return { name, operator: free, set: readSet({ type: 'box' }, [1], path), weakestRow: 1 };
  }
  const set = readSet(input.set, output, `${path}.set`);
  return { name, operator, set, ...scaleRows(operator, set) };
}

/** Checks a whole problem; throws a ProblemError that names the first bad field. */
export function readProblem(problem: Problem): Model {
  checkStructure(problem);
  const point = readArray(problem.point, 'point');
  const shape = [...(problem.shape ?? point.shape)];
  if (shape.length === 0) throw new ProblemError('shape', 'is needed when point is a single number');
  const size = product(shape);
  checkSize(size, LIMITS.vectorLength, problem.shape ? 'shape' : 'point');
  if (size === 0) throw new ProblemError('point', 'must not be empty');
  if (point.shape.length > 0 && point.data.length !== size) {
    throw new ProblemError('shape', `${showShape(shape)} holds ${size} values, but point has ${point.data.length}`);
  }
  const constraints = problem.constraints.map((constraint, index) => readConstraint(constraint, index, shape));
  const model = { point: expand(new Float64Array(point.data), size), shape, constraints };
  checkMagnitude(magnitudeOfX(model, model.point), 'point');
  return model;
}

/** Another point for the same constraints. */
export function readPoint(model: Model, input: unknown): Float64Array {
  const point = expand(readMatching(input, model.shape, 'point'), model.point.length);
  checkMagnitude(magnitudeOfX(model, point), 'point');
  return point;
}

export function readDuals({ constraints }: Model, input: unknown, path: string): Float64Array[] {
  if (!Array.isArray(input) || input.length !== constraints.length) {
    throw new ProblemError(path, `must be a list of ${constraints.length} dual vectors, one per constraint`);
  }
  return constraints.map(({ set }, i) => expand(readMatching(input[i], [set.size], `${path}[${i}]`), set.size));
}
