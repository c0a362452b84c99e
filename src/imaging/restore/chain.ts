/** Runs a job's chain of problems over scenes and tiles, within one time limit, and adds up their reports. */
import { describe, suggest } from '../../base/messages.js';
import { createProjector, ProblemError, project, verify } from '../../index.js';
import type { Problem, Projector, ProjectOptions, Report, Result, Verification } from '../../index.js';
import { product } from '../../base/vectors.js';
import { Clock } from '../../base/clock.js';
import { readOptions } from '../../solver/options.js';
import { variationOf, type Layout, type Scene } from '../layout.js';
import type { Choices, Picture, Range } from '../picture.js';
import { addTile, ownShare, tilesOf, type Tile } from '../tiles.js';

const SOLVER_OPTIONS = [
  'backend',
  'device',
  'method',
  'tolerance',
  'maxIterations',
  'timeLimit',
  'signal',
  'finisher',
  'history',
  'threads',
] as const;

export interface RestoreOptions extends Pick<ProjectOptions, (typeof SOLVER_OPTIONS)[number]> {
  /** Above 1 is smoother, and below 1 keeps more detail and noise. Default 1. */
  strength?: number;
  /** Default: 0 to 1 when the input lies there, else open. */
  range?: Range;
  /** A letter for each axis, such as `YXS` or `TZCYX`. Default: from the shape. */
  axes?: string;
  /** Called now and then with the share of the work that is done. */
  onProgress?: (done: number) => void;
  /** Also returns the last problem, which solves to the picture. The picture is then not tiled. */
  keepProblem?: boolean;
  /** Also verifies the last problem of each tile. */
  verify?: boolean;
  /** About the most values in a tile. */
  tileValues?: number;
}

export interface Restored extends Picture {
  status: Report['status'];
  /** That of the last problem, and of the worst tile; its sweeps, distance and times cover the whole chain. */
  report: Report;
  /** `totalVariation` and `dataRadius` are those that the result has. */
  chosen: Choices & { strength: number };
  warnings: string[];
  problem?: Problem;
  verification?: Verification;
}

/** The last problem's default tolerance. A picture gains under 0.02 dB from more, but a kept problem is compared closely. */
const TOLERANCE = { picture: 2e-2, kept: 1e-3 };
/** A tile's vectors then take about 100 MB on the CPU. A GPU wants more work at a time. */
const TILE_VALUES = { cpu: 300_000, gpu: 1_500_000, volume: 1_000_000 };
/** A kept problem holds eight weights for each value, and is solved whole. */
export const MOST_KEPT_VALUES = 2 ** 23;
/** The share of a tile's work that is left for its last problem, as progress is told. */
const LAST_SHARE = 0.4;

const LOOSEST = 0.5;

const apart = (a: Float64Array, b: Float64Array): number =>
  Math.sqrt(a.reduce((sum, value, i) => sum + (value - b[i]) ** 2, 0));

export function checkAmount(value: unknown, field: string): void {
  if (value !== undefined && !(Number.isFinite(value) && (value as number) >= 0)) {
    throw new ProblemError(field, `must be a finite number, 0 or more, not ${describe(value)}`);
  }
}

/** One tile's work. */
export interface Task {
  tile: Tile;
  /** Runs `work` with a projector for the problem. */
  withProjector<T>(problem: Problem, work: (rounds: Rounds) => Promise<T>): Promise<T>;
  /** Solves the last problem to the tolerance, from the duals of rounds on the same terms, or from those given. */
  solve(problem: Problem, start?: Rounds | Float64Array[]): Promise<Result>;
}

export interface Rounds {
  projector: Projector;
  /** `count` times: moves the point to x, and sweeps from the kept duals. */
  run(x: Float64Array, count: number, sweeps: number): Promise<Float64Array>;
  /** One more round, from where the last one ended, that also gives the duals. */
  withDuals(sweeps: number): Promise<Result>;
}

export class Chain {
  readonly strength: number;
  readonly warnings: string[] = [];
  readonly clock: Clock;
  private readonly solver: ProjectOptions;
  private report?: Report;
  private verification?: Verification;
  private problem?: Problem;
  private sums = { distanceSquared: 0, objective: 0, setupSeconds: 0, sweeps: 0 };
  private done = 0;
  private told = 0;
  private wasCut = false;

  /** `own` lists the job's further options. */
  constructor(
    private readonly options: RestoreOptions,
    own: string[],
  ) {
    const known = [
      ...SOLVER_OPTIONS,
      'strength',
      'range',
      'axes',
      'onProgress',
      'keepProblem',
      'verify',
      'tileValues',
      ...own,
    ];
    const unknown = Object.entries(options).find(([key, value]) => value !== undefined && !known.includes(key));
    if (unknown) throw new ProblemError(unknown[0], `unknown option; ${suggest(unknown[0], known)}`);
    for (const key of ['strength', 'tileValues', 'noise']) checkAmount(Object(options)[key], key);
    this.solver = Object.fromEntries(SOLVER_OPTIONS.map((key) => [key, options[key]]));
    this.solver.tolerance ??= options.keepProblem ? TOLERANCE.kept : TOLERANCE.picture;
    this.clock = new Clock(readOptions(this.solver).timeLimit, () => options.signal?.aborted === true);
    this.strength = options.strength ?? 1;
  }

  /** The solver's options, with the time that is left. */
  get settings(): ProjectOptions {
    return { ...this.solver, timeLimit: Math.max(this.clock.secondsLeft(), 0) };
  }

  /**
   * Restores a scene, which is one of `count`. `sweeps` is about how many its rounds take. Once the time is up or the
   * signal has fired, tiles keep what `fallBack` gives.
   */
  async overTiles(
    scene: Pick<Scene, 'shape' | 'rank'>,
    { count, overlaps, sweeps }: { count: number; overlaps?: number[]; sweeps: number },
    work: (task: Task) => Promise<Float64Array>,
    fallBack: (tile: Tile) => Float64Array,
  ): Promise<Picture> {
    const { keepProblem, tileValues, backend } = this.options;
    if (keepProblem && (count > 1 || product(scene.shape) > MOST_KEPT_VALUES)) {
      throw new ProblemError(
        'keepProblem',
        `needs a single picture of at most ${MOST_KEPT_VALUES} values, as others are no single problem`,
      );
    }
    const usual = backend === 'webgpu' ? TILE_VALUES.gpu : scene.rank === 3 ? TILE_VALUES.volume : TILE_VALUES.cpu;
    const tiles = tilesOf(
      scene,
      overlaps ?? scene.shape.map(() => 0),
      keepProblem || !overlaps ? Infinity : (tileValues ?? usual),
    );
    const whole = { data: new Float64Array(tiles.length > 1 ? product(scene.shape) : 0), shape: scene.shape };
    for (const tile of tiles) {
      const share = 1 / (count * tiles.length);
      const isSkipped = this.report !== undefined && this.clock.interruption() !== undefined;
      this.wasCut ||= isSkipped;
      const part = isSkipped ? fallBack(tile) : await work(this.taskFor(tile, share, sweeps));
      this.tell((this.done += share));
      if (tiles.length === 1) return { data: part, shape: scene.shape };
      addTile(whole, tile, part);
    }
    return whole;
  }

  private tell(done: number): void {
    if (done > this.told) this.options.onProgress?.((this.told = Math.min(done, 1)));
  }

  private taskFor(tile: Tile, share: number, expected: number): Task {
    const { maxIterations = Infinity, tolerance = TOLERANCE.picture } = this.solver;
    const lastShare = expected > 0 ? LAST_SHARE : 1;
    let taken = 0;
    let first: Float64Array | undefined;
    // The last problem moves x only a little, and its residual is relative to that; the tolerance is meant for the whole move.
    let lastTolerance = tolerance;
    return {
      tile,
      withProjector: async (problem, work) => {
        const projector = await createProjector(problem, this.settings);
        let x: Float64Array;
        const withDuals: Rounds['withDuals'] = async (sweeps) => {
          const options = {
            warmStart: true,
            tolerance: 0,
            finisher: 'off',
            timeLimit: this.settings.timeLimit,
          } as const;
          const result = await projector.project(x, {
            ...options,
            maxIterations: Math.min(sweeps, maxIterations - taken),
          });
          taken += result.iterations;
          lastTolerance = tolerance;
          return result;
        };
        const run: Rounds['run'] = async (start, count, sweeps) => {
          x = start;
          first ??= start;
          for (let round = 0; round < count && taken < maxIterations && !this.clock.interruption(); round++) {
            const length = Math.min(sweeps, maxIterations - taken);
            const before = x;
            x = await projector.sweep(length, x, { warmStart: true, timeLimit: this.settings.timeLimit });
            lastTolerance = Math.max(
              tolerance,
              Math.min((tolerance * apart(x, first)) / apart(x, before), LOOSEST) || 0,
            );
            this.tell(this.done + share * (1 - lastShare) * Math.min((taken += length) / expected, 1));
          }
          return x;
        };
        return work({ projector, run, withDuals }).finally(() => projector.destroy());
      },
      solve: async (problem, start) => {
        const onProgress: ProjectOptions['onProgress'] = ({ residual }) =>
          this.tell(
            this.done +
              share * (1 - lastShare * Math.min(Math.max(1 - Math.log(residual) / Math.log(lastTolerance), 0), 1)),
          );
        const options = {
          ...this.settings,
          tolerance: lastTolerance,
          maxIterations: this.solver.maxIterations && maxIterations - taken,
          onProgress,
        };
        const result = await (start && 'projector' in start
          ? start.projector.project(problem.point, { ...options, warmStart: true })
          : project(problem, { ...options, warmStart: start }));
        this.record({ ...result.report, iterations: taken + result.iterations }, ownShare(tile));
        if (this.options.keepProblem) this.problem = keepCopy(problem);
        const verification = this.options.verify && (await verify(problem, result));
        if (verification && !(verification.residual < (this.verification?.residual ?? -1)))
          this.verification = verification;
        return result;
      },
    };
  }

  private record(report: Report, share: number): void {
    const { sums } = this;
    const rank = ({ status, residual }: Report): number => (status === 'solved' ? Math.min(residual, 1) : 2);
    if (!this.report || rank(report) > rank(this.report)) this.report = report;
    sums.distanceSquared += share * report.distance ** 2;
    sums.objective += share * report.objective;
    sums.setupSeconds += report.setupSeconds;
    sums.sweeps = Math.max(sums.sweeps, report.iterations);
  }

  /** `rank` says how many axes of each result are spatial. */
  conclude(
    layout: Pick<Layout, 'join'>,
    results: Picture[],
    rank: number,
    chosen: Omit<Choices, 'totalVariation'>,
  ): Restored {
    const { sums, problem, verification, warnings, strength } = this;
    const { distanceSquared, objective, setupSeconds, sweeps: iterations } = sums;
    const report = {
      ...this.report!,
      distance: Math.sqrt(distanceSquared),
      objective,
      setupSeconds,
      iterations,
      seconds: this.clock.seconds(),
    };
    if (this.wasCut && report.status === 'solved') report.status = this.clock.interruption()!;
    if (this.wasCut)
      report.message = `Stopped (${report.status}) before every part of the picture was restored; the rest is as it came.`;
    const totalVariation = results.reduce((sum, result) => sum + variationOf({ ...result, rank }), 0);
    return {
      ...layout.join(results),
      status: report.status,
      report,
      chosen: { ...chosen, totalVariation, strength },
      warnings,
      ...(problem && { problem }),
      ...(verification && { verification }),
    };
  }
}

/** The prior's weights lie in memory that it gives back. */
function keepCopy(problem: Problem): Problem {
  const penalties = problem.penalties?.map((penalty) => {
    const { cost } = penalty;
    return cost.type === 'l1' && cost.weight instanceof Float64Array
      ? { ...penalty, cost: { ...cost, weight: cost.weight.slice() } }
      : penalty;
  });
  return { version: 1, ...problem, penalties };
}

export const mean = (values: number[]): number => values.reduce((a, b) => a + b) / values.length;
