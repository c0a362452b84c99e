import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { expand, readArray, readMatching } from './arrays.js';
import { chained } from './axes.js';
import { columnSizes } from './columns.js';
import { readCost } from './costs.js';
import { checkSize, LIMITS } from './limits.js';
import { termsOf, type Model, type ModelConstraint, type ModelPenalty, type ShapedOperator } from './model.js';
import { readOperator } from './operators.js';
import { magnitudeOfX, operatorScale, scaleRows } from './scaling.js';
import { readSet } from './sets.js';
import { checkStructure, termPath } from './structure.js';
import type { Constraint, Penalty, Problem } from './types.js';
import { product } from '../base/vectors.js';
import { onModelX, readMetric, units, withProvisionalWeight } from './weights.js';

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
export function withSet({ operator, shape }: ShapedOperator, input: Constraint, index: number): ModelConstraint {
  const path = `${termPath('constraints', index, input.name)}.set`;
  const isEmpty = product(shape) === 0;
  if (isEmpty && ['box', 'point', 'ball', 'groupBall'].includes(input.set.type)) readSet(input.set, shape, path);
  const set = isEmpty ? readSet({ type: 'box' }, [1], path) : readSet(input.set, shape, path);
  return { name: input.name ?? `constraints[${index}]`, operator, shape, set, ...scaleRows(operator, set) };
}

/** Completes a penalty whose operator is already read. With no rows it costs nothing. */
export function withCost({ operator, shape }: ShapedOperator, input: Penalty, index: number): ModelPenalty {
  const path = `${termPath('penalties', index, input.name)}.cost`;
  const cost =
    product(shape) === 0 ? readCost({ type: 'l1', weight: 0 }, [1], path) : readCost(input.cost, shape, path);
  return { name: input.name ?? `penalties[${index}]`, operator, shape, cost, ...scaleRows(operator, cost) };
}

let lastUniform: WeakRef<Float64Array> | undefined;

/** A point of one value is never written to, so models share it. Fresh memory costs more than the rest of a GPU's set-up. */
function uniformPoint(value: number, size: number): Float64Array {
  const last = lastUniform?.deref();
  if (last?.length === size && last[0] === value) return last;
  return (lastUniform = new WeakRef(new Float64Array(size).fill(value))).deref()!;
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
  const operatorOf = (list: string, term: Constraint | Penalty, index: number): ShapedOperator =>
    readTermOperator(term, shape, termPath(list, index, term.name));
  const penalties = (problem.penalties ?? []).map((term, i) => withCost(operatorOf('penalties', term, i), term, i));
  const constraints = (problem.constraints ?? []).map((term, i) =>
    withSet(operatorOf('constraints', term, i), term, i),
  );
  const metric = readMetric(problem.weights, shape, () => columnSizes([...constraints, ...penalties], size));
  const weighed = onModelX(metric);
  const model = {
    ...metric,
    point: units.toModel(
      metric,
      point.shape.length > 0 ? new Float64Array(point.data) : uniformPoint(point.data[0], size),
    ),
    shape,
    penalties: penalties.map(weighed),
    constraints: constraints.map(weighed),
  };
  checkMagnitude(magnitudeOfX(model, model.point), 'point');
  return withProvisionalWeight(model);
}

/** Another point for the same terms, in the model's units. */
export function readPoint(model: Model, input: unknown): Float64Array {
  const point = units.toModel(model, expand(readMatching(input, model.shape, 'point'), model.point.length));
  checkMagnitude(magnitudeOfX(model, point), 'point');
  return point;
}

/** In the model's units. */
export function readDuals(model: Model, input: unknown, path: string): Float64Array[] {
  const terms = termsOf(model);
  if (!Array.isArray(input) || input.length !== terms.length) {
    const each = model.penalties.length > 0 ? 'one per constraint and then one per penalty' : 'one per constraint';
    throw new ProblemError(path, `must be a list of ${terms.length} dual vectors, ${each}`);
  }
  const duals = terms.map(({ operator: { rows }, shape }, i) =>
    expand(readMatching(product(shape) > 0 ? input[i] : 0, [rows], `${path}[${i}]`), rows),
  );
  return units.dualsToModel(model, duals);
}
