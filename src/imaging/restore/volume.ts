/** Makes a scan's volume slab by slab: read, solve, hand over. */
import { Clock } from '../../base/clock.js';
import { product } from '../../base/vectors.js';
import type { ProblemError } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import type { Delivery } from '../frames/frame.js';
import type { Output } from '../frames/kinds.js';
import type { Scan } from '../scan/scan.js';
import { lengthOf, rowsRead, type Slab } from '../scan/slabs.js';
import type { Slice } from '../scan/slice.js';
import { voxelSizeOf } from '../scan/units.js';
import { eachChord } from './reconstruction.js';
import { OpenRestorer } from './restorer.js';
import type { Survey } from './restoration.js';
import type { Reconstructed, ReconstructOptions } from './scan-options.js';
import { SlabJob } from './slab-job.js';
import { Tally } from './tally.js';

/** Gives a volume the kind that the input had. */
export type Present = (volume: Picture, output?: Output) => Promise<Delivery>;

/** The slab's own slices, as wide as the result. It clears the corners of `solved`. */
function ownPart({ size, extent, circle }: Scan, { own, slices }: Slab, solved: Float64Array): Picture {
  const [margin, shape] = [(extent >> 1) - (size >> 1), [lengthOf(slices), extent, extent]];
  let done = 0;
  const clear = (start: number, end: number): void => void (solved.fill(0, done, start), (done = end));
  if (circle) eachChord(extent, shape[0], clear);
  if (circle) clear(solved.length, 0);
  return crop(
    { data: solved, shape },
    { start: [own[0] - slices[0], margin, margin], shape: [lengthOf(own), size, size] },
  );
}

export class Volume {
  private readonly job: SlabJob;
  private readonly restorer: OpenRestorer<Survey>;
  private readonly tally: Tally;
  private readonly clock: Clock;
  /** Empty where the caller takes the slices. */
  private readonly whole: Picture;
  /** The present slab's rows, some of which the next one needs too. */
  private readonly held = new Map<number, Slice>();
  private output?: Output;

  constructor(
    private readonly scan: Scan,
    private readonly options: ReconstructOptions,
    private readonly present: Present,
    startedAt: number,
  ) {
    const { range = [0, null], strength = 1, noise, preview = false, timeLimit = Infinity, signal } = options;
    const shape = [lengthOf(scan.picked), scan.size, scan.size].slice(lengthOf(scan.picked) > 1 ? 0 : 1);
    this.job = new SlabJob(scan, { range, strength, noise: noise && noise * scan.noiseGain, isPreview: preview });
    this.restorer = new OpenRestorer(this.job, { ...options, axes: 'ZYX', output: undefined }, startedAt);
    this.tally = new Tally(scan, options);
    this.clock = new Clock(timeLimit, () => signal?.aborted === true, startedAt);
    this.whole = { data: new Float64Array(options.onSlices ? 0 : product(shape)), shape };
    this.output = options.output;
  }

  private async show(part: Picture, first: number): Promise<void> {
    const [{ data, shape }, { onSlices, onPreview }] = [this.whole, this.options];
    if (onSlices) return onPreview!(part);
    data.set(part.data, first * this.scan.size ** 2);
    const shown = await this.present({ data: data.slice(), shape }, this.output);
    this.output ??= shown.output;
    onPreview!({ ...shown, shape });
  }

  /** Where no image fits the first slab, it hands nothing over and returns why. */
  private async solve(slab: Slab, onProgress: (done: number) => void): Promise<ProblemError | undefined> {
    const { scan, options, job, tally, held, whole } = this;
    const [needed, first] = [rowsRead(slab, scan.rows), slab.own[0] - scan.picked[0]];
    for (const row of held.keys()) if (!needed.includes(row)) held.delete(row);
    for (const row of needed) if (!held.has(row)) held.set(row, await scan.slice(row));
    job.begin(slab, held);
    const [shape, previews] = [[lengthOf(slab.slices), scan.extent, scan.extent], [] as Promise<void>[]];
    const onPreview =
      options.onPreview && (({ data }: Picture) => void previews.push(this.show(ownPart(scan, slab, data), first)));
    const restored = await this.restorer.restore(
      { data: new Float64Array(product(shape)), shape },
      { copy: false, onProgress, onPreview },
    );
    await Promise.all(previews);
    if (job.misfit && first === 0) return job.misfit;
    // Hours of good slices are not thrown away for a bad one.
    tally.condemn(job.misfit && `from slice ${first} on, ${job.misfit.reason}`);
    const part = ownPart(scan, slab, restored.data);
    tally.add(slab, held, restored, part);
    tally.finished += Math.min(job.finished, lengthOf(slab.own));
    if (options.onSlices) await options.onSlices({ ...part, first, of: whole.shape, ...voxelSizeOf(scan, options) });
    else whole.data.set(part.data, first * scan.size ** 2);
    return undefined;
  }

  /** The result, or why no image fits the scan. */
  async make(slabs: Slab[]): Promise<Reconstructed | ProblemError> {
    const { options, whole, clock } = this;
    const work = slabs.reduce((sum, { rows }) => sum + lengthOf(rows), 0);
    let worked = 0;
    try {
      for (const slab of slabs) {
        if (worked > 0 && clock.interruption()) break;
        const misfit = await this.solve(slab, (done) =>
          options.onProgress?.((worked + done * lengthOf(slab.rows)) / work),
        );
        if (misfit) return misfit;
        worked += lengthOf(slab.rows);
      }
    } finally {
      await this.restorer.close();
    }
    const made = options.onSlices ? whole : await this.present(whole, this.output);
    return { ...made, shape: whole.shape, ...this.tally.conclude(clock) };
  }
}
