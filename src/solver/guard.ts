import type { Check } from './stopping.js';

/**
 * Momentum on cyclic sweeps has no proof, but plain sweeps always lower the dual objective. So when it rises
 * between checks, momentum is suspended, each time for longer.
 */
export class MomentumGuard {
  private lowest = Infinity;
  private pause = 0;
  private resumeAt = 0;

  allows(sweep: number): boolean {
    return sweep >= this.resumeAt;
  }

  /** `issued` counts the sweeps already queued, which may run ahead of the check. */
  observe({ dualObjective, distance, noise, leverage, iterations }: Check, issued: number): void {
    const slack = 8 * noise * leverage * distance ** 2;
    if (dualObjective > this.lowest + slack && iterations > this.resumeAt) {
      this.pause = Math.max(4, 2 * this.pause);
      this.resumeAt = issued + this.pause;
    }
    this.lowest = Math.min(this.lowest, dualObjective);
  }
}
