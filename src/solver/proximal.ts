/**
 * Sweeps for a model in which some weights are 0. Each round holds those entries near a centre with a provisional weight; then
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

  /** Kept duals go on from the last x, which is a better start than the point. */
  start(point = this.point, duals?: readonly Float64Array[] | 'keep'): void {
    const { free } = this.model;
    const { latest } = this;
    this.point = point;
    this.center = duals === 'keep' ? point.map((value, j) => (free![j] ? latest[j] : value)) : point;
    this.previous = this.marked = this.latest = this.center;
    [this.sweeps, this.streak, this.seen] = [0, 0, undefined];
    [this.accuracy, this.lowest, this.setbacks] = [ROUND_ACCURACY, Infinity, 0];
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
    if (!isDone) return;
    // Exact rounds never raise the imbalance, so one that does not fall calls for more exact rounds.
    if (move < this.lowest) [this.lowest, this.setbacks] = [move, 0];
    else if (++this.setbacks >= MOST_SETBACKS)
      [this.accuracy, this.lowest, this.setbacks, this.streak] = [this.accuracy / 2, move, 0, 0];
    this.moveCenter(u);
  }

  private moveCenter(u: Float64Array): void {
    const { latest: x, previous, point, model } = this;
    const free = model.free!;
    // The centre runs on past x with Nesterov's momentum, until a round turns against that.
    let agreement = 0;
    for (let j = 0; j < x.length; j++) if (free[j]) agreement += u[j] * (x[j] - previous[j]);
    this.streak = this.accelerates && agreement > 0 ? this.streak + 1 : 0;
    const beta = Math.max(this.streak - 1, 0) / (this.streak + 2);
    this.center = x.map((value, j) => (free[j] ? value + beta * (value - previous[j]) : point[j]));
    [this.previous, this.sweeps] = [x, 0];
    this.inner.start(this.center, 'keep');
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
    const { latest: x, marked, point } = this;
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
      free: { imbalance: Math.sqrt(imbalance), distance: Math.sqrt(held) },
    };
  }

  async read(withDuals?: boolean): Promise<State> {
    const { center, point } = this;
    const { displacement, duals } = await this.inner.read(withDuals);
    return {
      displacement: displacement.map((value, j) => value + (center[j] - point[j])),
      duals,
    };
  }
}
