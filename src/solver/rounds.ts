/**
 * Sweeps for a model with weights of 0. A round holds x near a centre, which then moves to x while the duals are kept:
 * the proximal point method. With one sweep a round it is a primal–dual method whose duals are updated in turn.
 * Nothing but sums leaves the backend. The point stays where it is, and the centre is point + shift.
 *
 * The inner backend's costs and duals are the model's times `gain`, so a higher gain is a looser hold. An entry that has
 * a weight gives the share `gain` of its hold to the point, and only the rest to the last x.
 */
import type { Model } from '../problem/model.js';
import { Arithmetic } from './arithmetic.js';
import type { Backend, Measures, State } from './backend.js';
import { Balance } from './balance.js';
import type { Held, Holder } from './holder.js';
import { Wrapper } from './wrapper.js';

/** The holder's sums for the squared imbalance, and for the squared distance over the entries that have weights. */
const [IMBALANCE, DISTANCE] = [1, 7];
/** Exact rounds never raise the imbalance. Rough ones can diverge, so they double in length when it rises this much. */
const SETBACK = 2;
/** Tuned rounds are checked no more often than this. */
const CHECK_INTERVAL = 16;

/** 1 for each entry that has a weight, once rounds are open on mixed weights. */
export const weighedIn = (holder: Holder): Held => holder.scratch('weighed', holder.point.length);

export class Rounds extends Wrapper implements Backend {
  readonly checkInterval: number;
  readonly beforeSweep: Backend['beforeSweep'];
  private readonly vectors: Arithmetic;
  private readonly shift: Held;
  /** Absent where no entry has a weight. */
  private readonly weighed?: Held;
  private readonly balance?: Balance;
  private gain = 1;
  private length = 0;
  private sweeps = 0;
  private lowest = Infinity;
  private isDrifting = false;

  /** With a `fixedLength`, a round starts out as that many sweeps and the gain stays 1. */
  constructor(
    inner: Backend,
    private readonly holder: Holder,
    private readonly model: Model,
    private readonly fixedLength?: number,
  ) {
    super(inner);
    this.checkInterval = Math.max(inner.checkInterval, fixedLength ?? CHECK_INTERVAL);
    this.vectors = new Arithmetic(holder);
    this.shift = this.vectors.likeX('shift');
    if (!model.isAllFree) {
      this.weighed = weighedIn(holder);
      holder.write(this.weighed, new Float32Array(model.free!));
      this.vectors.patch(this.weighed, this.weighed, 0, -1, 1);
    }
    const balance = (this.balance = fixedLength ? undefined : new Balance(holder, model, inner.epsilon));
    this.beforeSweep = balance && (() => (balance.isDue ? this.retune(balance) : undefined));
  }

  /** A chain sees the duals without the gain. */
  async hold(): Promise<Holder> {
    const dual = (term: number): Held => {
      const held = this.holder.dual(term);
      return { ...held, unit: held.unit / this.gain };
    };
    return Object.create(this.holder, { dual: { value: dual } });
  }

  override setSteps(gammas: readonly number[], weighted: boolean): void {
    this.inner.setSteps(gammas, weighted);
    this.balance?.setSteps((weighted && this.inner.splitRows?.(gammas)) || gammas, weighted);
  }

  start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep', from?: 'point' | Float64Array): void {
    const { inner, holder, vectors, balance, shift } = this;
    const goesOn = balance !== undefined && duals === 'keep';
    [this.length, this.lowest] = [this.fixedLength ?? 1, Infinity];
    balance?.restart(goesOn || typeof from === 'object');
    if (goesOn && from !== 'point') vectors.x(shift);
    if (!goesOn && this.gain !== 1) inner.setCostScale(this.model.costScale);
    inner.start(point, duals);
    [this.gain, this.sweeps, this.isDrifting] = [goesOn ? this.gain : 1, 0, false];
    if (typeof from === 'object')
      holder.write(
        shift,
        from.map((value) => value / shift.unit),
      );
    else if (!goesOn || from === 'point') return void vectors.fill(shift, 0);
    // That x is a better centre than the point.
    this.centerFor(shift, vectors.add(shift, 1, holder.point, -1));
    vectors.add(holder.displacement, 1, shift, 1);
    inner.mark();
  }

  /** out ← where the centre would move to from this displacement. */
  private centerFor(out: Held, displacement: Held): void {
    const { vectors, weighed, gain } = this;
    if (out !== displacement) vectors.copy(out, displacement);
    if (weighed) vectors.multiply(out, out, weighed, -gain, 1);
  }

  private async retune(balance: Balance): Promise<void> {
    const gain = await balance.nextGain(this.gain);
    if (gain === this.gain) return;
    const [{ vectors, shift, holder }, factor] = [this, gain / this.gain];
    balance.scaleDuals(factor);
    this.inner.setCostScale(gain * this.model.costScale);
    [this.gain, this.lowest, this.sweeps] = [gain, Infinity, 0];
    // A new round starts at x, and the duals pull from there as much harder.
    const pull = vectors.add(vectors.likeX('guide'), 0, holder.displacement, factor, shift, -factor);
    this.centerFor(shift, holder.displacement);
    vectors.add(holder.displacement, 0, shift, 1, pull, 1);
  }

  /** Moves the centre, and recomputes x from the duals. */
  private resetCenter(): void {
    const { vectors, shift, holder } = this;
    this.centerFor(shift, holder.displacement);
    this.inner.refresh();
    vectors.add(holder.displacement, 1, shift, 1);
    [this.sweeps, this.isDrifting] = [0, false];
  }

  sweep(accelerate: boolean): void {
    if (this.sweeps >= this.length) {
      if (this.isDrifting) this.resetCenter();
      else this.holder.recenter(this.shift, this.weighed, this.gain);
      this.sweeps = 0;
    }
    // Momentum cannot cross a move of the centre.
    this.inner.sweep(accelerate && this.sweeps > 0);
    this.sweeps++;
    this.balance?.count();
  }

  /** It is put off until the centre moves. */
  refresh(): void {
    this.isDrifting = true;
  }

  mark(): void {
    this.inner.mark();
  }

  async measure(withValues?: boolean): Promise<Measures> {
    const { holder, vectors, weighed, gain } = this;
    const work = vectors.likeX('guide');
    if (weighed) holder.dot(DISTANCE, vectors.multiply(work, holder.displacement, weighed), work);
    // What the centre would move by is what the optimality conditions lack.
    vectors.add(work, weighed ? -gain : 0, holder.displacement, 1, this.shift, -1);
    holder.dot(IMBALANCE, work, work);
    const measures = await this.inner.measure(withValues);
    const [move, distance] = [IMBALANCE, DISTANCE].map((sum) => work.unit * Math.sqrt(holder.sums[sum]));
    const isRising = move > SETBACK * Math.max(this.lowest, 16 * this.epsilon * measures.length);
    if (isRising) this.length *= 2;
    this.lowest = isRising ? move : Math.min(this.lowest, move);
    return {
      ...measures,
      free: { imbalance: move / gain, distance: weighed ? distance : 0 },
      terms: measures.terms.map(({ shiftSquared, gap, dualSquared, cost, value }) => {
        return { shiftSquared, gap: gap / gain, dualSquared: dualSquared / gain ** 2, cost: cost / gain, value };
      }),
    };
  }

  async read(withDuals?: boolean): Promise<State> {
    const [{ gain }, { displacement, duals }] = [this, await this.inner.read(withDuals)];
    for (const y of gain === 1 ? [] : duals) for (let i = 0; i < y.length; i++) y[i] /= gain;
    return { displacement, duals };
  }
}
