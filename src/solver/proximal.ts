/**
 * Sweeps for a model with free entries. Each round holds those entries near a centre with a provisional weight; then
 * the centre moves to x and the duals are kept. That is the proximal point method, with rounds of sweeps for its steps.
 * To the scheduler this is just another backend, whose point stays where it was.
 */
import { type Model } from '../problem/model.js';
import type { Backend, Measures, State } from './backend.js';
import { Wrapper } from './wrapper.js';

/** Sweeps between looks at whether a round is over. */
const LOOK_INTERVAL = 8;
/** A round is over when the sweeps' residual is this share of the move that the centre would make. At 0.3 some diverge. */
const ROUND_ACCURACY = 0.07;
/** Rounds without progress after which that share is halved. */
const MOST_SETBACKS = 6;
/** The provisional weight falls by this factor after a round of one look, and rises after a round of this many. */
const REBALANCE = { factor: 1.5, looks: 4 };
/** It stays within this factor of its first value, so that f32 can follow. */
const WIDEST_CHANGE = 1e6;

export class ProximalBackend extends Wrapper implements Backend {
  readonly checkInterval = LOOK_INTERVAL;
  private point: Float64Array;
  private center: Float64Array;
  /** x at the end of the last round, and at the last mark. */
  private previous: Float64Array;
  private marked: Float64Array;
  private latest: Float64Array;
  private gammas: readonly number[] = [];
  private accelerates = false;
  /** The inner backend's costs, and its duals, are the model's times this. */
  private gain = 1;
  private sweeps = 0;
  private streak = 0;
  private accuracy = ROUND_ACCURACY;
  private lowest = Infinity;
  private setbacks = 0;
  /** The inner backend's figures, while no sweep has outdated them. */
  private seen?: { measures: Measures; u: Float64Array };

  constructor(
    inner: Backend,
    private readonly model: Model,
  ) {
    super(inner);
    this.point = this.center = this.previous = this.marked = this.latest = model.point;
  }

  override setSteps(gammas: readonly number[], weighted: boolean): void {
    [this.gammas, this.accelerates] = [gammas, weighted];
    this.inner.setSteps(gammas, weighted);
  }

  override setCostScale(scale: number): void {
    this.inner.setCostScale(this.gain * scale);
  }

  /** Kept duals go on from the last x, which is a better start than the point. */
  start(point = this.point, duals?: readonly Float64Array[] | 'keep'): void {
    const { free, costScale } = this.model;
    const { latest } = this;
    this.point = point;
    this.center = duals === 'keep' ? point.map((value, j) => (free![j] ? latest[j] : value)) : point;
    this.previous = this.marked = this.latest = this.center;
    if (duals !== 'keep') this.gain = 1;
    [this.sweeps, this.streak, this.seen] = [0, 0, undefined];
    [this.accuracy, this.lowest, this.setbacks] = [ROUND_ACCURACY, Infinity, 0];
    this.setCostScale(costScale);
    this.inner.start(this.center, duals);
  }

  private async look(): Promise<{ measures: Measures; u: Float64Array }> {
    if (this.seen) return this.seen;
    const [measures, { displacement: u }] = await Promise.all([this.inner.measure(), this.inner.read(false)]);
    this.latest = u.map((value, j) => value + this.center[j]);
    return (this.seen = { measures, u });
  }

  beforeSweep(): Promise<void> | undefined {
    return this.sweeps > 0 && this.sweeps % LOOK_INTERVAL === 0 ? this.endRoundIfDone() : undefined;
  }

  private async endRoundIfDone(): Promise<void> {
    const { measures, u } = await this.look();
    const unfinished = Math.sqrt(measures.terms.reduce((sum, term, i) => sum + term.shiftSquared / this.gammas[i], 0));
    const move = Math.sqrt(u.reduce((sum, value, j) => sum + this.model.free![j] * value * value, 0));
    const isDone = unfinished <= this.accuracy * move + 4 * this.epsilon * measures.length;
    const isLong = this.sweeps >= REBALANCE.looks * LOOK_INTERVAL;
    // A lower provisional weight lets the centre move further in a round, and makes the round's own problem harder.
    let factor = 1;
    if (this.model.isAllFree && isLong && this.gain > 1 / WIDEST_CHANGE) factor = 1 / REBALANCE.factor;
    if (this.model.isAllFree && isDone && this.sweeps === LOOK_INTERVAL && this.gain < WIDEST_CHANGE)
      factor = REBALANCE.factor;
    if (!isDone) return;
    // Exact rounds never raise the imbalance, so one that does not fall calls for more exact rounds.
    const imbalance = move / this.gain;
    if (imbalance < this.lowest) [this.lowest, this.setbacks] = [imbalance, 0];
    else if (++this.setbacks >= MOST_SETBACKS)
      [this.accuracy, this.lowest, this.setbacks, this.streak] = [this.accuracy / 2, imbalance, 0, 0];
    await this.moveCenter(u, factor);
  }

  private async moveCenter(u: Float64Array, factor: number): Promise<void> {
    const { latest: x, previous, point, model } = this;
    const free = model.free!;
    // The centre runs on past x with Nesterov's momentum, until a round turns against that.
    let agreement = 0;
    for (let j = 0; j < x.length; j++) if (free[j]) agreement += u[j] * (x[j] - previous[j]);
    this.streak = this.accelerates && agreement > 0 ? this.streak + 1 : 0;
    const beta = Math.max(this.streak - 1, 0) / (this.streak + 2);
    this.center = x.map((value, j) => (free[j] ? value + beta * (value - previous[j]) : point[j]));
    [this.previous, this.sweeps] = [x, 0];

    if (factor === 1) return this.inner.start(this.center, 'keep');
    const { duals } = await this.inner.read();
    this.gain *= factor;
    this.streak = 0;
    this.setCostScale(model.costScale);
    this.inner.start(
      this.center,
      duals.map((y) => y.map((value) => value * factor)),
    );
  }

  sweep(accelerate: boolean): void {
    this.sweeps++;
    this.seen = undefined;
    this.inner.sweep(accelerate);
  }

  /** Every round starts afresh from the duals. */
  refresh(): void {}

  mark(): void {
    this.marked = this.latest;
  }

  async measure(): Promise<Measures> {
    const { measures, u } = await this.look();
    const { latest: x, marked, point, gain } = this;
    let [distance, moved, imbalance, held] = [0, 0, 0, 0];
    for (let j = 0; j < x.length; j++) {
      distance += (x[j] - point[j]) ** 2;
      moved += (x[j] - marked[j]) ** 2;
      if (this.model.free![j]) imbalance += u[j] ** 2;
      else held += u[j] ** 2;
    }
    return {
      ...measures,
      distance: Math.sqrt(distance),
      moved: Math.sqrt(moved),
      free: { imbalance: Math.sqrt(imbalance) / gain, distance: Math.sqrt(held) },
      terms: measures.terms.map(({ shiftSquared, gap, dualSquared, cost, value }) => {
        return { shiftSquared, gap: gap / gain, dualSquared: dualSquared / gain ** 2, cost: cost / gain, value };
      }),
    };
  }

  async read(withDuals?: boolean): Promise<State> {
    const { center, point, gain } = this;
    const { displacement, duals } = await this.inner.read(withDuals);
    return {
      displacement: displacement.map((value, j) => value + (center[j] - point[j])),
      duals: duals.map((y) => y.map((value) => value / gain)),
    };
  }
}
