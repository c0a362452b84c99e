/** Checks an answer against the optimality conditions, in f64 on the CPU. */
import { endingFor } from '../judge/endings.js';
import { Examiner } from '../judge/examiner.js';
import { audit, isOwnAnswer } from '../judge/optimality.js';
import { ProblemError } from '../base/errors.js';
import { readMatching } from '../problem/arrays.js';
import type { Model } from '../problem/model.js';
import type { ArrayInput, Problem } from '../problem/types.js';
import { readDuals, readProblem } from '../problem/validate.js';

import { units } from '../problem/weights.js';
import { openCpu, prepare } from './engine.js';
import { F32_ROUNDOFF, F64_ROUNDOFF } from '../solver/backend.js';
import { Clock } from '../base/clock.js';
import { DEFAULTS, type Method } from '../solver/options.js';
import type { Report } from '../solver/report.js';

/** All figures but the violations are relative to ‖x − point‖, like the solver's residual. */
export interface Verification {
  /** Whether `residual` is within four times the tolerance, which leaves room for f32 rounding, and no factorisation refutes x. */
  ok: boolean;
  /** The largest of the next three. */
  residual: number;
  /** How far x is from point − Σ Aᵢᵀyᵢ. */
  stationarity: number;
  /** How far each Aᵢx is from a point of its set at which yᵢ is normal. */
  feasibility: number;
  /** The duality gap. */
  complementarity: number;
  /** The error, where a factorisation has bounded or measured it. */
  errorEstimate?: number;
  constraints: { name: string; violation: number }[];
}

/** A `Result`, or just its x and duals; without the report, γ has to be estimated again. */
export interface Answer {
  x: ArrayInput;
  duals: readonly ArrayInput[];
  report?: Pick<Report, 'backend' | 'method' | 'tolerance' | 'constraints'> &
    Partial<Pick<Report, 'penalties' | 'precision'>>;
}

const SLACK = 4;

async function estimateGammas(model: Model, method: Method): Promise<number[]> {
  const engine = await openCpu(model, DEFAULTS, 'verification');
  const sizes = await prepare(engine, model, method, new Clock(Infinity, () => false));
  engine.backend.destroy();
  return sizes.map(({ gamma }) => gamma);
}

export async function verify(problem: Problem, answer: Answer): Promise<Verification> {
  const model = readProblem(problem);
  const { point, constraints } = model;
  const x = readMatching(answer.x, model.shape, 'result.x');
  if (x.length !== point.length) throw new ProblemError('result.x', `must have ${point.length} values`);
  const duals = units.dualsToModel(model, readDuals(model, answer.duals, 'result.duals'));
  const { method, tolerance } = answer.report ?? DEFAULTS;
  const reported = [...(answer.report?.constraints ?? []), ...(answer.report?.penalties ?? [])].map(
    ({ gamma }) => gamma,
  );
  // Stored reports may come from before the columns of weight 0 were scaled.
  const isComplete =
    !(model.free && model.roots) && reported.length === duals.length && reported.every((gamma) => gamma > 0);
  const gammas = isComplete ? reported : await estimateGammas(model, method);
  const weighted = method === 'accelerated';
  // Stored reports may lack the precision.
  const { precision, backend } = answer.report ?? {};
  const epsilon = (precision ? precision === 'single' : backend === 'webgpu') ? F32_ROUNDOFF : F64_ROUNDOFF;
  const iterate = { x: units.toModel(model, x), duals };
  const audited = await audit(model, iterate, { gammas, weighted, epsilon });
  const { stationarity, feasibility, complementarity, violations } = audited;
  // Nothing can be relative to a distance that is only rounding; the point itself is then the answer.
  const isRounding = audited.isNegligibleAt(epsilon) && audited.mismatch <= audited.distance;
  const isAnswer = isRounding && (audited.negligible || isOwnAnswer(model, gammas, epsilon));
  const residual = isAnswer ? 0 : audited.residual;
  const settings = { ...DEFAULTS, tolerance: SLACK * tolerance };
  const claim = isAnswer ? 'negligible' : residual <= settings.tolerance ? 'converged' : 'moving';
  const examiner = new Examiner({
    model,
    gammas,
    settings,
    clock: new Clock(Infinity, () => false),
    epsilon,
    isOnGpu: false,
    read: async () => iterate,
  });
  const opinion =
    claim === 'converged' ? await examiner.examine({ ...audited, spent: 0, hasLevelledOff: false }, true) : undefined;
  examiner.finisher.close();
  // No sweeps can follow to settle a mere doubt, so only a measured error counts against x.
  const finding = opinion?.finding === 'proven' || opinion?.isMeasured ? opinion.finding : 'unchallenged';
  return {
    ok: endingFor(claim, finding)?.status === 'solved',
    ...(finding !== 'unchallenged' && { errorEstimate: opinion!.error! / audited.distance }),
    residual,
    stationarity,
    feasibility,
    complementarity,
    constraints: constraints.map(({ name }, i) => ({ name, violation: violations[i] })),
  };
}
