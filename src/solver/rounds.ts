/**
 * The proximal point method for a model with no weights at all, on a fixed schedule. After each round of sweeps the
 * centre moves to x, and the duals are kept. Unlike proximal.ts it never looks at a round, so nothing leaves the
 * backend between checks. The point stays where it is, and the centre is point + shift.
 */
import { Arithmetic } from './arithmetic.js';
import type { Backend, Measures, State } from './backend.js';
import type { Held, Holder } from './holder.js';
import { Wrapper } from './wrapper.js';

/** The holder's sum for the squared imbalance. */
const IMBALANCE = 1;
/** Exact rounds never raise the imbalance. Rough ones can diverge, so they double in length when it rises this much. */
const SETBACK = 2;

export class FixedRounds extends Wrapper implements Backend {
  readonly checkInterval: number;
  readonly hold: Backend['hold'] = async () => this.holder;
  private readonly vectors: Arithmetic;
  private readonly shift: Held;
  private length = 0;
  private sweeps = 0;
  private lowest = Infinity;
  private isDrifting = false;

  /** A round starts out as `shortest` sweeps. */
  constructor(
    inner: Backend,
    private readonly holder: Holder,
    private readonly shortest: number,
  ) {
    super(inner);
    this.checkInterval = Math.max(inner.checkInterval, shortest);
    this.vectors = new Arithmetic(holder);
    this.shift = this.vectors.likeX('shift');
  }

  start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep'): void {
    this.inner.start(point, duals);
    this.vectors.fill(this.shift, 0);
    [this.length, this.sweeps, this.lowest, this.isDrifting] = [this.shortest, 0, Infinity, false];
  }

  /** Starts a round at the present x, from these duals. */
  protected goOn(point: Float64Array | undefined, duals: readonly Float64Array[] | 'keep'): void {
    const { vectors, shift, holder } = this;
    vectors.x(shift);
    this.inner.start(point, duals);
    vectors.add(shift, 1, holder.point, -1);
    vectors.add(holder.displacement, 1, shift, 1);
    this.inner.mark();
    [this.length, this.sweeps, this.lowest, this.isDrifting] = [this.length || this.shortest, 0, Infinity, false];
  }

  /** x − centre is −Σ Aᵢᵀyᵢ, so x moves as far as the centre does. */
  private moveCenter(): void {
    const { vectors, shift } = this;
    const { displacement } = this.holder;
    if (this.isDrifting) {
      vectors.copy(shift, displacement);
      this.inner.refresh();
      vectors.add(displacement, 1, shift, 1);
    } else {
      this.holder.recenter(shift);
    }
    [this.sweeps, this.isDrifting] = [0, false];
  }

  sweep(accelerate: boolean): void {
    if (this.sweeps >= this.length) this.moveCenter();
    // Momentum cannot cross a move of the centre.
    this.inner.sweep(accelerate && this.sweeps > 0);
    this.sweeps++;
  }

  /** It is put off until the centre moves. */
  refresh(): void {
    this.isDrifting = true;
  }

  mark(): void {
    this.inner.mark();
  }

  async measure(withValues?: boolean): Promise<Measures> {
    const { holder, vectors } = this;
    const pull = vectors.add(vectors.likeX('guide'), 0, holder.displacement, 1, this.shift, -1);
    holder.dot(IMBALANCE, pull, pull);
    const measures = await this.inner.measure(withValues);
    const imbalance = pull.unit * Math.sqrt(holder.sums[IMBALANCE]);
    const isRising = imbalance > SETBACK * Math.max(this.lowest, 16 * this.epsilon * measures.length);
    if (isRising) this.length *= 2;
    this.lowest = isRising ? imbalance : Math.min(this.lowest, imbalance);
    return { ...measures, free: { imbalance, distance: 0 } };
  }

  read(withDuals?: boolean): Promise<State> {
    return this.inner.read(withDuals);
  }
}
