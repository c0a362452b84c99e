import type { Check } from './judge.js';

/**
 * Among many overlapping `squares` penalties, long runs of momentum circle outwards, too slowly for the restart test to
 * see. There it is reset this often, and twice as often after each rise.
 */
const CIRCLING = { period: 12, shortest: 3 };

/**
 * Momentum on cyclic sweeps has no proof, but plain sweeps always lower the dual objective. So when it rises
 * between checks, plain sweeps follow: one, which just resets the momentum, or twice as many as the last time
 * if momentum has gained nothing since then.
 */
export class MomentumGuard {
  private previous = Infinity;
  private lowest = Infinity;
  private lowestAtLastRise = Infinity;
  private pause = 0;
  private resumeAt = 0;

  private period: number;

  constructor(mayCircle: boolean) {
    this.period = mayCircle ? CIRCLING.period : Infinity;
  }

  allows(sweep: number): boolean {
    return sweep >= this.resumeAt && (sweep + 1) % this.period !== 0;
  }

  /** `issued` counts the sweeps already queued, which may run ahead of the check. */
  observe({ dualObjective, distance, noise, leverage, iterations }: Check, issued: number): void {
    const slack = 8 * noise * leverage * distance ** 2;
    if (dualObjective > this.previous + slack && iterations > this.resumeAt) {
      this.pause = this.lowest < this.lowestAtLastRise - slack ? 1 : 2 * this.pause + 2;
      this.resumeAt = issued + this.pause;
      this.lowestAtLastRise = this.lowest;
      this.period = Math.max(Math.ceil(this.period / 2), CIRCLING.shortest);
    }
    this.previous = dualObjective;
    this.lowest = Math.min(this.lowest, dualObjective);
  }
}
