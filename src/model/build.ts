/** Writes costs and constraints as an ordinary problem, whose x holds the variables end to end. */
import { ProblemError } from '../base/errors.js';
import { describe } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { toArray } from '../problem/arrays.js';
import type { ArrayInput, OperatorInput, Problem } from '../problem/types.js';
import { inFull, operatorOf, subtracted, unknownsIn, valueAt } from './affine.js';
import type { Affine, Repeating, Unknown, Values } from './affine.js';
import { costOf, setOf, weighedSum } from './constants.js';
import { Constraint } from './constraint.js';
import { Cost, type Costs } from './costs.js';
import { checkExpression, Expression, variable } from './expression.js';

export interface BuiltProblem {
  /** For `project`, `createProjector`, `verify` and `saveProblem`. */
  problem: Problem;
  /** What constants in `linear` costs add to the problem's objective. */
  offset: number;
  /** A variable or any expression, at an x of the problem. */
  value(expression: Expression, x: ArrayInput): Values;
}

function listOf<T>(
  given: T | readonly (T | readonly T[])[],
  kind: new (...args: never[]) => T,
  field: string,
  example: string,
): readonly T[] {
  const list = [given].flat(2) as readonly T[];
  const odd = list.findIndex((each) => !(each instanceof kind));
  if (odd < 0) return list;
  const item: unknown = list[odd];
  const found =
    item instanceof Expression
      ? `the expression ${item.text}`
      : item instanceof Cost || item instanceof Constraint
        ? item.name
        : describe(item);
  const hint =
    field === 'constraints' && item?.constructor === Object
      ? '; options come third, as in minimize(costs, [], options)'
      : '';
  throw new ProblemError(`${field}[${odd}]`, `must be like ${example}, not ${found}${hint}`);
}

/** Where a set or cost cannot take a constant, a new variable stands for the expression. */
function withStandIns(costs: readonly Cost[], constraints: readonly Constraint[]): [Cost[], Constraint[]] {
  const ties: Constraint[] = [];
  const standIn = (affine: Affine): Expression => {
    const own = variable(affine.shape, 'stand-in');
    ties.push(own.equals(new Expression(affine)));
    return own;
  };
  const penalties = costs.map((each) =>
    costOf(each) ? each : new Cost(each.name, standIn(each.of), each.cost, each.weight),
  );
  const sets = constraints.map((each) =>
    setOf(each) ? each : new Constraint(each.name, standIn(each.of), each.set, each.softness),
  );
  return [penalties, [...sets, ...ties]];
}

function checkHoles({ name, of: { constant, shape }, weight }: Cost): void {
  if (constant === 0) return;
  const { data } = inFull(constant, shape);
  const weightAt = (i: number): number =>
    typeof weight === 'number' ? weight : weight.data[Math.floor(i / (data.length / weight.data.length))];
  for (let i = 0; i < data.length; i++) {
    if (Number.isFinite(data[i]) || weightAt(i) === 0) continue;
    throw new ProblemError(
      name,
      `entry ${i} of its data is not finite; give holes a weight of 0, as in squares(u.minus(data)).times(known)`,
    );
  }
}

/** The problem's own distance is such a cost, and the solver is quickest with it there. One with a name is kept for `update`. */
const isDistanceOf = (unknown: Unknown, { of: { steps }, cost, isNamed }: Cost): boolean =>
  cost.type === 'squares' && steps.length === 1 && steps[0] === unknown && !isNamed;

export function buildProblem(
  costs: Cost | readonly (Cost | Costs)[],
  constraints: Constraint | readonly Constraint[] = [],
): BuiltProblem {
  const [allCosts, allConstraints] = withStandIns(
    listOf(costs, Cost, 'costs', 'squares(u.minus(data))'),
    listOf(constraints, Constraint, 'constraints', 'u.between(0, 1)'),
  );
  allCosts.forEach(checkHoles);
  const unknowns = [...new Set([...allCosts, ...allConstraints].flatMap(({ of }) => unknownsIn(of.steps)))];
  if (unknowns.length === 0) throw new ProblemError('costs', 'there is no cost and no constraint');
  let size = 0;
  const starts = unknowns.map(({ shape }) => (size += product(shape)) - product(shape));
  const shape = unknowns.length > 1 ? [size] : [...unknowns[0].shape];
  const distances = unknowns.map((unknown) => allCosts.find((cost) => isDistanceOf(unknown, cost)));

  const endToEnd = (parts: Repeating[]): Repeating => {
    if (parts.every((part) => part === parts[0] && (typeof part === 'number' || parts.length === 1))) return parts[0];
    const whole = inFull(0, shape);
    parts.forEach((part, k) => whole.data.set(inFull(part, unknowns[k].shape).data, starts[k]));
    return whole;
  };
  const pick = (unknown: Unknown): OperatorInput[] => {
    const start = starts[unknowns.indexOf(unknown)];
    if (unknowns.length === 1) return [];
    return [
      { type: 'slice', ranges: [[start, start + product(unknown.shape)]] },
      { type: 'reshape', shape: unknown.shape },
    ];
  };
  const termOf = ({ name, of }: Cost | Constraint): { name: string; operator: OperatorInput } => ({
    name,
    operator: operatorOf(of.steps, pick),
  });
  return {
    problem: {
      point: endToEnd(distances.map((cost, k) => (cost ? subtracted(0, cost.of.constant) : unknowns[k].start))),
      shape,
      weights: endToEnd(distances.map((cost) => cost?.weight ?? 0)),
      penalties: allCosts
        .filter((each) => !distances.includes(each))
        .map((each) => ({ ...termOf(each), cost: costOf(each)! })),
      constraints: allConstraints.map((each) => ({
        ...termOf(each),
        set: setOf(each)!,
        ...(each.softness !== undefined && { soft: each.softness }),
      })),
    },
    offset: allCosts.reduce(
      (sum, { cost, weight, of }) => sum + (cost.type === 'linear' ? weighedSum(weight, of) : 0),
      0,
    ),
    value(expression, x) {
      checkExpression(expression, 'value');
      const { data } = toArray(x, 'x');
      if (data.length === 0)
        throw new ProblemError('x', 'was left in the output buffer, which holds the variables end to end');
      if (data.length !== size) throw new ProblemError('x', `has ${data.length} values, but the problem has ${size}`);
      if (!unknownsIn(expression.steps).every((unknown) => unknowns.includes(unknown)))
        throw new ProblemError(expression.text, 'has a variable that is in no cost or constraint of this problem');
      return valueAt(expression, pick, { data: Float64Array.from(data), shape });
    },
  };
}
