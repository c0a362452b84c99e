/** Checks an answer against the optimality conditions, in f64 on the CPU. */
import { CpuReferee } from './cpu/referee.js';
import { ProblemError } from './errors.js';
import { readMatching } from './problem/arrays.js';
import type { ArrayInput, Problem } from './problem/types.js';
import { readDuals, readProblem } from './problem/validate.js';
import { norm } from './problem/vectors.js';
import { openCpu } from './select-backend.js';
import { F32_ROUNDOFF } from './solver/backend.js';
import { DEFAULTS } from './solver/options.js';
import type { Report } from './solver/report.js';
import { createAssessor } from './solver/residual.js';

/** All figures but the violations are relative to ‖x − point‖, like the solver's residual. */
export interface Verification {
  /** Whether `residual` is within four times the tolerance, which leaves room for f32 rounding. */
  ok: boolean;
  /** The largest of the next three. */
  residual: number;
  /** How far x is from point − Σ Aᵢᵀyᵢ. */
  stationarity: number;
  /** How far each Aᵢx is from a point of its set at which yᵢ is normal. */
  feasibility: number;
  /** The duality gap. */
  complementarity: number;
  constraints: { name: string; violation: number }[];
}

/** A `Result`, or just its x and duals; without the report, γ has to be estimated again. */
export interface Answer {
  x: ArrayInput;
  duals: readonly ArrayInput[];
  report?: Pick<Report, 'backend' | 'method' | 'tolerance' | 'constraints'>;
}

const SLACK = 4;

export async function verify(problem: Problem, answer: Answer): Promise<Verification> {
  const model = readProblem(problem);
  const { point, constraints } = model;
  const x = readMatching(answer.x, model.shape, 'result.x');
  if (x.length !== point.length) throw new ProblemError('result.x', `must have ${point.length} values`);
  const duals = readDuals(model, answer.duals, 'result.duals');
  const { method, tolerance } = answer.report ?? DEFAULTS;
  const known = answer.report?.constraints.map(({ gamma }) => ({ gamma, step: gamma }));
  const { backend, stepSizes } = await openCpu(model, method, 'verification', known);
  const gammas = stepSizes.map(({ gamma }) => gamma);

  backend.start(point, duals);
  const { displacement: implied } = await backend.read();
  const displacement = x.map((value, i) => value - point[i]);
  backend.displace(displacement);
  backend.probe();
  const measures = await backend.measure();
  const assessment = createAssessor(constraints, gammas, point, backend.epsilon)(measures);
  const mismatch = norm(implied.map((value, i) => value - displacement[i]));
  const stationarity = mismatch === 0 ? 0 : mismatch / Math.max(assessment.distance, norm(implied));
  // Nothing can be relative to a distance that is only rounding; the point itself is then the answer.
  const epsilon = answer.report?.backend === 'webgpu' ? F32_ROUNDOFF : backend.epsilon;
  const isRounding =
    createAssessor(constraints, gammas, point, epsilon)(measures).negligible && mismatch <= assessment.distance;
  const isAnswer =
    isRounding &&
    (assessment.negligible || new CpuReferee(model, gammas, method === 'accelerated').isFeasible(point, epsilon));
  const residual = isAnswer ? 0 : Math.max(assessment.residual, stationarity);
  const violations = await backend.violations();
  return {
    ok: residual <= SLACK * tolerance,
    residual,
    stationarity,
    feasibility: assessment.feasibility,
    complementarity: assessment.complementarity,
    constraints: constraints.map(({ name }, i) => ({ name, violation: violations[i] })),
  };
}
