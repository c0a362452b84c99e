import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { expand, readArray, readMatching, readWeights, toArray, withoutIgnored, type NdArray } from './arrays.js';
import { chained } from './axes.js';
import { columnSizes } from './columns.js';
import { readCost } from './costs.js';
import { checkSize, LIMITS } from './limits.js';
import type { Model, Posed, PosedConstraint, PosedPenalty, Repeated, ShapedOperator } from './model.js';
import { readOperator } from './operators.js';
import { magnitudeOfX, operatorScale } from './scaling.js';
import { readSet } from './sets.js';
import { startFrom } from './start.js';
import { checkStructure, termPath } from './structure.js';
import type { Constraint, Penalty, Problem } from './types.js';
import { maxAbs, product } from '../base/vectors.js';
import { metricOf, onModelX, units, withProvisionalWeight } from './weights.js';

function checkMagnitude(magnitude: number, path: string): void {
  if (magnitude === 0 || (magnitude >= 1 / LIMITS.magnitude && magnitude <= LIMITS.magnitude)) return;
  const range = `${1 / LIMITS.magnitude} to ${LIMITS.magnitude}`;
  throw new ProblemError(path, `its scale, ${magnitude.toExponential(0)}, is outside ${range}; change the units`);
}

/** An operator with no rows has one stand in, as backends have no empty vectors. */
function readTermOperator(input: Constraint | Penalty, shape: number[], path: string): ShapedOperator {
  const { operator, shape: output } = readOperator(input.operator ?? { type: 'identity' }, shape, `${path}.operator`);
  if (operator.rows === 0)
    return { operator: { kind: 'select', rows: 1, cols: operator.cols, indices: Int32Array.of(0) }, shape: output };
  checkMagnitude(operatorScale(operator), `${path}.operator`);
  return chained([operator], operator.cols, output);
}

/** Completes a constraint whose operator is already read. With no rows it always holds. */
export function withSet({ operator, shape }: ShapedOperator, input: Constraint, index: number): PosedConstraint {
  const path = `${termPath('constraints', index, input.name)}.set`;
  const isEmpty = product(shape) === 0;
  if (isEmpty && ['box', 'point', 'ball', 'groupBall'].includes(input.set.type)) readSet(input.set, shape, path);
  const set = isEmpty ? readSet({ type: 'box' }, [1], path) : readSet(input.set, shape, path);
  return { name: input.name ?? `constraints[${index}]`, operator, shape, set, soft: input.soft };
}

/** Completes a penalty whose operator is already read. With no rows it costs nothing. */
export function withCost({ operator, shape }: ShapedOperator, input: Penalty, index: number): PosedPenalty {
  const path = `${termPath('penalties', index, input.name)}.cost`;
  const cost =
    product(shape) === 0 ? readCost({ type: 'l1', weight: 0 }, [1], path) : readCost(input.cost, shape, path);
  return { name: input.name ?? `penalties[${index}]`, operator, shape, cost };
}

let lastUniform: WeakRef<Float64Array> | undefined;

/** A point of one value is never written to, so models share it. Fresh memory costs more than the rest of a GPU's set-up. */
function uniformPoint(value: number, size: number): Float64Array {
  const last = lastUniform?.deref();
  if (last?.length === size && last[0] === value) return last;
  return (lastUniform = new WeakRef(new Float64Array(size).fill(value))).deref()!;
}

/** With no weights at all the point is the start, of which a value that no problem could hold is dropped. */
function weighedPoint(point: NdArray, weights: Repeated): NdArray {
  if (maxAbs(weights) > 0) return withoutIgnored(point, weights);
  return { ...point, data: point.data.map((value) => (Math.abs(value) <= LIMITS.magnitude ? value : 0)) };
}

/** Checks a whole problem; throws a ProblemError that names the first bad field. */
export function readPosed(problem: Problem): Posed {
  checkStructure(problem);
  const given = toArray(problem.point, 'point');
  const shape = [...(problem.shape ?? given.shape)];
  if (shape.length === 0) throw new ProblemError('shape', 'is needed when point is a single number');
  const size = product(shape);
  checkSize(size, LIMITS.vectorLength, problem.shape ? 'shape' : 'point');
  if (size === 0) throw new ProblemError('point', 'must not be empty');
  if (given.shape.length > 0 && given.data.length !== size) {
    throw new ProblemError('shape', `${showShape(shape)} holds ${size} values, but point has ${given.data.length}`);
  }
  const weights = readWeights(problem.weights, shape, 'weights');
  const { data } = readArray(weighedPoint(given, weights), 'point');
  const operatorOf = (list: string, term: Constraint | Penalty, index: number): ShapedOperator =>
    readTermOperator(term, shape, termPath(list, index, term.name));
  return {
    point: given.shape.length > 0 ? new Float64Array(data) : uniformPoint(data[0], size),
    shape,
    weights,
    penalties: (problem.penalties ?? []).map((term, i) => withCost(operatorOf('penalties', term, i), term, i)),
    constraints: (problem.constraints ?? []).map((term, i) => withSet(operatorOf('constraints', term, i), term, i)),
  };
}

function inModelUnits(model: Model, point: Float64Array): Float64Array {
  const start = startFrom(model, units.toModel(model, point));
  checkMagnitude(magnitudeOfX(model, start), 'point');
  return start;
}

/** The problem in the units that the solver works in. */
export function modelOf({ point, shape, weights, constraints, penalties }: Posed): Model {
  const terms = [...constraints, ...penalties];
  const metric = metricOf(weights, point.length, () => columnSizes(terms, point.length));
  const weighed = onModelX(metric);
  const model = {
    ...metric,
    point,
    shape,
    penalties: penalties.map(weighed),
    constraints: constraints.map(weighed),
    posed: { weights, operators: terms.map(({ operator }) => operator) },
  };
  return withProvisionalWeight({ ...model, point: inModelUnits(model, point) });
}

export const readProblem = (problem: Problem): Model => modelOf(readPosed(problem));

/** Another point for the same terms, in the model's units. */
export function readPoint(model: Model, input: unknown, path = 'point'): Float64Array {
  const given = weighedPoint(toArray(input, path), model.posed.weights);
  return inModelUnits(model, expand(readMatching(given, model.shape, path), model.point.length));
}

/** In the user's units. */
export function readDuals({ constraints, penalties }: Posed | Model, input: unknown, path: string): Float64Array[] {
  const terms = [...constraints, ...penalties];
  if (!Array.isArray(input) || input.length !== terms.length) {
    const each = penalties.length > 0 ? 'one per constraint and then one per penalty' : 'one per constraint';
    throw new ProblemError(path, `must be a list of ${terms.length} dual vectors, ${each}`);
  }
  return terms.map(({ operator: { rows }, shape }, i) =>
    expand(readMatching(product(shape) > 0 ? input[i] : 0, [rows], `${path}[${i}]`), rows),
  );
}
