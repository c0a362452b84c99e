/**
 * Where all the rows together are independent, a move of at most ‖r‖ / σ takes each A x to its projection, which proves
 * that the error is no longer. Inverse iteration finds the least singular value σ, once for any number of points.
 */
import { noiseVector, norm } from '../../base/vectors.js';
import { termsOf } from '../../problem/model.js';
import { allowanceFor } from '../effort/prices.js';
import type { FinisherTask } from './task.js';
import { layOut, NewtonSystem } from './newton.js';
import { ProgramBuilder, unlessTooLarge } from './program.js';

/** After this many steps from a random start, the estimate is within this factor. */
const [STEPS, MARGIN] = [16, 1.3];

async function measure({ model, gammas, pause }: FinisherTask, budget: number): Promise<number | undefined> {
  const [terms, allowance, { length: size }] = [termsOf(model), allowanceFor(budget), model.point];
  if (terms.reduce((count, { operator }) => count + operator.rows, 0) > size) return undefined;
  const builder = new ProgramBuilder(model, model.point, allowance.entries);
  terms.forEach(({ operator }, term) => {
    builder.enter(term);
    for (let row = 0; row < operator.rows; row++) builder.add(row).require(0, 0);
  });
  const program = builder.build();
  const layout = await layOut(program, allowance, pause);
  const system = layout && (await NewtonSystem.open(program, layout));
  if (!system) return undefined;
  try {
    await system.factorise(pause);
    // The program's rows have unit length, and the residual counts them by their steps.
    const inverseLengths = program.dualsFrom(program.lower.map(() => 1));
    const gains = inverseLengths
      .flatMap((each, i) =>
        Array.from(each, (inverse, row) => inverse * Math.sqrt(gammas[i] * (terms[i].weights?.[row] ?? 1))),
      )
      .filter(Boolean);
    const [pulls, rest] = [new Float64Array(gains.length), new Float64Array(size)];
    let vector = noiseVector(gains.length);
    for (let step = 0; step < STEPS; step++) {
      const length = norm(vector);
      system.solve(
        rest,
        vector.map((value, row) => (gains[row] * value) / length),
        new Float64Array(size),
        pulls,
        Infinity,
      );
      vector = pulls.map((value, row) => gains[row] * value);
    }
    return MARGIN * Math.sqrt(terms.length * norm(vector));
  } finally {
    system.ldl.close();
  }
}

/** The most that the error can be, in residuals; Infinity where the rows are dependent, or too many. */
export async function amplificationOf(task: FinisherTask, budget: number): Promise<number> {
  return (await unlessTooLarge(measure(task, budget))) || Infinity;
}
