/**
 * The option `leastViolation`. The violation alone is minimised first, as that ends soon whether or not the constraints
 * conflict. Only where they can all be met is the problem itself solved.
 */
import { valuesAt } from '../cpu/values.js';
import { violationProblem } from '../problem/relax.js';
import { modelOf } from '../problem/validate.js';
import { posedOf, units } from '../problem/weights.js';
import type { Result } from '../solver/report.js';
import { attemptToEnd, toResult, type Job } from './attempt.js';
import { openEngine } from './choice.js';

export async function withLeastViolation(
  job: Job,
  setupSeconds: number,
  itself: () => Promise<Result>,
): Promise<Result> {
  const posed = posedOf(job.model);
  const model = modelOf(violationProblem(posed));
  const settings = { ...job.settings, rounds: undefined, mayChain: false };
  const relaxed = { ...job, model, settings, history: [] };
  const engine = await openEngine(model, settings, job.clock);
  const least = await attemptToEnd(engine, relaxed, undefined).finally(async () => {
    await engine.backend.settle?.();
    engine.backend.destroy();
  });
  const isBroken = model.constraints.some(({ soft }, i) => soft && least.duals[i].some(Boolean));
  const own = least.status === 'solved' && !isBroken ? await itself() : undefined;
  if (own && own.status !== 'infeasible') return own;

  // Constraints that were soft took no part, and penalties have duals of 0.
  const x = units.toModel(job.model, units.toUser(model, least.x));
  const { violations } = posed.constraints.some(({ soft }) => soft) ? await valuesAt(job.model, x) : least;
  const duals = [...least.duals, ...posed.penalties.map(({ operator }) => new Float64Array(operator.rows))];
  return toResult(relaxed, { ...least, violations, duals, isLeastViolation: true }, setupSeconds);
}
