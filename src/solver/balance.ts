/**
 * Tunes the gain of rounds.ts. A primal–dual method is fastest where x and the duals have equally far to go. So after each
 * stretch of sweeps the gain moves towards the one at which they went equally far, as in PDLP (Applegate and others, 2021).
 */
import { clamp } from '../base/vectors.js';
import { termsOf, type Model } from '../problem/model.js';
import { Arithmetic } from './arithmetic.js';
import type { Followed, Held, Holder } from './holder.js';

/** A stretch is this share of the sweeps so far, and a multiple of the least, or of `warm` after a warm start. */
const STRETCH = { share: 1 / 3, least: 2, warm: 32 };
/** The gain moves this share of the way, as a power. PDLP takes a half, which is slow to correct a poor first guess. */
const BOLDNESS = 0.7;
/** It aims a little low. x then swings less, and its objective falls sooner. */
const CAUTION = 0.8;
/** The gain stays within this factor of 1, so that f32 can follow. */
const WIDEST_CHANGE = 1e6;
/** The share of the arithmetic's digits that x and the duals may cost each other. */
const LEEWAY = 1 / 3;
/** The holder's sums: the squares of x and of the duals' pull, and of how far each went. */
const SUMS = { x: 3, moved: 4, pull: 5, turned: 6 };

export class Balance {
  private readonly vectors: Arithmetic;
  private readonly rootWeights: (Held | undefined)[];
  private gammas: readonly number[] = [];
  private isWeighted = false;
  private taken = 0;
  private stretchEnd = 0;
  private shortest = STRETCH.least;

  constructor(
    private readonly holder: Holder,
    private readonly model: Model,
    private readonly epsilon: number,
  ) {
    this.vectors = new Arithmetic(holder);
    this.rootWeights = termsOf(model).map(({ weights }, i) => {
      const held = weights && holder.scratch(`root weights ${i}`, weights.length);
      if (held) holder.write(held, weights.map(Math.sqrt));
      return held;
    });
  }

  setSteps(gammas: readonly number[], isWeighted: boolean): void {
    [this.gammas, this.isWeighted] = [gammas, isWeighted];
  }

  /** A warm start is near its end, where the first few moves say nothing of the way that is left. */
  restart(isWarm: boolean): void {
    [this.taken, this.stretchEnd, this.shortest] = [0, 0, isWarm ? STRETCH.warm : STRETCH.least];
  }

  count(): void {
    this.taken++;
  }

  get isDue(): boolean {
    return this.taken >= this.stretchEnd;
  }

  scaleDuals(factor: number): void {
    this.gammas.forEach((_, i) => this.vectors.add(this.holder.dual(i), 0, this.holder.dual(i), factor));
  }

  private followed(name: string, now: Held, weight: number, roots?: Held): Followed {
    return { now, earlier: this.holder.scratch(`earlier ${name}`, now.length, now.unit), weight, roots };
  }

  /** Ends a stretch. */
  async nextGain(gain: number): Promise<number> {
    const { holder, vectors, taken, model } = this;
    const [{ share }, least] = [STRETCH, this.shortest];
    this.stretchEnd = taken + least * Math.max(1, Math.ceil((share * taken) / least));
    const { unit } = holder.point;
    const duals = this.gammas.map((gamma, i) => {
      const dual = holder.dual(i);
      return this.followed(
        `dual ${i}`,
        dual,
        gamma * (dual.unit / unit) ** 2,
        this.isWeighted ? this.rootWeights[i] : undefined,
      );
    });
    holder.follow(SUMS.x, [this.followed('x', vectors.x(vectors.likeX('guide')), 1)], 1);
    holder.follow(SUMS.pull, duals, gain);
    if (taken === 0 || duals.length === 0) return gain;
    await holder.fetchSums?.();
    const { sums } = holder;
    const [best, even] = [sums[SUMS.moved] / sums[SUMS.turned], sums[SUMS.x] / sums[SUMS.pull]].map(
      (ratio) => gain * Math.sqrt(ratio),
    );
    if (!(best > 0 && best < Infinity)) return gain;
    // Each of x and the duals is rounded at the size of the other, so neither may get far the larger.
    const leeway = this.epsilon ** -LEEWAY;
    const wanted = clamp(
      gain * ((CAUTION * best) / gain) ** BOLDNESS,
      Math.min(even / leeway, gain),
      Math.max(even * leeway, gain),
    );
    // An entry cannot give the point more than all of its hold.
    return clamp(wanted, 1 / WIDEST_CHANGE, model.isAllFree ? WIDEST_CHANGE : 1);
  }
}
