/**
 * The proximal point method for a model with no weights at all, on a fixed schedule. After each round of sweeps the
 * centre moves to x, and on past it with momentum; the duals are kept. Unlike proximal.ts it never looks at a round,
 * so nothing leaves the backend between checks. The point stays where it is, and the centre is point + shift.
 */
import { Arithmetic } from './arithmetic.js';
import type { Backend, Measures, State } from './backend.js';
import type { Held, Holder } from './holder.js';
import { Wrapper } from './wrapper.js';

/** The holder's sum for the squared imbalance. */
const IMBALANCE = 1;
const MOST_MOMENTUM = 0.5;

export class FixedRounds extends Wrapper implements Backend {
  private readonly vectors: Arithmetic;
  private readonly shift: Held;
  /** The displacement at the end of the last round. */
  private readonly previous: Held;
  private readonly pull: Held;
  private sweeps = 0;
  private streak = 0;
  private isDrifting = false;

  /** A round is `checkInterval` sweeps. */
  constructor(
    inner: Backend,
    private readonly holder: Holder,
    readonly checkInterval: number,
  ) {
    super(inner);
    this.vectors = new Arithmetic(holder);
    [this.shift, this.previous, this.pull] = ['shift', 'previous', 'pull'].map((name) => this.vectors.likeX(name));
  }

  async hold(): Promise<Holder> {
    return this.holder;
  }

  start(point?: Float64Array, duals?: readonly Float64Array[] | 'keep'): void {
    this.inner.start(point, duals);
    for (const each of [this.shift, this.previous]) this.vectors.fill(each, 0);
    [this.sweeps, this.streak, this.isDrifting] = [0, 0, false];
  }

  /** x − centre, which is −Σ Aᵢᵀyᵢ. */
  private findPull(): Held {
    return this.vectors.add(this.pull, 0, this.holder.displacement, 1, this.shift, -1);
  }

  private moveCenter(accelerate: boolean): void {
    const { vectors, shift, previous, pull } = this;
    const { displacement } = this.holder;
    const beta = accelerate ? Math.min(this.streak / (this.streak + 3), MOST_MOMENTUM) : 0;
    if (!this.isDrifting) this.findPull();
    vectors.add(shift, 0, displacement, 1 + beta, previous, -beta);
    vectors.copy(previous, displacement);
    if (this.isDrifting) this.inner.refresh();
    vectors.add(displacement, Number(this.isDrifting), shift, 1, pull, Number(!this.isDrifting));
    [this.sweeps, this.streak, this.isDrifting] = [0, this.streak + 1, false];
  }

  sweep(accelerate: boolean): void {
    if (this.sweeps === this.checkInterval) this.moveCenter(accelerate);
    // The sweeps' own momentum cannot cross a move of the centre.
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
    const { holder, pull } = this;
    holder.dot(IMBALANCE, this.findPull(), pull);
    const measures = await this.inner.measure(withValues);
    return { ...measures, free: { imbalance: pull.unit * Math.sqrt(holder.sums[IMBALANCE]), distance: 0 } };
  }

  read(withDuals?: boolean): Promise<State> {
    return this.inner.read(withDuals);
  }
}
