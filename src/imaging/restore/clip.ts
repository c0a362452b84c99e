/** Keeps the estimates of a clip's scenes, and makes them again when a frame no longer fits them. */
import { nextTask } from '../../base/pacer.js';
import { LIMITS } from '../../index.js';
import { checkValues } from '../arrays.js';
import type { Fetched, Frame } from '../frames/frame.js';
import { cellsFor, probeScene, type Probe } from '../frames/probe.js';
import { extremesOf, type Extremes, type View } from '../layout.js';
import type { Range } from '../picture.js';
import { quantile } from '../statistics.js';
import type { Restoration, Survey } from './restoration.js';
import { scaleFor } from './solvers.js';

/** Noise that is off by the first factor costs about 0.2 dB. From the second on, it is plain to see. */
const MISFIT = { slight: 1.12, gross: 1.3 };
/** The quiet cells show the noise. Busier cells, the contrast and the brightness change with the scenery too, and so count by this power. */
const SHARES = { quiet: 0.2, busy: 0.7, scenery: 0.4 };
/** A cell's roughness is uncertain by about this share, in a quantile of one cell. */
const CELL_ERROR = 0.5;
/** A live frame leaves a slight misfit alone until this many probes in a row have shown it, as an estimate takes the host a moment. */
const PATIENCE = 8;
/** A doubtful estimate is made again after this many frames, and then after this many times as many. */
const SECOND_LOOK = { frames: 12, growth: 4 };
/** Two frames are compared after 1, 2, 4… frames, and then this often, until they have shown what the job wants. */
const LONGEST_PAIR = 64;
/** After a slight change, the noise that is removed follows by this factor a frame, which does not flicker. */
const EASING = 1.06;

const isWithin = ({ low, high }: Extremes, [lower, upper]: Range): boolean =>
  low >= (lower ?? -Infinity) && high <= (upper ?? Infinity);

const distanceOf = (a: number, b: number): number => (a === b ? 0 : Math.abs(Math.log(a / b)));

/** The logarithm of the factor by which the noise may have changed. Flat cells, as in black bars, have none to show. */
function changeBetween(before: Probe, now: Probe, watchesNoise: boolean): number {
  const spread = Math.max(before.high - before.low, now.high - now.low);
  const change = SHARES.scenery * distanceOf(before.high - before.low, now.high - now.low);
  if (!watchesNoise || spread === 0) return change;
  const [first, second] = [before, now].map(({ cells }) => {
    const rough = cells.map(({ roughness }) => roughness).filter((roughness) => roughness > 1e-6 * spread);
    const means = cells.map(({ mean }) => mean);
    const [quiet, busy] = [SHARES.quiet, SHARES.busy].map((share) => quantile(rough, share));
    return { quiet, busy, count: rough.length, flat: 1 - rough.length / cells.length, light: quantile(means, 0.5) };
  });
  const largest = Math.max(
    distanceOf(first.quiet, second.quiet),
    SHARES.scenery * distanceOf(first.busy, second.busy),
    Math.abs(first.flat - second.flat),
    (SHARES.scenery * Math.abs(first.light - second.light)) / spread,
  );
  return Math.max(change, largest - CELL_ERROR / Math.sqrt(Math.max(first.count, second.count, 1)) || 0);
}

export interface ClipOptions {
  /** The caller's own. */
  range?: Range;
  /** Whether more frames may follow. */
  isSeries: boolean;
  /** Whether its frames go on without waiting for a readback. */
  isLive: boolean;
}

export class Clip<Found extends Survey> {
  private scenes?: Found[];
  /** Of the frame that they were estimated from. */
  private probes: Probe[] = [];
  private misfits = 0;
  /** Frames since the estimate. */
  private age = 0;
  private secondLookAt = SECOND_LOOK.frames;
  /** The frame that the next is compared with, and the age from which that is due. */
  private earlier?: { held: Fetched; dueAt: number };
  private pending?: Promise<void>;
  /** Set while there is nothing to go on: at the start, after a blank frame, and after a failure. */
  private isBlind = true;
  private wasBlind = true;

  constructor(
    private readonly job: Restoration<Found>,
    private readonly views: View[],
    private readonly options: ClipOptions,
  ) {}

  /** `estimates` is the caller's wish. Without one, the frame decides. */
  async scenesFor(
    frame: Frame,
    estimates: boolean | undefined,
    needsCheck: (found: Found) => boolean,
  ): Promise<Found[]> {
    // A second look waits for its check, as the estimate that it starts from has failed one before.
    const looksAgain =
      estimates === undefined &&
      ++this.age >= this.secondLookAt &&
      this.scenes?.some((found) => this.job.isDoubtful?.(found)) === true;
    this.wasBlind = this.isBlind || estimates === true || looksAgain;
    if (this.wasBlind) await this.settle();
    if (looksAgain) {
      this.secondLookAt *= SECOND_LOOK.growth;
      return (this.scenes = await this.estimate(frame));
    }
    if (estimates || !this.scenes) {
      this.scenes = undefined;
      const scenes = await this.estimate(frame);
      this.job.admit?.(scenes);
      // The probe is set up now, so that later frames create nothing.
      if (this.options.isSeries && frame.deviceBytes > 0) await frame.probe(scenes.map(({ view }) => view));
      return (this.scenes = scenes);
    }
    // A live frame has one readback at a time, and an estimate that is not yet checked goes first.
    if (estimates === undefined && (this.waits || !this.scenes.some(needsCheck)))
      await this.oversee(() => this.follow(frame));
    for (const found of this.scenes) found.easing = Math.min(Math.max(1, found.easing / EASING), found.easing * EASING);
    return this.scenes;
  }

  /** Whether the present frame waits for what is read back of it. */
  private get waits(): boolean {
    return !this.options.isLive || this.wasBlind;
  }

  /** Does work that reads the frame back. A live frame leaves it running, and drops it if earlier work still runs. */
  async oversee<T>(work: () => Promise<T>): Promise<T | undefined> {
    if (this.waits) return work();
    this.pending ??= work()
      .catch(() => (this.isBlind = true))
      .then(() => (this.pending = undefined));
    return undefined;
  }

  async settle(): Promise<void> {
    await this.pending;
  }

  private async follow(frame: Frame): Promise<void> {
    const [{ job }, scenes] = [this, this.scenes!];
    const probes = await frame.probe(scenes.map(({ view }) => view));
    const changes = probes.map((probe, k) => {
      const isValid = (job.fillsHoles || probe.holes === 0) && isWithin(probe, [-LIMITS.magnitude, LIMITS.magnitude]);
      const isServed =
        (this.options.range || isWithin(probe, scenes[k].range)) && job.serves?.(scenes[k], probe) !== false;
      return isValid && isServed ? changeBetween(this.probes[k], probe, job.noiseOf !== undefined) : Infinity;
    });
    const change = Math.exp(changes.reduce((a, b) => Math.max(a, b)));
    this.misfits = change > MISFIT.slight ? this.misfits + 1 : 0;
    if (change <= MISFIT.gross && this.misfits < (this.waits ? 1 : PATIENCE)) {
      this.isBlind &&= this.isBlank;
      if (this.earlier && this.age >= this.earlier.dueAt) this.pair(scenes, await frame.fetch('input'));
      return;
    }
    this.secondLookAt = SECOND_LOOK.frames;
    const fresh = await this.estimate(frame);
    fresh.forEach((found, k) => {
      const easing =
        fresh.length === scenes.length &&
        job.noiseOf &&
        (scenes[k].easing * job.noiseOf(scenes[k])) / job.noiseOf(found);
      if (easing && easing < Infinity && Math.min(change, Math.max(easing, 1 / easing)) < MISFIT.gross)
        found.easing = easing;
    });
    this.scenes = fresh;
  }

  private pair(scenes: Found[], held: Fetched): void {
    const [{ pairs }, { earlier, age }] = [this.job, this];
    for (const found of earlier ? scenes.filter((each) => pairs!.wants(each)) : [])
      pairs!.compare({ ...found.view, ...earlier!.held }, { ...found.view, ...held }, found);
    if (!pairs || !this.options.isSeries) return;
    const wait = scenes.some((found) => pairs.wants(found)) ? Math.min(age || 1, LONGEST_PAIR) : Infinity;
    this.earlier = { held, dueAt: age + wait };
  }

  private get isBlank(): boolean {
    return this.probes.every(({ low, high }) => low === high);
  }

  private async estimate(frame: Frame): Promise<Found[]> {
    const { job, options } = this;
    const held = await frame.fetch('input');
    const split = job.split?.(this.views.map((view) => ({ ...view, ...held })));
    const views = split ? this.views.flatMap(split) : this.views;
    const scenes = views.map((view) => ({ ...view, ...held }));
    const probes = scenes.map((scene) =>
      options.isSeries ? probeScene(scene, cellsFor(scene, scenes.length)) : { ...extremesOf(scene), cells: [] },
    );
    if (
      probes.some(({ low, high, holes }) => (holes > 0 && !job.fillsHoles) || Math.max(-low, high) > LIMITS.magnitude)
    )
      checkValues(held.samples, 'image', job.fillsHoles === true);
    // A live frame is restored before anyone knows its range.
    const isUnit = !options.isLive && probes.every((probe) => isWithin(probe, [0, 1]));
    const range = options.range ?? (isUnit ? [0, 1] : [null, null]);
    const found: Found[] = [];
    for (const [k, { low, high, holes }] of probes.entries()) {
      if (!this.waits) await nextTask();
      const magnitude = Math.max(-low, high);
      const sizes = { spread: high - low || magnitude || 1, scale: scaleFor(magnitude) };
      found.push(
        job.estimate(scenes[k], { view: views[k], low, high, holes, ...sizes, range, easing: 1 }, k, scenes.length),
      );
    }
    [this.probes, this.misfits, this.age] = [probes, 0, 0];
    this.pair(found, held);
    this.isBlind = this.isBlank;
    return found;
  }
}
