/** The one path that every job takes: estimate, tile, solve, blend, check. */
import { nextTask } from '../../base/pacer.js';
import { product } from '../../base/vectors.js';
import type { Report } from '../../index.js';
import type { Frame, Piece, Region } from '../frames/frame.js';
import type { Output } from '../frames/kinds.js';
import { seriesOf, variationOf } from '../layout.js';
import { formOf, NO_MARGINS, ownShare } from '../tiles.js';
import type { FrameSettings, Restored } from './options.js';
import { Outcome } from './outcome.js';
import { lengthOf } from './pieces.js';
import type { Progress } from './progress.js';
import { NeedsDouble, type Resources, type Work } from './resources.js';
import type { Pass, Restoration, Survey } from './restoration.js';
import { Solve, type TileResult } from './solve.js';

type Tiled<Found> = Region & { found: Found };

interface Cuts {
  cuts: Piece[];
  needsWork: boolean;
}

/** One try at one frame. */
export class Pipeline<Found extends Survey> {
  private readonly outcome: Outcome<Found>;
  private output?: Output;

  constructor(
    private readonly job: Restoration<Found>,
    private readonly resources: Resources<Found>,
    private readonly frame: Frame,
    private readonly options: FrameSettings,
    private readonly progress: Progress,
  ) {
    this.outcome = new Outcome(options.strength ?? 1);
    this.output = options.output;
  }

  async run(): Promise<Restored> {
    const { job, resources, frame, options, outcome, progress } = this;
    const scenes = await resources.clip.scenesFor(frame, options.estimate, (found) => this.needsCheck(found));
    const work = await resources.workFor(scenes, outcome);
    const sweeps = work.passes.reduce((total, pass) => total + pass.sweeps, 0);
    for (let due = scenes; due.length > 0; due = await this.check(due, scenes)) {
      outcome.tiles = outcome.tiles.filter(({ found }) => !due.includes(found));
      for (const pass of work.passes)
        await this.solveAndBlend(pass, this.tile(pass, due, work), pass.sweeps / sweeps, work);
    }
    const result = await this.deliver();
    const chosen = {
      range: scenes[0].range,
      totalVariation:
        result.data.length === 0 ? NaN : scenes.reduce((sum, { view }) => sum + variationOf(result.data, view), 0),
      strength: outcome.strength,
      ...job.conclude(scenes, outcome),
    };
    progress.finish();
    return { ...result, ...outcome.sumUp(progress.clock), chosen };
  }

  /** Times that help each other are taken tile by tile, so that few are held at once. */
  private tile(pass: Pass<Found>, scenes: Found[], work: Work<Found>): Tiled<Found>[] {
    const tiled = scenes.flatMap((found) => {
      const { view } = found;
      return work
        .tilesFor(pass, view)
        .map((tile, k) => ({ found, view, tile, k, margins: pass.marginsOf?.(view, tile) ?? NO_MARGINS }));
    });
    return this.job.linksTimes ? tiled.sort((a, b) => seriesOf(a.view) - seriesOf(b.view) || a.k - b.k) : tiled;
  }

  /** `share` is the pass's, of the whole job. */
  private async solveAndBlend(
    pass: Pass<Found>,
    regions: Tiled<Found>[],
    share: number,
    work: Work<Found>,
  ): Promise<void> {
    const [{ outcome, progress }, { pieces }] = [this, work];
    await work.begin(pass, regions[0]);
    let ahead: Cuts | undefined;
    for (const [turn, region] of regions.entries()) {
      const [next, hasReport] = [regions.at(turn + 1), outcome.tiles.length > 0];
      progress.nextTile(share / regions.length);
      if (hasReport && progress.clock.interruption()) return void (outcome.wasCut = true);
      const { cuts, needsWork } = ahead ?? this.cut(pass, region, turn, work);
      ahead = undefined;
      // The last tile is solved in any case where no other has left a report.
      if (!needsWork && (hasReport || next || pass !== work.passes.at(-1))) continue;
      const solving = this.solve(pass, region, cuts, work);
      if (next && pieces.travels) {
        // By the next task the device has work, and the host would only wait for it.
        await Promise.race([solving, nextTask()]);
        ahead = this.cut(pass, next, turn + 1, work);
      }
      const { x, report, margins = region.margins } = await solving;
      if (report) this.record(report, region, work);
      await this.blend({ ...region, margins }, x, work);
      if (next) await progress.preview(() => this.preview());
    }
  }

  /** Where pieces travel, two sets of them take turns. */
  private cut(pass: Pass<Found>, region: Tiled<Found>, turn: number, { pieces }: Work<Found>): Cuts {
    let needsWork = true;
    const cuts = pass.cutsFor(region.found).map((cut, k) =>
      pieces.cut(`cut ${k} ${pieces.travels ? turn % 2 : 0}`, region, cut, (values) => {
        if (k === 0 && pass.needsWork) needsWork = pass.needsWork(values);
      }),
    );
    return { cuts, needsWork };
  }

  private solve(pass: Pass<Found>, region: Tiled<Found>, cuts: Piece[], work: Work<Found>): Promise<TileResult> {
    const [{ outcome, progress }, { found }, { pieces, solvers }, form] = [this, region, work, formOf(region)];
    const open = async (setup = pass.setUp(form, found, region.margins)): Promise<Solve> => {
      const own = product(setup.problem.shape!) === lengthOf(region) ? region : { ...region, margins: NO_MARGINS };
      const x = pieces.named('x', lengthOf(own));
      await pieces.gpu?.submit();
      const show = (): Promise<void> => this.blend(own, x, work, true).then(() => this.preview());
      return new Solve(await solvers.projectorFor(setup), setup, { progress, outcome, expected: pass.sweeps, x, show });
    };
    return pass.solve({ found, region, form, cuts, strength: outcome.strength * found.easing, pieces, solvers, open });
  }

  private record(report: Report, { found, tile }: Tiled<Found>, { solvers }: Work<Found>): void {
    if (report.status === 'precision-limit' && report.precision === 'single' && this.resources.mayGoDouble)
      throw new NeedsDouble(`${report.adapter.name} reached f32's limit; the CPU finished in f64`);
    this.outcome.tiles.push({
      found,
      report: { ...report, backendReason: solvers.choice.reason },
      share: ownShare(tile),
    });
  }

  private blend(region: Tiled<Found>, x: Piece, { pieces }: Work<Found>, isPreview = false): Promise<void> {
    const [{ range, rician }, holesOnly] = [region.found, this.job.fillsHoles === true];
    return pieces.blend(region, x, {
      low: range[0] ?? -Infinity,
      high: range[1] ?? Infinity,
      holesOnly,
      rician,
      isPreview,
    });
  }

  private needsCheck(found: Found): boolean {
    return this.job.needsCheck?.(found, this.outcome.strength, this.frame.deviceBytes > 0) === true;
  }

  /** Returns the scenes that the job wants to restore again. */
  private async check(restored: Found[], all: Found[]): Promise<Found[]> {
    const { job, frame, outcome, resources } = this;
    const due = restored.filter((found) => this.needsCheck(found));
    if (due.length === 0 || outcome.wasStopped) return [];
    const again = await resources.clip.oversee(async () => {
      const [input, result] = await Promise.all([frame.fetch('input'), frame.fetch('result')]);
      return due.filter((found) =>
        job.check!({ ...found.view, ...input }, { ...found.view, ...result }, found, outcome),
      );
    });
    return again?.length && job.linksTimes ? all : (again ?? []);
  }

  private async deliver(isPreview = false): Promise<Pick<Restored, 'data' | 'shape' | 'output'>> {
    const { frame, resources } = this;
    const result = { ...(await frame.deliver(this.output, isPreview)), shape: [...resources.shape] };
    this.output ??= result.output;
    return result;
  }

  private async preview(): Promise<void> {
    this.options.onPreview!(await this.deliver(true));
  }
}
