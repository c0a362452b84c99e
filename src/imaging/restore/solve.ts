/** One tile's work on one projector. */
import { project, verify, type Problem, type Projector, type Report } from '../../index.js';
import type { Piece } from '../frames/frame.js';
import type { Margins } from '../tiles.js';
import type { Outcome } from './outcome.js';
import type { Progress } from './progress.js';
import type { Setup } from './solvers.js';

/** A kept problem is compared closely with its picture. */
const KEPT_TOLERANCE = 1e-3;
/** At the usual tolerance, x may still move by this share of the job's change while the sweeps grow by a factor e. */
const USUAL_DRIFT = 0.5;
/** Checks are spaced here this many times. After that the solver spaces them, which lets it tell a stall. */
const SPACED_CHECKS = 8;

/** How a job's problem is brought to its end. */
export interface Ending {
  /** The job's default. More sweeps then gain nothing visible. */
  tolerance: number;
  /** Sweeps before the first check. */
  sweeps: number;
  /** A move of x that is too short to matter. */
  leastDistance: number;
}

/** A pass that only drafts gives no report. `margins` are those that x has, where they are not the region's. */
export interface TileResult {
  x: Piece;
  report?: Report;
  margins?: Margins;
}

export interface Surroundings {
  progress: Progress;
  outcome: Pick<Outcome<unknown>, 'problem' | 'addVerification'>;
  /** About how many sweeps it will take. */
  expected: number;
  /** Where x is read to. */
  x: Piece;
  show(): Promise<void>;
}

export class Solve {
  sweeps = 0;

  constructor(
    readonly projector: Projector,
    private readonly setup: Setup,
    private readonly around: Surroundings,
  ) {}

  private get limits(): { signal?: AbortSignal; timeLimit: number } {
    const { options, clock } = this.around.progress;
    return { signal: options.signal, timeLimit: Math.max(clock.secondsLeft(), 0) };
  }

  private get sweepsLeft(): number {
    return (this.around.progress.options.maxIterations ?? 1e6) - this.sweeps;
  }

  private tell(sweeps: number): void {
    this.around.progress.tell(1 - Math.exp((-2 * sweeps) / this.around.expected));
  }

  private preview(): Promise<void> {
    const { progress, x, show } = this.around;
    return progress.preview(() => this.projector.read(x).then(show));
  }

  async advance(count: number): Promise<void> {
    this.sweeps += await this.projector.advance(Math.min(count, this.sweepsLeft), this.limits);
    this.tell(this.sweeps);
    await this.preview();
  }

  async converge({ tolerance: usual, sweeps, leastDistance }: Ending): Promise<Report> {
    const { options } = this.around.progress;
    const tolerance = options.tolerance ?? (options.keepProblem ? KEPT_TOLERANCE : usual);
    const history: Report['history'] = [];
    for (let check = 1, first = this.sweeps, setupSeconds = 0; ; check++) {
      const before = this.sweeps;
      const checkEvery = check === 1 ? sweeps : Math.ceil(Math.max(sweeps, before - first) / 2);
      const report = await this.projector.converge({
        ...this.limits,
        tolerance,
        drift: (USUAL_DRIFT * tolerance) / usual,
        leastDistance,
        checkEvery,
        maxIterations: Math.min(check < SPACED_CHECKS ? checkEvery : Infinity, this.sweepsLeft),
        history: options.history,
        onProgress: ({ iterations }) => this.tell(before + iterations),
      });
      this.sweeps += report.iterations;
      setupSeconds += report.setupSeconds;
      history.push(...(report.history ?? []).map((each) => ({ ...each, iterations: before + each.iterations })));
      if (report.status !== 'max-iterations' || this.sweepsLeft <= 0)
        return { ...report, iterations: this.sweeps, setupSeconds, ...(options.history && { history }) };
      await this.preview();
    }
  }

  /** Reads x. A draft has no report. */
  async finish(report?: Report): Promise<TileResult> {
    const closed = report && (await this.close(report));
    return { report: closed, x: await this.projector.read(this.around.x) };
  }

  /** Keeps, verifies or finishes the problem, where that was asked for. */
  private async close(report: Report): Promise<Report> {
    const [{ projector }, { problem: stated, rounds }, { progress, outcome }] = [this, this.setup, this.around];
    const { keepProblem, finisher, verify: verifies, device, method, threads } = progress.options;
    if (!keepProblem && !verifies && finisher !== 'always') return report;
    const { point, constraints, penalties, ...iterate } = await projector.snapshot();
    const problem: Problem = {
      version: 1,
      ...stated,
      point: { data: point, shape: stated.shape! },
      constraints: stated.constraints.map((term, i) => ({ ...term, set: { ...term.set, ...constraints[i] } })),
      penalties: stated.penalties?.map((term, i) => ({
        ...term,
        cost: { ...term.cost, ...penalties[i] } as typeof term.cost,
      })),
    };
    let answer = { ...iterate, report };
    // A kept projection is solved again as `project` would solve it, so that both give the very same picture.
    if ((finisher === 'always' || (keepProblem && !rounds)) && report.status === 'solved') {
      const { backend, tolerance } = report;
      const options = { ...this.limits, backend, device, method, threads, finisher, tolerance };
      answer = await project(problem, { ...options, warmStart: rounds && iterate.duals });
      await projector.load({ point: answer.x });
    }
    if (keepProblem) outcome.problem = problem;
    if (verifies) outcome.addVerification(await verify(problem, answer));
    return answer.report;
  }
}
