/** Measures any x and duals against the optimality conditions, in f64, whoever found them. */
import { createProximal } from '../cpu/costs/index.js';
import { createOperator } from '../cpu/operators/index.js';
import { plainWorkspace } from '../cpu/workspace.js';
import { targetOf, termsOf, type Model } from '../problem/model.js';
import { norm } from '../base/vectors.js';
import { setOffset, setWidth } from '../problem/scaling.js';
import { sweepWork } from '../problem/work.js';
import type { Iterate } from '../solver/report.js';
import { createAssessor, type Assessment } from './residual.js';
import { CpuBackend } from '../cpu/backend.js';
import { buildFast } from '../cpu/simd/workspace.js';

export interface Audit extends Assessment {
  /** ‖x − point + Σ Aᵢᵀyᵢ‖, and the same over δ. */
  mismatch: number;
  stationarity: number;
  violations: number[];
  penaltyValues: number[];
  answer: Iterate;
  /** Whether δ is lost in rounding of this size. */
  isNegligibleAt(epsilon: number): boolean;
}

export interface AuditOptions {
  gammas: readonly number[];
  /** Whether the gammas are for normalised rows. */
  weighted: boolean;
  /** The unit roundoff of the arithmetic that found the answer. */
  epsilon?: number;
  /** Makes an interior point look like a sweep's: no duals on slack rows, and x within a last set on x itself. */
  tidy?: boolean;
}

/** The audit's few products do not repay mapping a memory below this much work. */
const PLAIN_WORK = 2e4;
/** Duals up to this many times δ are excused the f64 rounding that they amplify. */
const MOST_LEVERAGE = 1e10;

/** Any share of γ y tests the same condition. One far longer than the data would round A x away, except in a box. */
function dualShares(model: Model, { x, duals }: Iterate, { gammas, weighted }: AuditOptions): number[] {
  const size = norm(x) + norm(model.point);
  return termsOf(model).map((term, i) => {
    const { weights } = term;
    const pull = gammas[i] * duals[i].reduce((sum, y, row) => sum + y * y * ((weighted && weights?.[row]) || 1), 0);
    return targetOf(term).kind === 'box' ? 1 : Math.min(1, (4 * size) / Math.sqrt(pull)) || 1;
  });
}

function tidy(backend: CpuBackend, { constraints, point }: Model, { x, duals }: Iterate, shares: number[]): void {
  const last = backend.terms[constraints.length - 1];
  if (last && constraints.at(-1)?.operator.kind === 'identity') {
    last.z.set(x);
    last.target.project(last.z, last.p, last);
    x.set(last.p);
  }
  backend.start(point, duals);
  backend.displace(x.map((value, j) => value - point[j]));
  backend.probe(shares, (i, z, p) => z.forEach((value, row) => value === p[row] && (duals[i][row] = 0)));
}

export async function audit(model: Model, answer: Iterate, options: AuditOptions): Promise<Audit> {
  const { point } = model;
  const { gammas, weighted } = options;
  const work = sweepWork(model);
  const backend = await buildFast(work > PLAIN_WORK ? work : 0, (workspace) => new CpuBackend(model, workspace));
  backend.setSteps(gammas, weighted);
  const shares = dualShares(model, answer, options);
  if (options.tidy) tidy(backend, model, answer, shares);
  backend.start(point, answer.duals);
  const { displacement: implied } = await backend.read();
  const displacement = answer.x.map((value, j) => value - point[j]);
  backend.displace(displacement);
  backend.probe(shares);
  const measures = await backend.measure();
  const { free } = model;
  if (free) {
    // There the duals must cancel, wherever x is.
    measures.free = { imbalance: norm(implied.map((value, j) => value * free[j])), distance: 0 };
    free.forEach((isFree, j) => isFree && (implied[j] = displacement[j]));
  }
  const assessment = createAssessor(model, gammas, options.epsilon ?? backend.epsilon)(measures);
  const precise = createAssessor(model, gammas, backend.epsilon)(measures);
  const excused = 4 * backend.epsilon * Math.min(assessment.leverage, MOST_LEVERAGE);
  const mismatch = norm(implied.map((value, j) => value - displacement[j]));
  const relative = mismatch === 0 ? 0 : mismatch / Math.max(precise.distance, norm(implied));
  const stationarity = Math.max(Math.max(relative, precise.imbalance) - excused, 0);
  const complementarity = Math.max(precise.complementarity - 32 * excused * (1 + norm(point) / precise.scale), 0);
  const feasibility = assessment.negligible ? precise.feasibility : assessment.feasibility;
  const [violations, penaltyValues] = [await backend.violations(), backend.penaltyValues()];
  backend.destroy();
  return {
    ...precise,
    residual: Math.max(feasibility, complementarity, stationarity),
    feasibility,
    complementarity,
    stationarity,
    mismatch,
    violations,
    penaltyValues,
    answer: { x: answer.x, duals: answer.duals },
    isNegligibleAt: (epsilon) => createAssessor(model, gammas, epsilon)(measures).negligible,
  };
}

/** Each penalty's cost at x, for a backend that cannot tell. */
export async function penaltyValuesAt(model: Model, x: Float64Array): Promise<number[]> {
  if (model.penalties.length === 0) return [];
  const alone = { ...model, constraints: [] };
  const backend = await buildFast(sweepWork(alone), (workspace) => new CpuBackend(alone, workspace));
  backend.start(x);
  const values = backend.penaltyValues();
  backend.destroy();
  return values;
}

const ROUNDING = 64 * Number.EPSILON;

/** Whether the point meets every constraint, and no penalty pulls it, as far as arithmetic with this roundoff can matter. */
export function isOwnAnswer(model: Model, gammas: readonly number[], epsilon: number): boolean {
  const { point } = model;
  const size = norm(point);
  // Coarser rounding is harmless only where the sets are wide enough to show that no detail drowned in it.
  const widths = model.constraints.map(({ set }, i) => setWidth(set) / Math.sqrt(gammas[i])).filter(Boolean);
  const isWide = widths.length > 0 && widths.every((width) => size <= 100 * width);
  const rounding = Math.max(ROUNDING, isWide ? 4 * epsilon : 0);
  return termsOf(model).every((term, index) => {
    const [z, p] = [0, 1].map(() => new Float64Array(term.operator.rows));
    createOperator(term.operator, plainWorkspace).apply(point, z);
    createProximal(term, plainWorkspace).project(z, p, {
      steps: Float64Array.of(gammas[index]),
      costScale: model.costScale,
    });
    const shift = z.reduce((sum, value, i) => sum + (value - p[i]) ** 2 / (term.weights?.[i] ?? 1), 0);
    return (
      Math.sqrt(shift / gammas[index]) <= rounding * size + (ROUNDING * setOffset(term)) / Math.sqrt(gammas[index])
    );
  });
}
