/** What a restorer keeps from one frame to the next, and how it gets by when a device or f32 fails it. */
import { product } from '../../base/vectors.js';
import { BackendError, ProblemError } from '../../index.js';
import type { Frame, Holes, Region } from '../frames/frame.js';
import type { Gpu } from '../frames/gpu.js';
import type { Image } from '../frames/kinds.js';
import { openFrame, openGpu } from '../frames/open.js';
import type { Snapshot } from '../frames/snapshot.js';
import { usualAxes, viewsOf, withTime, type View } from '../layout.js';
import { formOf, NO_MARGINS, type Tile } from '../tiles.js';
import { DEFAULT_MEMORY, tilesFor, type Room } from './budget.js';
import { Clip } from './clip.js';
import type { FrameSettings, RestoreOptions } from './options.js';
import type { Outcome } from './outcome.js';
import { lengthOf, Pieces } from './pieces.js';
import type { Pass, Restoration, Survey } from './restoration.js';
import { choose, Solvers, type Choice } from './solvers.js';

/** A kept problem holds a dozen weights for each value, and is solved whole. */
const MOST_KEPT_VALUES = 2 ** 23;
/** f32 rounds a scene's detail where its values are this many times their spread: the first by 0.02%, and the second by 1%. */
const OFFSET = { noticed: 1e3, ruinous: 4e4 };
/** The tiles get at least this share of the memory, however large the frame itself is. */
const LEAST_SHARE = 0.25;
/** After failed allocations, tiles are halved at most this many times. */
const MOST_HALVINGS = 6;

/** Asks for the frame again, on the CPU in f64. The message is the reason. */
export class NeedsDouble extends Error {}

export interface Work<Found> {
  passes: Pass<Found>[];
  solvers: Solvers;
  pieces: Pieces;
  tilesFor(pass: Pass<Found>, view: View): Tile[];
  /** Makes room for a pass whose tiles are like this one. */
  begin(pass: Pass<Found>, region: Region): Promise<void>;
}

/** For frames of one kind and shape. */
export class Resources<Found extends Survey> {
  readonly kind: string;
  readonly shape: number[];
  readonly clip: Clip<Found>;
  /** Where the frames lie on one. */
  readonly device?: GPUDevice;
  private readonly holes?: Holes;
  private choice?: Choice;
  private gpu?: Gpu;
  private frame?: Frame;
  private open?: Pick<Work<Found>, 'solvers' | 'pieces'>;
  /** What the latest tiles took, and a bound on it that failed allocations have set. */
  private tileBytes = { latest: Infinity, most: Infinity, halvings: 0 };

  constructor(
    private readonly job: Restoration<Found>,
    { kind, device, shape, axes: own, image }: Snapshot,
    private readonly options: RestoreOptions,
    private readonly isSeries: boolean,
  ) {
    const stated = String(options.axes ?? own ?? usualAxes(shape)).toUpperCase();
    const axes = job.linksTimes && !(isSeries && options.axes) ? withTime(stated) : stated;
    const views = viewsOf(shape, axes, job.apart?.(axes));
    if (options.keepProblem && (views.length > 1 || product(views[0].shape) > MOST_KEPT_VALUES)) {
      throw new ProblemError(
        'keepProblem',
        `needs a single picture of at most ${MOST_KEPT_VALUES} values, as others are no single problem`,
      );
    }
    const mask = job.maskFor?.(image as Image, shape, axes);
    [this.kind, this.device, this.shape, this.holes] = [kind, device, shape, mask && { mask, views }];
    const isLive = job.isLive === true && isSeries && device !== undefined;
    this.clip = new Clip(job, views, { range: options.range, isSeries, isLive });
  }

  async frameFor(snapshot: Snapshot, { output }: FrameSettings): Promise<Frame> {
    if (snapshot.device) this.gpu ??= await openGpu(snapshot.device);
    this.frame ??= await openFrame(snapshot, this.gpu);
    this.frame.begin(snapshot, this.holes);
    if (output) this.frame.checkOutput(output);
    return this.frame;
  }

  private roomOn(device: GPUDevice | undefined, passes = 1): Room {
    const memory = this.options.memory ?? (device ? DEFAULT_MEMORY : Infinity);
    const kept = this.isSeries && device ? 4 * (this.job.keeps ?? 0) * product(this.shape) : 0;
    const left = Math.max(memory - this.frame!.deviceBytes - kept, LEAST_SHARE * memory);
    const bytesPerNumber = device || this.choice?.precision !== 'double' ? 4 : 8;
    // A series keeps all of its passes open.
    return { bytes: Math.min(left / (this.isSeries ? passes : 1), this.tileBytes.most), bytesPerNumber, device };
  }

  /** The backend is chosen for the largest tile that a GPU would take. */
  private choose(pass: Pass<Found>, scenes: Found[]): Promise<Choice> {
    const [{ options, device }, [found]] = [this, scenes];
    const { view } = found;
    const tiles = tilesFor(
      { ...pass, cpuValues: Infinity },
      view,
      { bytes: options.memory ?? DEFAULT_MEMORY, bytesPerNumber: 4 },
      options,
    );
    return choose(
      () => pass.setUp(formOf({ view, tile: tiles[0], margins: NO_MARGINS }), found, NO_MARGINS),
      this.isSeries ? Infinity : pass.sweeps * tiles.length * scenes.length,
      device ? { ...options, backend: 'webgpu', device } : options,
    );
  }

  async workFor(scenes: Found[], outcome: Outcome<Found>): Promise<Work<Found>> {
    const [{ job, options }, [{ view }]] = [this, scenes];
    const [whole] = job.passesFor(scenes, false);
    const choice = (this.choice ??= await this.choose(whole, scenes));
    const { device } = choice;
    const isSingle = device !== undefined || choice.precision === 'single';
    const offset = scenes.reduce((most, { low, high, spread }) => Math.max(most, Math.max(-low, high) / spread), 0);
    if (offset > OFFSET.noticed && this.mayGoDouble)
      throw new NeedsDouble('the values vary too little for f32, so the CPU works in f64');
    if (offset > OFFSET.ruinous && isSingle)
      outcome.condemn('its values vary too little for single precision; subtract their mean, or use --backend cpu');
    if (device) this.gpu ??= await openGpu(device);
    const { solvers, pieces } = (this.open ??= {
      solvers: new Solvers(choice, options),
      pieces: new Pieces(this.frame!, device && this.gpu, isSingle),
    });
    const passes = job.passesFor(scenes, tilesFor(whole, view, this.roomOn(device), options).length > 1);
    const room = this.roomOn(device, passes.length);
    return {
      passes,
      solvers,
      pieces,
      tilesFor: (pass, each) => tilesFor(pass, each, room, options),
      begin: async (pass, region) => {
        const next = (this.tileBytes.latest = room.bytesPerNumber * pass.footprint * lengthOf(region));
        // The CPU has no budget of its own, but need not keep more open than a device would.
        solvers.room = { next, all: Math.min(this.roomOn(device).bytes, options.memory ?? DEFAULT_MEMORY) };
        if (this.isSeries || passes.length === 1) return;
        await pieces.gpu?.submit();
        solvers.destroy();
        pieces.free();
      },
    };
  }

  /** Whether the work is in f32, and may move to the CPU in f64. */
  get mayGoDouble(): boolean {
    const [{ backend, precision }, { choice, device }] = [this.options, this];
    if (backend === 'webgpu' || device || !choice) return false;
    return choice.device !== undefined || (choice.precision === 'single' && precision === undefined);
  }

  /** Whether the frame is worth another try after this error: with smaller tiles, or on the CPU. */
  async recover(error: unknown): Promise<boolean> {
    if (!(error instanceof BackendError || error instanceof NeedsDouble)) return false;
    const { tileBytes } = this;
    const isFault = error instanceof BackendError;
    await this.release();
    const isTooLarge = isFault && ['out-of-memory', 'limit'].includes(error.code) && !this.options.keepProblem;
    if (isTooLarge && tileBytes.latest < Infinity && tileBytes.halvings++ < MOST_HALVINGS) {
      tileBytes.most = Math.min(tileBytes.latest, tileBytes.most) / 2;
      return true;
    }
    this.tileBytes = { latest: Infinity, most: Infinity, halvings: 0 };
    if (!this.mayGoDouble || (isFault && !this.choice!.device)) {
      // The next frame may find a new device.
      this.choice = undefined;
      return false;
    }
    const reason = isFault ? `WebGPU failed, so the CPU took over: ${error.message}` : error.message;
    this.choice = { precision: 'double', reason };
    return true;
  }

  /** Lets the device catch up. */
  async keepPace(): Promise<void> {
    if (this.device) await this.gpu!.keepPace();
  }

  /** The estimates are kept. */
  async release(): Promise<void> {
    await this.clip.settle();
    this.open?.solvers.destroy();
    await this.gpu?.destroy();
    this.open?.pieces.free();
    this.frame?.destroy();
    this.gpu = this.frame = this.open = undefined;
  }
}
