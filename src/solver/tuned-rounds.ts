/**
 * Rounds of one sweep, for a model with no weights at all. They are a primal–dual method, whose speed rests on the
 * provisional weight: it is best where x and the duals have equally far to go. So after each stretch of sweeps the weight
 * moves halfway to the one at which they went equally far, as in PDLP (Applegate and others, 2021).
 */
import { termsOf, type Model } from '../problem/model.js';
import type { Backend, Measures, State } from './backend.js';
import type { Holder } from './holder.js';
import { FixedRounds } from './rounds.js';

/** A stretch is this share of the sweeps so far, and a whole number of checks. */
const STRETCH = { share: 1 / 3, least: 16 };
/** The weight stays within this factor of its first value, so that f32 can follow. */
const WIDEST_CHANGE = 1e6;

export class TunedRounds extends FixedRounds {
  override readonly checkInterval = STRETCH.least;
  /** A chain would see the duals at the inner backend's scale. */
  override readonly hold = undefined;
  /** The inner backend's costs, and its duals, are the model's times this. */
  private gain = 1;
  private gammas: readonly number[] = [];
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

  private async retune(): Promise<void> {
    const [{ earlier, gammas }, now] = [this, await this.read()];
    [this.earlier, this.stretchEnd] = [now, this.taken + Math.max(STRETCH.least, STRETCH.share * this.taken)];
    if (!earlier) return;
    const moved = now.displacement.reduce((sum, value, j) => sum + (value - earlier.displacement[j]) ** 2, 0);
    const pulled = termsOf(this.model).reduce(
      (total, { weights }, i) =>
        total + gammas[i] * now.duals[i].reduce((sum, y, row) => sum + (weights?.[row] ?? 1) * (y - earlier.duals[i][row]) ** 2, 0),
      0,
    );
    if (!(moved > 0 && pulled > 0)) return;
    const best = Math.sqrt(moved / pulled);
    this.gain = Math.min(Math.max(Math.sqrt(this.gain * best), 1 / WIDEST_CHANGE), WIDEST_CHANGE);
    this.inner.setCostScale(this.gain * this.model.costScale);
    this.goOn(undefined, now.duals.map((y) => y.map((value) => value * this.gain)));
  }

  override sweep(accelerate: boolean): void {
    this.taken++;
    this.isAtCheck = false;
    super.sweep(accelerate);
  }

  override async measure(withValues?: boolean): Promise<Measures> {
    const [{ gain }, measures] = [this, await super.measure(withValues)];
    this.isAtCheck = true;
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
