/**
 * Looks for a ray along which the cost falls without end. With a weight on every entry, the recession problem's answer
 * is the steepest such ray, and 0 where there is none. truth/rays.ts decides whether it is a proof.
 */
import { maxAbs } from '../base/vectors.js';
import type { Model, Posed } from '../problem/model.js';
import { box } from '../problem/sets.js';
import { posedOf, units } from '../problem/weights.js';
import type { Outcome } from '../solver/judge.js';
import { cutAt, CUTS } from './candidates.js';
import type { SolveContext } from './context.js';
import { EXACTNESS, recessionProblem, slopeOfRay } from './truth/rays.js';

/** On the edge of a curved cone a ray's zeros are neared only slowly. Entries below this share are then held at 0. */
const FAINT = 0.05;

/** Every other cost has a least value. */
export const mayBeUnbounded = ({ free, penalties }: Model): boolean =>
  free !== undefined && penalties.some(({ cost }) => cost.kind === 'linear');

export class RaySearch {
  /** Set once it is known that no ray will be found. */
  isOver = false;
  private found?: Outcome['unboundedness'];

  constructor(private readonly context: SolveContext & Required<Pick<SolveContext, 'solveAside'>>) {}

  /** A ray counts only from a feasible x, so this gives one, or the proof that there is none. Each solve may take `sweeps`. */
  async seek(sweeps: number): Promise<Pick<Outcome, 'unboundedness' | 'infeasibility' | 'answer'> | undefined> {
    const { model, settings, solveAside } = this.context;
    if (!(this.found ??= await this.findRay(sweeps))) return undefined;
    const posed = posedOf(model);
    const constraints = posed.constraints.filter(({ soft }) => !soft);
    const { status, x, infeasibility } = await solveAside(
      { ...posed, constraints, penalties: [] },
      settings.tolerance,
      sweeps,
    );
    if (status !== 'solved') return infeasibility && { infeasibility };
    const duals = model.posed.operators.map(({ rows }) => new Float64Array(rows));
    return { unboundedness: this.found, answer: { x: units.toModel(model, x), duals } };
  }

  private async findRay(sweeps: number): Promise<Outcome['unboundedness']> {
    const { model, solveAside } = this.context;
    const recession = recessionProblem(posedOf(model));
    const weights = (model.roots ?? Float64Array.of(1)).map((root) => root ** 2 / model.costScale);
    const { status, x } = await solveAside({ ...recession, weights }, EXACTNESS / 100, sweeps);
    const found = await this.prove(recession, x);
    this.isOver = !found && status !== 'max-iterations';
    if (found || this.isOver) return found;

    const kept = this.cut(x, FAINT);
    const [lower, upper] = [-1, 1].map((sign) => kept.map((value) => value && sign * Infinity));
    const held = recession.constraints.at(-1)!;
    const constraints = [...recession.constraints, { ...held, set: box(x.length, lower, upper) }];
    return this.prove(recession, (await solveAside({ ...recession, weights, constraints }, EXACTNESS / 100, sweeps)).x);
  }

  private cut(x: Float64Array, share: number): Float64Array {
    const sizes = units.toModel(this.context.model, x).map(Math.abs);
    return cutAt(x, share * maxAbs(sizes), (j) => sizes[j]);
  }

  private async prove(recession: Posed, x: Float64Array): Promise<Outcome['unboundedness']> {
    for (const share of maxAbs(x) > 0 ? CUTS : []) {
      const kept = this.cut(x, share);
      const largest = maxAbs(kept);
      const ray = kept.map((value) => value / largest);
      const slope = await slopeOfRay(recession, ray);
      if (slope !== undefined) return { ray: Array.from(ray), slope };
    }
    return undefined;
  }
}
