/** Checks an answer in f64 on the CPU: the optimality test that ends every solve, and then the finisher's. */
import { Clock } from '../base/clock.js';
import { ProblemError } from '../base/errors.js';
import { norm } from '../base/vectors.js';
import { valuesAt } from '../cpu/values.js';
import { bestCandidate } from '../judge/candidates.js';
import { ErrorTest } from '../judge/error-test.js';
import { errorScale } from '../judge/residual.js';
import { endingFor } from '../judge/truth/endings.js';
import { passes, SLACK } from '../judge/truth/optimality.js';
import { readMatching } from '../problem/arrays.js';
import { termsOf, type Model } from '../problem/model.js';
import { violationProblem } from '../problem/relax.js';
import type { ArrayInput, Problem } from '../problem/types.js';
import { modelOf, readDuals, readPosed } from '../problem/validate.js';
import { units } from '../problem/weights.js';
import { F32_ROUNDOFF, F64_ROUNDOFF } from '../solver/backend.js';
import { DEFAULTS, type Method } from '../solver/options.js';
import type { Optimality, Report } from '../solver/report.js';
import { openCpu, prepare } from './engine.js';

export interface Verification extends Optimality {
  /** Whether `residual` is within four times the tolerance, which leaves room for f32 rounding, and no factorisation refutes x. */
  ok: boolean;
  /** The error, where a factorisation has bounded or measured it. */
  errorEstimate?: number;
  constraints: { name: string; violation: number }[];
}

/** A `Result`, or just its x and duals; without the report, γ has to be estimated again. */
export interface Answer {
  x: ArrayInput;
  duals: readonly ArrayInput[];
  report?: Pick<Report, 'backend' | 'method' | 'tolerance' | 'constraints'> &
    Partial<Pick<Report, 'penalties' | 'precision' | 'leastViolation'>>;
}

async function estimateGammas(model: Model, method: Method): Promise<number[]> {
  const engine = await openCpu(model, DEFAULTS, 'verification');
  const sizes = await prepare(engine, model, method, new Clock(Infinity, () => false));
  engine.backend.destroy();
  return sizes.map(({ gamma }) => gamma);
}

export async function verify(problem: Problem, answer: Answer): Promise<Verification> {
  const posed = readPosed(problem);
  const model = modelOf(answer.report?.leastViolation ? violationProblem(posed) : posed);
  const { point, constraints } = model;
  const x = readMatching(answer.x, model.shape, 'result.x');
  if (x.length !== point.length) throw new ProblemError('result.x', `must have ${point.length} values`);
  const duals = units.dualsToModel(
    model,
    readDuals(posed, answer.duals, 'result.duals').slice(0, termsOf(model).length),
  );
  const { method, tolerance } = answer.report ?? DEFAULTS;
  const reported = [...(answer.report?.constraints ?? []), ...(answer.report?.penalties ?? [])].map(
    ({ gamma }) => gamma,
  );
  // Stored reports may come from before the columns of weight 0 were scaled.
  const isComplete =
    !(model.free && model.roots) && reported.length === duals.length && reported.every((gamma) => gamma > 0);
  const gammas = isComplete ? reported : await estimateGammas(model, method);
  // Stored reports may lack the precision.
  const { precision, backend } = answer.report ?? {};
  const epsilon = (precision ? precision === 'single' : backend === 'webgpu') ? F32_ROUNDOFF : F64_ROUNDOFF;
  const iterate = { x: units.toModel(model, x), duals };
  const request = { model, gammas, tolerance, goal: SLACK * tolerance, epsilon, isVerifying: true };
  const { optimality, answer: witness } = await bestCandidate(request, iterate);
  const { violations } = await valuesAt(modelOf({ ...posed, weights: Float64Array.of(1), penalties: [] }), x);
  const move = witness.x.map((value, j) => value - point[j]);
  const distance = norm(move);

  const errorTest = new ErrorTest({
    model,
    gammas,
    settings: { ...DEFAULTS, tolerance: SLACK * tolerance },
    clock: new Clock(Infinity, () => false),
    epsilon,
    isOnGpu: false,
    read: async () => witness,
  });
  const standing = {
    residual: optimality.residual,
    scale: errorScale(model, gammas)(move),
    noise: (F64_ROUNDOFF * (norm(point) + distance)) / distance,
    leverage: 1,
    spent: 0,
    hasLevelledOff: false,
  };
  const isOptimal = passes(optimality, tolerance);
  // No error can be relative to a distance that is only rounding.
  const verdict = isOptimal && standing.noise < tolerance ? await errorTest.run(standing, true) : undefined;
  errorTest.finisher.close();
  // No sweeps can follow to settle a mere doubt, so only a measured error counts against x.
  const measured = verdict?.finding === 'proven' || verdict?.isMeasured ? verdict : undefined;
  return {
    ok: endingFor('converged', isOptimal ? (measured?.finding ?? 'unchallenged') : 'doubted')?.status === 'solved',
    ...(measured && { errorEstimate: measured.error! / distance }),
    ...optimality,
    constraints: constraints.map(({ name }, i) => ({ name, violation: violations[i] })),
  };
}
