/** Runs one stage of a job over every tile of every scene. The next tile is cut and uploaded while this one runs. */
import { nextTask } from '../../base/pacer.js';
import { product } from '../../base/vectors.js';
import type { Frame, Piece, Region } from '../frames/frame.js';
import { channelsOf, type Form, type View } from '../layout.js';
import { NO_MARGINS, ownShare, widened, type Tile } from '../tiles.js';
import type { Solved, Stage, Survey } from './recipe.js';
import { Task, type Run } from './run.js';
import type { Setup, Workshop } from './workshop.js';

interface Cuts {
  pieces: Piece[];
  needsWork: boolean;
  /** The device that they were cut for. */
  workplace: string;
}

/** A scene's number, place and survey, and its tiles. */
export interface Tiled<Found> {
  scene: number;
  view: View;
  found: Found;
  tiles: Tile[];
}

export function formOf({ view, tile, margins }: Region): Form {
  return { shape: [...widened(tile, margins).slice(-view.rank), ...view.shape.slice(view.rank)], rank: view.rank };
}

export class Tiling<Found extends Survey> {
  constructor(
    private readonly frame: Frame,
    private readonly workshop: Workshop,
    private readonly run: Run,
    private readonly holesOnly: boolean,
    private readonly showPreview: () => void,
  ) {}

  private lengthOf(region: Region): number {
    return product(widened(region.tile, region.margins)) * channelsOf(region.view);
  }

  /** Two sets of pieces take turns. */
  private cut(stage: Stage<Found>, found: Found, region: Region, turn: number): Cuts {
    const { frame, workshop } = this;
    const [length, { device }] = [this.lengthOf(region), workshop];
    let needsWork = true;
    const pieces = stage.cutsFor(found).map((cut, k) => {
      const name = `cut ${k} ${device ? turn % 2 : 0}`;
      const piece = workshop.piece(frame.device || !device ? name : 'x', length, frame.device !== undefined);
      frame.crop(region, cut, piece);
      if ('mapState' in piece) return piece;
      if (k === 0 && stage.needsWork) needsWork = stage.needsWork(piece);
      if (!device) return piece;
      const buffer = workshop.piece(name, length, true) as GPUBuffer;
      device.queue.writeBuffer(buffer, 0, piece as Float32Array<ArrayBuffer>);
      return buffer;
    });
    return { pieces, needsWork, workplace: workshop.reason };
  }

  /** The tile's picture. */
  private async read({ projector }: Task, region: Region, { rician }: Found): Promise<Piece> {
    const piece = await projector.read(
      this.workshop.piece('x', this.lengthOf(region), this.frame.device !== undefined),
    );
    if (rician) this.frame.unbias(piece, this.lengthOf(region), rician);
    return piece;
  }

  /** `share` is the stage's, of the whole job. */
  async runStage(stage: Stage<Found>, scenes: Tiled<Found>[], share: number): Promise<Solved<Found>[]> {
    const { frame, workshop, run, holesOnly } = this;
    const regions = scenes.flatMap(({ tiles, ...scene }) =>
      tiles.map((tile) => ({ ...scene, tile, margins: stage.marginsOf?.(scene.view, tile) ?? NO_MARGINS })),
    );
    const solved: Solved<Found>[] = [];
    let ahead: Cuts | undefined;
    for (const [turn, whole] of regions.entries()) {
      const [{ found, scene }, form] = [whole, formOf(whole)];
      const merging = {
        into: stage.into,
        low: found.range[0] ?? -Infinity,
        high: found.range[1] ?? Infinity,
        holesOnly,
      };
      let [region, task, ready] = [whole, undefined as Task | undefined, ahead];
      ahead = undefined;
      const open = async (setup: Setup): Promise<Task> =>
        new Task(await workshop.projectorFor(setup), run, stage.sweeps, async () => {
          frame.merge(region, await this.read(task!, region, found), { ...merging, into: 'preview' });
          this.showPreview();
        });
      const report = await run.attempt(workshop, share / regions.length, async () => {
        const { pieces, needsWork } =
          ready?.workplace === workshop.reason ? ready : this.cut(stage, found, whole, turn);
        [region, task, ready] = [whole, undefined, undefined];
        if (!needsWork && (run.hasReport || stage.into === 'draft' || turn + 1 < regions.length)) return undefined;
        let setup = stage.setUp(form, found, whole.margins);
        task = await open(setup);
        const working = stage.work(task, pieces, found, { run, form });
        if (workshop.device && turn + 1 < regions.length) {
          // By the next task the device has work, and the host would only wait for it.
          await Promise.race([working, nextTask()]);
          ahead = this.cut(stage, regions[turn + 1].found, regions[turn + 1], turn + 1);
        }
        let last = await working;
        if (last && run.options.keepProblem && stage.narrow && whole.margins.flat().some(Boolean)) {
          [task, setup, last] = await stage.narrow(task, whole, found, { run, open });
          region = { ...whole, margins: NO_MARGINS };
        }
        return last && task.close(setup, last);
      });
      if (report) {
        run.record(report, ownShare(whole.tile), workshop.reason, scene);
        solved.push({ found, report, share: ownShare(whole.tile) });
      }
      const piece = workshop.piece('x', this.lengthOf(region), frame.device !== undefined);
      if (task) await this.read(task, region, found);
      else frame.crop(region, holesOnly ? stage.cutsFor(found).at(-1)! : { from: 'input', outside: 'scene' }, piece);
      frame.merge(region, piece, task ? merging : { ...merging, low: -Infinity, high: Infinity });
      if (!run.options.onPreview || turn + 1 === regions.length) continue;
      frame.merge(region, piece, { ...merging, into: 'preview' });
      await run.preview(async () => this.showPreview());
    }
    return solved;
  }
}
