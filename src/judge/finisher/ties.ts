/** With weights of 0, the answers are all the x that agree with one of them on the weighted entries and on the rows that bind. */
import type { FinisherTask } from './task.js';
import type { Solution } from './interior.js';
import { NewtonSystem, type Layout } from './newton.js';
import type { Program } from './program.js';

/** The stiffness of what must not move. Double-double arithmetic resolves it, so only singular values below 1e-10 pass for ties. */
const RIGID = 1e20;
/** Near the end, a row that does not bind has a give above this, and one that does has far less. */
const SLACK_GIVE = 1e3;

export async function nearestTie(
  { model, pause, onFactorisation }: FinisherTask,
  program: Program,
  layout: Layout,
  solution: Solution,
  x: Float64Array,
): Promise<Float64Array> {
  const [{ point, free }, { rows, cols }] = [model, program.matrix];
  const answer = solution.displacement.map((value, j) => value + point[j]);
  const curvature = program.curvature.map((own, j) => (free![j] ? 1 : own && RIGID));
  const system = await NewtonSystem.open({ ...program, curvature }, layout);
  if (!system) return answer;
  try {
    const mayGive = (row: number): boolean =>
      program.softness[row] + program.repulsion[row] === 0 && solution.give[row] > SLACK_GIVE;
    system.give.forEach((_, row) => (system.give[row] = mayGive(row) ? RIGID : 1 / RIGID));
    system.ldl.doubled = true;
    await system.factorise(pause);
    onFactorisation();
    const [pull, move] = [curvature.map((_, j) => (free![j] ? x[j] - answer[j] : 0)), new Float64Array(cols)];
    system.solve(pull, new Float64Array(rows), move, new Float64Array(rows), Infinity);
    return answer.map((value, j) => value + move[j]);
  } finally {
    system.ldl.close();
  }
}
