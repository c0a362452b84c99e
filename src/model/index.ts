/// <reference lib="dom" preserve="true" />
/** Problems written as formulas. This only builds an ordinary problem, and hands it to `project`. */
import { project } from '../api/projector.js';
import type { Problem } from '../problem/types.js';
import type { ProjectOptions } from '../solver/options.js';
import type { Result } from '../solver/report.js';
import type { Values } from './affine.js';
import { buildProblem } from './build.js';
import type { Constraint } from './constraint.js';
import type { Cost, Costs } from './costs.js';
import type { Expression } from './expression.js';

export type { Constraint, Cost, Costs, Expression, Values };
export { buildProblem, type BuiltProblem } from './build.js';
export { groupNorm, huber, l1, linear, nuclearNorm, poisson, squares } from './costs.js';
export { evaluate, variable, type Operand, type VariableOptions } from './expression.js';
export * from './operators.js';

export interface Solution extends Result {
  /** A variable, or any expression of the variables, at the answer. */
  value(expression: Expression): Values;
  /** The ordinary problem that was solved. */
  problem: Problem;
}

/** The variables that make the sum of the costs least, under the constraints. */
export async function minimize(
  costs: Cost | readonly (Cost | Costs)[],
  constraints: Constraint | readonly Constraint[] = [],
  options: ProjectOptions = {},
): Promise<Solution> {
  const { problem, offset, value } = buildProblem(costs, constraints);
  const result = await project(problem, options);
  const objective = result.objective + offset;
  return {
    ...result,
    objective,
    report: { ...result.report, objective },
    problem,
    value: (each) => value(each, result.x),
  };
}
