/** What one call's tiles came to: their reports, and the warnings. */
import type { Clock } from '../../base/clock.js';
import type { Problem, Report, Verification } from '../../index.js';
import type { Restored } from './options.js';

/** One tile's ending. `share` is the part of the tile that is its own. */
export interface Ended<Found> {
  found: Found;
  report: Report;
  share: number;
}

const isDone = ({ status }: Report): boolean => status === 'solved' || status === 'unchecked';

export class Outcome<Found> {
  readonly warnings: string[] = [];
  tiles: Ended<Found>[] = [];
  problem?: Problem;
  /** Whether the time limit or the signal left some tile as it came. */
  wasCut = false;
  private verification?: Verification;
  private usable = true;

  constructor(readonly strength: number) {}

  /** Given a reason, the result is worse than the input. */
  condemn(reason?: string): void {
    if (reason === undefined) return;
    if (this.usable) this.warnings.push(reason);
    this.usable = false;
  }

  /** Whether the time limit or the signal stopped some tile. */
  get wasStopped(): boolean {
    return this.wasCut || this.tiles.some(({ report }) => ['time-limit', 'aborted'].includes(report.status));
  }

  addVerification(verification: Verification): void {
    if (!(verification.residual < (this.verification?.residual ?? -1))) this.verification = verification;
  }

  sumUp(clock: Clock): Pick<Restored, 'status' | 'report' | 'warnings' | 'usable' | 'problem' | 'verification'> {
    const { tiles, problem, verification, warnings } = this;
    const rank = (report: Report): number => (isDone(report) ? Math.min(report.residual, 1) : 2);
    const sum = (of: (report: Report, share: number) => number): number =>
      tiles.reduce((total, { report, share }) => total + of(report, share), 0);
    const report = {
      ...tiles.reduce((worst, each) => (rank(each.report) > rank(worst.report) ? each : worst)).report,
      distance: Math.sqrt(sum(({ distance }, share) => share * distance ** 2)),
      objective: sum(({ objective }, share) => share * objective),
      setupSeconds: sum(({ setupSeconds }) => setupSeconds),
      iterations: tiles.reduce((most, each) => Math.max(most, each.report.iterations), 0),
      seconds: clock.seconds(),
    };
    if (this.wasCut && isDone(report)) report.status = clock.interruption()!;
    if (this.wasCut)
      report.message = `Stopped (${report.status}) before every part of the picture was restored; the rest is as it came.`;
    return {
      status: report.status,
      report,
      warnings,
      usable: this.usable,
      ...(problem && { problem }),
      ...(verification && { verification }),
    };
  }
}
