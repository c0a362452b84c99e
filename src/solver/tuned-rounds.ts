/**
 * Rounds of one sweep, for a model with no weights at all. They are a primal–dual method, whose speed rests on the
 * provisional weight: it is best where x and the duals have equally far to go. So after each stretch of sweeps the weight
 * moves halfway to the one at which they went equally far, as in PDLP (Applegate and others, 2021).
 */
import { clamp, norm } from '../base/vectors.js';
import { termsOf, type Model } from '../problem/model.js';
import type { Backend, Measures, State } from './backend.js';
import type { Holder } from './holder.js';
import { FixedRounds } from './rounds.js';

/** A stretch is this share of the sweeps so far, and a whole number of checks. */
const STRETCH = { share: 1 / 3, least: 16 };
/** The weight stays within this factor of its first value, so that f32 can follow. */
const WIDEST_CHANGE = 1e6;
/** The share of the arithmetic's digits that x and the duals may cost each other. */
const LEEWAY = 1 / 4;

export class TunedRounds extends FixedRounds {
  override readonly checkInterval = STRETCH.least;
  /** A chain would see the duals at the inner backend's scale. */
  override readonly hold = undefined;
  /** The inner backend's costs, and its duals, are the model's times this. */
  private gain = 1;
  private gammas: readonly number[] = [];
  /** ‖x‖ at the last check. */
  private size = 0;
  private taken = 0;
  private isAtCheck = true;
  private stretchEnd = 0;
  private earlier?: State;

  constructor(
    inner: Backend,
    holder: Holder,
    private readonly model: Model,
  ) {
    super(inner, holder, 1);
  }

  override setSteps(gammas: readonly number[], weighted: boolean): void {
    this.inner.setSteps(gammas, weighted);
    this.gammas = (weighted && this.inner.splitRows?.(gammas)) || gammas;
  }

  override start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep'): void {
    [this.taken, this.stretchEnd, this.earlier] = [0, 0, undefined];
    if (duals === 'keep') return this.goOn(point, duals);
    this.gain = 1;
    this.inner.setCostScale(this.model.costScale);
    super.start(point, duals);
  }

  beforeSweep(): Promise<void> | undefined {
    return this.taken >= this.stretchEnd && this.isAtCheck ? this.retune() : undefined;
  }

  /** How far these duals pull x, in all. */
  private pullOf(duals: readonly Float64Array[]): number {
    const squares = termsOf(this.model).map(
      ({ weights }, i) => this.gammas[i] * duals[i].reduce((sum, y, row) => sum + (weights?.[row] ?? 1) * y * y, 0),
    );
    return Math.sqrt(squares.reduce((a, b) => a + b, 0));
  }

  private async retune(): Promise<void> {
    const [earlier, now] = [this.earlier, await this.read()];
    [this.earlier, this.stretchEnd] = [now, this.taken + Math.max(STRETCH.least, STRETCH.share * this.taken)];
    if (!earlier) return;
    const minus = (a: Float64Array, b: Float64Array): Float64Array => a.map((value, k) => value - b[k]);
    const moved = norm(minus(now.displacement, earlier.displacement));
    const best = moved / this.pullOf(now.duals.map((y, i) => minus(y, earlier.duals[i])));
    if (!(best > 0 && best < Infinity)) return;
    // Each of x and the duals is rounded at the size of the other, so neither may get far the larger.
    const [even, leeway] = [this.size / this.pullOf(now.duals), this.epsilon ** -LEEWAY];
    const [least, most] = [Math.min(even / leeway, this.gain), Math.max(even * leeway, this.gain)];
    this.gain = clamp(clamp(Math.sqrt(this.gain * best), least, most), 1 / WIDEST_CHANGE, WIDEST_CHANGE);
    this.inner.setCostScale(this.gain * this.model.costScale);
    this.goOn(
      undefined,
      now.duals.map((y) => y.map((value) => value * this.gain)),
    );
  }

  override sweep(accelerate: boolean): void {
    this.taken++;
    this.isAtCheck = false;
    super.sweep(accelerate);
  }

  override async measure(withValues?: boolean): Promise<Measures> {
    const [{ gain }, measures] = [this, await super.measure(withValues)];
    [this.isAtCheck, this.size] = [true, measures.length];
    return {
      ...measures,
      free: { imbalance: measures.free!.imbalance / gain, distance: 0 },
      terms: measures.terms.map(({ shiftSquared, gap, dualSquared, cost, value }) => {
        return { shiftSquared, gap: gap / gain, dualSquared: dualSquared / gain ** 2, cost: cost / gain, value };
      }),
    };
  }

  override async read(withDuals?: boolean): Promise<State> {
    const [{ gain }, { displacement, duals }] = [this, await super.read(withDuals)];
    return { displacement, duals: duals.map((y) => y.map((value) => value / gain)) };
  }
}
