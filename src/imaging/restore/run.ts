/** One call of a job: its time limit and progress, and the sum of its tiles' reports. */
import { Clock } from '../../base/clock.js';
import {
  BackendError,
  project,
  verify,
  type Problem,
  type Projector,
  type Report,
  type Verification,
} from '../../index.js';
import type { Restored, RestoreOptions } from './options.js';
import type { Setup, Workshop } from './workshop.js';

/** A kept problem is compared closely with its picture. */
const KEPT_TOLERANCE = 1e-3;
/** At the usual tolerance, x may still move by this share of the job's change while the sweeps grow by a factor e. */
const USUAL_DRIFT = 0.5;
/** Checks are spaced here this many times. After that the solver spaces them, which lets it tell a stall. */
const SPACED_CHECKS = 8;
/** Previews come at most this often, and take at most this share of the time. */
const PREVIEWS = { seconds: 0.1, share: 0.2 };

/** How a job's problem is brought to its end. */
export interface Ending {
  /** The job's default. More sweeps then gain nothing visible. */
  tolerance: number;
  /** Sweeps before the first check. */
  sweeps: number;
  /** A move of x that is too short to matter. */
  leastDistance: number;
}

/** One tile's work on one projector. */
export class Task {
  sweeps = 0;

  /** `expected` is about how many sweeps it will take. */
  constructor(
    readonly projector: Projector,
    private readonly run: Run,
    private readonly expected: number,
    private readonly show: () => Promise<void>,
  ) {}

  private get limits(): { signal?: AbortSignal; timeLimit: number } {
    return { signal: this.run.options.signal, timeLimit: Math.max(this.run.clock.secondsLeft(), 0) };
  }

  private get sweepsLeft(): number {
    return (this.run.options.maxIterations ?? 1e6) - this.sweeps;
  }

  private tell(sweeps: number): void {
    this.run.tell(1 - Math.exp((-2 * sweeps) / this.expected));
  }

  async advance(count: number): Promise<void> {
    this.sweeps += await this.projector.advance(Math.min(count, this.sweepsLeft), this.limits);
    this.tell(this.sweeps);
    await this.run.preview(this.show);
  }

  async converge({ tolerance: usual, sweeps, leastDistance }: Ending): Promise<Report> {
    const { options } = this.run;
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
      await this.run.preview(this.show);
    }
  }

  /** Keeps, verifies or finishes the problem, where that was asked for. */
  async close({ problem: stated, rounds }: Setup, report: Report): Promise<Report> {
    const [{ projector, run }, { keepProblem, finisher, verify: verifies }] = [this, this.run.options];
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
      const { device, method, threads } = run.options;
      const options = {
        ...this.limits,
        backend: report.backend,
        device,
        method,
        threads,
        finisher,
        tolerance: report.tolerance,
      };
      answer = await project(problem, { ...options, warmStart: rounds && iterate.duals });
      await projector.load({ point: answer.x });
    }
    if (keepProblem) run.problem = problem;
    if (verifies) run.addVerification(await verify(problem, answer));
    return answer.report;
  }
}

export class Run {
  readonly warnings: string[] = [];
  readonly clock: Clock;
  problem?: Problem;
  /** Each tile's ending. `share` is the part of the tile that is its own. */
  private endings: { report: Report; share: number; scene: number }[] = [];
  private verification?: Verification;
  private readonly progress = { done: 0, share: 0, told: 0 };
  private nextPreviewAt = 0;
  private wasCut = false;
  private usable = true;

  constructor(readonly options: RestoreOptions) {
    this.clock = new Clock(options.timeLimit ?? Infinity, () => options.signal?.aborted === true);
  }

  get strength(): number {
    return this.options.strength ?? 1;
  }

  /** `part` is how much of the present tile is done. */
  tell(part: number): void {
    const { progress } = this;
    const done = Math.min(progress.done + part * progress.share, 1);
    if (done > progress.told) this.options.onProgress?.((progress.told = done));
  }

  async preview(show: () => Promise<void>): Promise<void> {
    const began = this.clock.seconds();
    if (!this.options.onPreview || began < this.nextPreviewAt) return;
    await show();
    this.nextPreviewAt = began + Math.max(PREVIEWS.seconds, (this.clock.seconds() - began) / PREVIEWS.share);
  }

  /**
   * Does a tile's work, which is this share of the job, and again on the CPU in f64 where f32 or WebGPU fails it. Returns
   * nothing once the time is up or the signal has fired, unless there is no report yet.
   */
  async attempt(
    workshop: Workshop,
    share: number,
    work: () => Promise<Report | undefined>,
  ): Promise<Report | undefined> {
    const { progress } = this;
    [progress.done, progress.share] = [progress.done + progress.share, share];
    if (this.hasReport && this.clock.interruption()) return void (this.wasCut = true);
    try {
      const report = await work();
      const isRounded = report?.status === 'precision-limit' && report.precision === 'single';
      if (!isRounded || !workshop.relieve(`${report.adapter.name} reached f32's limit; the CPU finished in f64`))
        return report;
    } catch (error) {
      const isGpuFault = error instanceof BackendError && workshop.device !== undefined;
      if (!isGpuFault || !workshop.relieve(`WebGPU failed, so the CPU took over: ${error.message}`)) throw error;
    }
    return work();
  }

  record(report: Report, share: number, backendReason: string, scene = 0): void {
    this.endings.push({ report: { ...report, backendReason }, share, scene });
  }

  /** For scenes that are restored again. */
  forget(scenes: number[]): void {
    this.endings = this.endings.filter(({ scene }) => !scenes.includes(scene));
  }

  /** Given a reason, the result is worse than the input. */
  condemn(reason?: string): void {
    if (reason === undefined) return;
    if (this.usable) this.warnings.push(reason);
    this.usable = false;
  }

  /** Whether the time limit or the signal stopped some tile. */
  get wasStopped(): boolean {
    return this.wasCut || this.endings.some(({ report }) => ['time-limit', 'aborted'].includes(report.status));
  }

  get hasReport(): boolean {
    return this.endings.length > 0;
  }

  addVerification(verification: Verification): void {
    if (!(verification.residual < (this.verification?.residual ?? -1))) this.verification = verification;
  }

  conclude(): Pick<Restored, 'status' | 'report' | 'warnings' | 'usable' | 'problem' | 'verification'> {
    const { endings, problem, verification, warnings, clock } = this;
    const rank = ({ status, residual }: Report): number => (status === 'solved' ? Math.min(residual, 1) : 2);
    const sum = (of: (report: Report, share: number) => number): number =>
      endings.reduce((total, { report, share }) => total + of(report, share), 0);
    const report = {
      ...endings.reduce((worst, each) => (rank(each.report) > rank(worst.report) ? each : worst)).report,
      distance: Math.sqrt(sum(({ distance }, share) => share * distance ** 2)),
      objective: sum(({ objective }, share) => share * objective),
      setupSeconds: sum(({ setupSeconds }) => setupSeconds),
      iterations: endings.reduce((most, each) => Math.max(most, each.report.iterations), 0),
      seconds: clock.seconds(),
    };
    if (this.wasCut && report.status === 'solved') report.status = clock.interruption()!;
    if (this.wasCut)
      report.message = `Stopped (${report.status}) before every part of the picture was restored; the rest is as it came.`;
    [this.progress.done, this.progress.share] = [1, 0];
    this.tell(0);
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
