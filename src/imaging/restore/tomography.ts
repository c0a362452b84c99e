import { checkAmount } from '../../base/messages.js';
import { maxAbs, norm } from '../../base/vectors.js';
import { ProblemError, type ArrayInput, type Constraint, type Penalty, type Report } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import type { Image } from '../frames/frame.js';
import { likeImage, onHost } from '../frames/remake.js';
import { variationOf, viewsOf } from '../layout.js';
import type { Range } from '../picture.js';
import { checkFit } from '../scan/fit.js';
import { SCAN_OPTIONS, type ScanOptions } from '../scan/options.js';
import { radonOf, readScan, type Scan } from '../scan/scan.js';
import { SMOOTHED_ERROR } from '../scan/slice.js';
import { startFor } from '../scan/start.js';
import { mean } from '../statistics.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import { leastDistanceOf } from './recipe.js';
import { Run, Task } from './run.js';
import { scaleFor, Workshop, type Setup } from './workshop.js';

export interface ReconstructOptions extends Omit<RestoreOptions, 'axes' | 'tileValues'>, ScanOptions {
  /** The standard deviation of the noise in the line integrals. Default: estimated. */
  noise?: number;
}

export interface Reconstructed extends Restored {
  chosen: Restored['chosen'] &
    Pick<Scan, 'center' | 'circle' | 'size' | 'extent' | 'hardening'> & {
      /** How many readings were missing or faulty, and so left out of the fit. */
      leftOut: number;
      /** The root mean square of what uneven detectors added to the line integrals. */
      stripes: number;
    };
}

/** Blocks of views, over the root of the views. More blocks save sweeps, and cost dispatches. */
const BLOCKS = 1.1;
/** The data's weight, times the image's side and the root of the views, against 1 for the distance from the last round's x. */
const PACE = 10;
/** Total variation's weight, in units of the noise that the views leave in a pixel. */
const SMOOTHING = 0.62;
/** The default tolerance, and the sweeps before the first check. */
const ENDING = { tolerance: 1.5e-2, sweeps: 14 };
/** On a GPU, slices share their dispatches up to this many pixels. */
const BATCH_PIXELS = 2 ** 22;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Spreads each block's views around the turn, and orders the blocks so that each differs most from those before it. */
function viewBlocks(angles: number[]): number[][] {
  const sorted = [...angles.keys()].sort(
    (a, b) => (((angles[a] % 180) + 180) % 180) - (((angles[b] % 180) + 180) % 180),
  );
  const count = Math.round(BLOCKS * Math.sqrt(angles.length));
  const turns = Array.from({ length: count }, (_, k) => (k * GOLDEN) % 1);
  return turns
    .map((turn) => turns.filter((other) => other < turn).length)
    .map((first) => sorted.filter((_, k) => k % count === first));
}

function limits({ extent: size, circle }: Scan, [lower, upper]: Range, slices: number): Constraint[] {
  const middle = size >> 1;
  const within = (bound: number): ArrayInput => {
    if (!circle || bound === 0) return bound;
    const bounds = new Float64Array(slices * size * size);
    for (let line = 0; line < slices * size; line++) {
      const reach = Math.floor(Math.sqrt((middle + 1) ** 2 - ((line % size) - middle) ** 2));
      bounds.fill(bound, line * size + Math.max(middle - reach, 0), line * size + Math.min(middle + reach + 1, size));
    }
    return bounds;
  };
  return [{ name: 'range', set: { type: 'box', lower: within(lower ?? -Infinity), upper: within(upper ?? Infinity) } }];
}

/** Solves the slices of one scan, a batch at a time, on one projector. */
class Reconstruction {
  private readonly blocks: number[][];
  private readonly weight: number;
  private readonly scale: number;

  constructor(
    private readonly scan: Scan,
    private readonly range: Range,
    private readonly smoothings: number[],
  ) {
    this.blocks = viewBlocks(scan.angles);
    this.weight = PACE / (scan.extent * Math.sqrt(scan.angles.length / scan.spacing));
    this.scale = scaleFor(scan.slices.reduce((most, { data }) => Math.max(most, maxAbs(data)), 0) / scan.extent);
  }

  setUp(batch: number): Setup {
    const { scan, weight, smoothings } = this;
    const { angles, extent: size } = scan;
    const fits = this.blocks.map((block, k): Penalty => ({
      name: `views ${k + 1}`,
      operator: radonOf(
        scan,
        block.map((view) => angles[view]),
      ),
      cost: { type: 'squares', weight },
    }));
    const variation: Penalty = {
      name: 'total variation',
      operator: { type: 'gradient', axes: [-2, -1] },
      cost: { type: 'group', groupSize: 2, weight: weight * smoothings[0] },
    };
    const shape = batch > 1 ? [batch, size, size] : [size, size];
    return {
      problem: {
        point: this.scale,
        shape,
        weights: 0,
        penalties: [...fits, variation],
        constraints: limits(scan, this.range, batch),
      },
      rounds: { sweeps: 1, weight: 1 },
    };
  }

  /** Each block's views of these sinograms, times `gain`. */
  private byBlock(sinograms: ArrayLike<number>[], gain: number): Float64Array[] {
    const [detectors, views] = this.scan.slices[0].shape;
    return this.blocks.map((block) => {
      const values = new Float64Array(sinograms.length * detectors * block.length);
      let at = 0;
      for (const data of sinograms)
        for (let d = 0; d < detectors; d++) for (const view of block) values[at++] = gain * data[d * views + view];
      return values;
    });
  }

  async solve(task: Task, numbers: number[]): Promise<Report> {
    const [{ scan, weight, smoothings }, { projector }] = [this, task];
    const [slices, pixels] = [numbers.map((k) => scan.slices[k]), scan.extent ** 2];
    const isWeighted = scan.slices.some(({ weights }) => weights);
    const weights = isWeighted
      ? this.byBlock(
          slices.map(({ data, weights: own }) => own ?? data.map(() => 1)),
          weight,
        )
      : [];
    const fits = this.byBlock(
      slices.map(({ data }) => data),
      1,
    ).map((center, k) => ({ center, weight: weights[k] }));
    const each = numbers.map((k) => weight * smoothings[k]);
    const variation =
      smoothings.length === 1
        ? undefined
        : {
            weight:
              each.length === 1
                ? each[0]
                : new Float32Array(each.length * pixels).map((_, i) => each[Math.floor(i / pixels)]),
          };
    // From a point of 0, x is minus the back-projection of the duals.
    const rays = {
      ...scan,
      divergence: scan.spacing / (scan.sourceDistance ?? Infinity),
      radius: scan.extent / 2 / scan.spacing,
    };
    const duals = this.byBlock(
      slices.map((slice) => startFor(slice, rays)),
      -1,
    );
    await projector.load({ point: 0, duals: [undefined, ...duals, undefined], penalties: [...fits, variation] });
    await projector.recenter({ keepDuals: false });
    return task.converge({
      ...ENDING,
      leastDistance: leastDistanceOf({ shape: [numbers.length * pixels] }, { spread: this.scale }),
    });
  }

  /** The squared length of what the result leaves unexplained. */
  misfitOf({ penalties }: Report): number {
    return penalties.slice(0, -1).reduce((sum, { value }) => sum + (2 * value) / this.weight, 0);
  }
}

/** The image behind a sinogram, or the volume behind a stack of them. */
export async function reconstruct(sinogram: Image, options: ReconstructOptions = {}): Promise<Reconstructed> {
  checkOptions(options, ['noise', ...SCAN_OPTIONS]);
  checkAmount(options.noise, 'noise');
  const run = new Run(options);
  const scan = readScan(await onHost(sinogram, options, 'sinogram'), options);
  const { slices, angles, center, circle, size, extent } = scan;
  run.warnings.push(...scan.warnings);
  if (options.keepProblem && slices.length > 1)
    throw new ProblemError('keepProblem', 'needs a single sinogram, as a stack is no single problem');
  const [range, noises] = [options.range ?? ([0, null] as const), slices.map((slice) => options.noise ?? slice.noise)];
  const smoothings = slices.map(({ data }, k) => {
    const doubt = Math.hypot(noises[k], (SMOOTHED_ERROR * norm(data)) / Math.sqrt(data.length));
    return run.strength * SMOOTHING * doubt * Math.sqrt(angles.length / scan.spacing);
  });
  const reconstruction = new Reconstruction(scan, range, smoothings);
  const batches = Math.ceil(slices.length / Math.max(Math.floor(BATCH_PIXELS / extent ** 2), 1));
  const workshop = await Workshop.open(
    () => reconstruction.setUp(Math.ceil(slices.length / batches)),
    2 * ENDING.sweeps * batches,
    options,
  );
  const batch = workshop.device ? Math.ceil(slices.length / batches) : 1;
  const [setup, pixels] = [reconstruction.setUp(batch), extent * extent];
  const volume: Picture = {
    data: new Float64Array(slices.length * pixels),
    shape: slices.length > 1 ? [slices.length, extent, extent] : [extent, extent],
  };
  const margin = (extent >> 1) - (size >> 1);
  const middle = {
    start: [0, margin, margin].slice(-volume.shape.length),
    shape: [slices.length, size, size].slice(-volume.shape.length),
  };
  let [misfit, { output }] = [0, options];
  try {
    for (let next = 0; next < slices.length; next += batch) {
      // The last batch is filled up with slices that are already done.
      const first = Math.min(next, slices.length - batch);
      const [numbers, x] = [
        Array.from({ length: batch }, (_, k) => first + k),
        volume.data.subarray(first * pixels, (first + batch) * pixels),
      ];
      const share = (first + batch - next) / batch;
      const report = await run.attempt(workshop, (share * batch) / slices.length, async () => {
        const projector = await workshop.projectorFor(setup);
        const task = new Task(projector, run, 2 * ENDING.sweeps, async () => {
          await projector.read(x);
          const preview = await likeImage(sinogram, crop(volume, middle), output, options.device);
          output = preview.output;
          options.onPreview!({ ...preview, shape: middle.shape });
        });
        const closed = await task.close(setup, await reconstruction.solve(task, numbers));
        await projector.read(x);
        return closed;
      });
      if (!report) continue;
      run.record(report, share, workshop.reason);
      const squares = reconstruction.misfitOf(report);
      misfit += share * squares;
      // Heavy smoothing, or stopping early, fits poorly by choice.
      if (['max-iterations', 'time-limit', 'aborted'].includes(report.status)) continue;
      checkFit(
        numbers.map((k) => slices[k]),
        Math.sqrt(squares) / Math.max(run.strength, 1),
        Math.max(...numbers.map((k) => noises[k])),
      );
    }
  } finally {
    workshop.destroy();
  }
  const result = extent > size ? crop(volume, middle) : volume;
  const [{ data, shape }, [low, high]] = [result, [range[0] ?? -Infinity, range[1] ?? Infinity]];
  // x is a sum of two vectors, whose rounding can pass a bound.
  for (let i = 0; i < data.length; i++)
    if (data[i] !== 0) data[i] = Math.min(Math.max(data[i], circle ? Math.min(low, 0) : low), high);
  const totalVariation = viewsOf(shape, 'TYX'.slice(-shape.length)).reduce(
    (sum, view) => sum + variationOf(data, view),
    0,
  );
  const chosen = {
    noise: mean(noises),
    dataRadius: Math.sqrt(misfit),
    range,
    totalVariation,
    strength: run.strength,
    center,
    circle,
    size,
    extent,
    hardening: scan.hardening,
    leftOut: slices.reduce((total, { leftOut }) => total + leftOut, 0),
    stripes: mean(slices.map(({ stripes }) => stripes)),
  };
  return { ...(await likeImage(sinogram, result, output, options.device)), shape, ...run.conclude(), chosen };
}
