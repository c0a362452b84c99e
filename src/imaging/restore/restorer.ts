/** Restores one frame after another with one set-up. */
import { checkKeys } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { LIMITS, ProblemError } from '../../index.js';
import { checkValues } from '../arrays.js';
import { isOnDevice, type Frame, type Image, type Surface } from '../frames/frame.js';
import { openFrame } from '../frames/open.js';
import { extremesOf, usualAxes, variationOf, viewsOf, type View } from '../layout.js';
import type { Range } from '../picture.js';
import { NO_MARGINS, tilesOf, type Tile } from '../tiles.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import type { Kind, Recipe, Solved, Stage, Survey } from './recipe.js';
import { Run } from './run.js';
import { formOf, Tiling, type Tiled } from './tiling.js';
import { scaleFor, Workshop } from './workshop.js';

/** A tile's vectors then take about 100 MB on the CPU. A GPU wants more work at a time, and a volume's overlaps cost more. */
const TILE_VALUES = { cpu: 450_000, gpu: 3_300_000, volume: 1_000_000 };
/** A kept problem holds a dozen weights for each value, and is solved whole. */
const MOST_KEPT_VALUES = 2 ** 23;

const FRAME_OPTIONS = [
  'strength',
  'output',
  'shape',
  'signal',
  'timeLimit',
  'tolerance',
  'maxIterations',
  'onProgress',
  'onPreview',
] as const;

/** The options that may change from one frame to the next. */
export interface FrameOptions extends Pick<RestoreOptions, (typeof FRAME_OPTIONS)[number]> {
  /** Estimates the noise and the range from this frame. Default: only from the first of each size. */
  estimate?: boolean;
}

export interface Restorer {
  /** Calls run one after another. */
  restore(image: Image, options?: FrameOptions): Promise<Restored>;
  /** Frees its memory, once the calls so far have ended. */
  destroy(): void;
}

/** f32 rounds a scene's detail where its values are this many times their spread: the first by 0.02%, and the second by 1%. */
const OFFSET = { noticed: 1e3, ruinous: 4e4 };

function checkPrecision(surveys: Survey[], workshop: Workshop, run: Run): void {
  const offset = surveys.reduce((most, { low, high, spread }) => Math.max(most, Math.max(-low, high) / spread), 0);
  if (offset > OFFSET.noticed && workshop.isSingle)
    workshop.relieve('the values vary too little for f32, so the CPU works in f64');
  if (offset > OFFSET.ruinous && workshop.isSingle)
    run.condemn('its values vary too little for single precision; subtract their mean, or use --backend cpu');
}

type Surveyed<Found> = Omit<Tiled<Found>, 'tiles'>;

export class OpenRestorer<Options extends RestoreOptions, Found extends Survey> implements Restorer {
  private queue: Promise<unknown> = Promise.resolve();
  private isDestroyed = false;
  private readonly recipe: Recipe<Found>;
  private frame?: Frame;
  private views: View[] = [];
  private mask?: Uint8Array;
  /** As the first frame showed them: the views, or their parts. */
  private scenes?: Surveyed<Found>[];
  private workshop?: Workshop;

  constructor(
    kind: Kind<Options, Found>,
    private readonly options: Options,
    private readonly servesSeries = true,
  ) {
    checkOptions(options, kind.options);
    this.recipe = kind.recipeFor(options);
  }

  async restore(image: Image, given: FrameOptions = {}): Promise<Restored> {
    const { estimate, ...changes } = given;
    const fixed = Object.keys(changes).find((key) => key in this.options && !FRAME_OPTIONS.includes(key as never));
    if (fixed) throw new ProblemError(fixed, 'is fixed when the restorer is created');
    checkKeys(given, [...FRAME_OPTIONS, 'estimate']);
    checkOptions(changes, []);
    if (this.isDestroyed) throw new Error('this restorer was destroyed');
    const options = {
      ...this.options,
      ...Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined)),
    };
    const result = this.queue.then(() => this.restoreNow(image, new Run(options), estimate));
    this.queue = result.catch(() => {});
    return result;
  }

  destroy(): void {
    this.isDestroyed = true;
    this.queue = this.queue.then(() => this.release());
  }

  private release(): void {
    this.frame?.destroy();
    this.workshop?.destroy();
    this.frame = this.workshop = this.scenes = undefined;
  }

  private async admit(image: Image, { options }: Run): Promise<Frame> {
    if (!this.frame?.suits(image, options.shape)) {
      this.release();
      const frame = await openFrame(image, options, 'image');
      const axes = String(options.axes ?? frame.axes ?? usualAxes(frame.shape)).toUpperCase();
      this.views = viewsOf(frame.shape, axes, this.recipe.apart?.(axes));
      this.mask = this.recipe.maskFor?.(image, frame.shape, axes);
      this.frame = frame;
    }
    const { frame, views, mask } = this;
    if (options.output) frame.checkOutput(options.output);
    if (options.keepProblem && (views.length > 1 || product(views[0].shape) > MOST_KEPT_VALUES)) {
      throw new ProblemError(
        'keepProblem',
        `needs a single picture of at most ${MOST_KEPT_VALUES} values, as others are no single problem`,
      );
    }
    frame.take(image, mask && { mask, views });
    return frame;
  }

  private async survey(frame: Frame): Promise<Surveyed<Found>[]> {
    const { recipe, options } = this;
    const held = await frame.fetch('input');
    const split = recipe.split?.(this.views.map((view) => ({ ...view, ...held })));
    const views = split ? this.views.flatMap(split) : this.views;
    const scenes = views.map((view) => ({ ...view, ...held }));
    const all = scenes.map(extremesOf);
    if (
      all.some(({ low, high, holes }) => (holes > 0 && !recipe.fillsHoles) || Math.max(-low, high) > LIMITS.magnitude)
    )
      checkValues(held.samples, 'image', recipe.fillsHoles === true);
    const natural: Range = all.every(({ low, high }) => low >= 0 && high <= 1) ? [0, 1] : [null, null];
    return scenes.map((scene, k) => {
      const { low, high } = all[k];
      const magnitude = Math.max(-low, high);
      const spread = high - low || magnitude || 1;
      const survey = { ...all[k], spread, scale: scaleFor(magnitude), range: options.range ?? natural };
      return { scene: k, view: views[k], found: recipe.study(scene, survey, k, scenes.length) };
    });
  }

  private tilesFor(view: View, { overlaps, tileValues }: Stage<Found>, onGpu: boolean): Tile[] {
    const { options } = this;
    const usual = onGpu ? TILE_VALUES.gpu : view.rank === 3 ? TILE_VALUES.volume : TILE_VALUES.cpu;
    return tilesOf(view, overlaps, options.keepProblem ? Infinity : (tileValues ?? options.tileValues ?? usual));
  }

  /** The backend is chosen for the largest tile that a GPU would take. */
  private openWorkshop(stage: Stage<Found>, scenes: Surveyed<Found>[], isResident: boolean): Promise<Workshop> {
    const [{ view, found }] = scenes;
    const tiles = this.tilesFor(view, stage, true);
    const form = formOf({ view, tile: tiles[0], margins: NO_MARGINS });
    return Workshop.open(
      () => stage.setUp(form, found, NO_MARGINS),
      this.servesSeries ? Infinity : stage.sweeps * tiles.length * scenes.length,
      isResident ? { ...this.options, backend: 'webgpu' } : this.options,
    );
  }

  /** Returns the scenes that the job wants to restore again. */
  private async review(scenes: Surveyed<Found>[], run: Run, solved: Solved<Found>[]): Promise<Surveyed<Found>[]> {
    const { frame, recipe } = this;
    const due = run.wasStopped
      ? []
      : scenes.filter(({ found }) => recipe.needsReview?.(found, run, frame!.device !== undefined));
    if (due.length === 0) return [];
    const [input, result] = await Promise.all([frame!.fetch('input'), frame!.fetch('result')]);
    return due.filter(({ view, found }) =>
      recipe.review!({ ...view, ...input }, { ...view, ...result }, found, run, solved),
    );
  }

  private async restoreNow(image: Image, run: Run, estimates?: boolean): Promise<Restored> {
    const { recipe } = this;
    const frame = await this.admit(image, run);
    const [{ shape }, { onPreview }] = [frame, run.options];
    const scenes = (this.scenes = (!estimates && this.scenes) || (await this.survey(frame)));
    const [views, surveys] = [scenes.map(({ view }) => view), scenes.map(({ found }) => found)];
    recipe.check?.(surveys, run);
    const [last] = recipe.stagesFor(views[0], false);
    const workshop = (this.workshop ??= await this.openWorkshop(last, scenes, isOnDevice(image)));
    checkPrecision(surveys, workshop, run);
    const onGpu = workshop.device !== undefined;
    const stages = recipe.stagesFor(views[0], this.tilesFor(views[0], last, onGpu).length > 1);

    let output: Surface | undefined = run.options.output;
    const tiling = new Tiling<Found>(frame, workshop, run, recipe.fillsHoles === true, () => {
      const preview = frame.deliver('preview', output);
      output = preview.output;
      onPreview!({ ...preview, shape });
    });
    if (surveys.some(({ outliers }) => outliers)) frame.begin('sifted', views);
    surveys.forEach(({ outliers }, k) => outliers && frame.sift(views[k], outliers.rule));
    if (onPreview) frame.begin('preview', views);
    for (const stage of stages) frame.begin(stage.into, views);
    let solved: Solved<Found>[] = [];
    for (let due = scenes; due.length > 0; due = await this.review(due, run, solved)) {
      run.forget(due.map(({ scene }) => scene));
      for (const stage of stages) {
        const share = stage.sweeps / stages.reduce((total, { sweeps }) => total + sweeps, 0);
        const tiled = due.map((each) => ({ ...each, tiles: this.tilesFor(each.view, stage, onGpu) }));
        solved = await tiling.runStage(stage, tiled, share);
      }
    }
    const result = frame.deliver('result', output);
    const totalVariation = result.output
      ? NaN
      : views.reduce((total, view) => total + variationOf(result.data, view), 0);
    const chosen = {
      ...recipe.choices(surveys, run, solved),
      range: surveys[0].range,
      totalVariation,
      strength: run.strength,
    };
    return { ...result, shape: [...shape], ...run.conclude(), chosen };
  }
}

export async function restoreOnce<Options extends RestoreOptions, Found extends Survey>(
  kind: Kind<Options, Found>,
  image: Image,
  options: Options,
): Promise<Restored> {
  const restorer = new OpenRestorer(kind, options, false);
  return restorer.restore(image).finally(() => restorer.destroy());
}
