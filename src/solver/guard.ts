import type { Check } from './stopping.js';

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

  allows(sweep: number): boolean {
    return sweep >= this.resumeAt;
  }

  /** `issued` counts the sweeps already queued, which may run ahead of the check. */
  observe({ dualObjective, distance, noise, leverage, iterations }: Check, issued: number): void {
    const slack = 8 * noise * leverage * distance ** 2;
    if (dualObjective > this.previous + slack && iterations > this.resumeAt) {
      this.pause = this.lowest < this.lowestAtLastRise - slack ? 1 : 2 * this.pause + 2;
      this.resumeAt = issued + this.pause;
      this.lowestAtLastRise = this.lowest;
    }
    this.previous = dualObjective;
    this.lowest = Math.min(this.lowest, dualObjective);
  }
}
