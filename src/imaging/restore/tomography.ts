import { checkAmount } from '../../base/messages.js';
import { maxAbs, norm, product } from '../../base/vectors.js';
import { ProblemError, type ArrayInput, type Constraint, type Penalty, type Report } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import type { Image } from '../frames/kinds.js';
import { likeSnapshot, onHost } from '../frames/remake.js';
import { Snapshots, type Snapshot } from '../frames/snapshot.js';
import { variationOf, viewsOf, type View } from '../layout.js';
import type { Range } from '../picture.js';
import { checkFit } from '../scan/fit.js';
import { SCAN_OPTIONS, withStoredScan, type ScanOptions } from '../scan/options.js';
import { radonOf, readScan, type Scan } from '../scan/scan.js';
import { SMOOTHED_ERROR } from '../scan/slice.js';
import { startFor } from '../scan/start.js';
import { mean } from '../statistics.js';
import { NEVER, type Span, type Tile } from '../tiles.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import { leastDistanceOf, type Pass, type Restoration, type Survey } from './restoration.js';
import { restoreOnce } from './restorer.js';
import type { Solve } from './solve.js';
import { scaleFor, type Setup } from './solvers.js';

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
/** Numbers in memory for each pixel, and for each reading. */
const FOOTPRINT = { pixel: 23, reading: 9 };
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

  async solve(solve: Solve, numbers: number[]): Promise<Report> {
    const [{ scan, weight, smoothings }, { projector }] = [this, solve];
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
    return solve.converge({
      ...ENDING,
      leastDistance: leastDistanceOf({ shape: [numbers.length * pixels] }, { spread: this.scale }),
    });
  }

  /** The squared length of what the result leaves unexplained. */
  misfitOf({ penalties }: Report): number {
    return penalties.slice(0, -1).reduce((sum, { value }) => sum + (2 * value) / this.weight, 0);
  }
}

/** Batches of whole slices. The last is filled up with slices that are already done. */
function batchesOf({ sides: [slices, rows, pixels] }: View, mostValues: number): Tile[] {
  const count = Math.ceil(slices / Math.max(Math.floor(mostValues / (rows * pixels)), 1));
  const length = Math.ceil(slices / count);
  const whole = (side: number): Span => ({ start: 0, length: side, rise: -NEVER, fall: NEVER, fade: 1 });
  return Array.from({ length: Math.ceil(slices / length) }, (_, k) => {
    const start = Math.min(k * length, slices - length);
    return [{ ...whole(length), start, rise: k * length - start }, whole(rows), whole(pixels)];
  });
}

/** Its frame is the volume that is solved for, which starts empty. */
function reconstructing(scan: Scan, sinogram: Snapshot, options: ReconstructOptions): Restoration<Survey> {
  const { slices, angles, center, circle, size, extent } = scan;
  const [range, noises] = [options.range ?? ([0, null] as const), slices.map((slice) => options.noise ?? slice.noise)];
  const strength = options.strength ?? 1;
  const smoothings = slices.map(({ data }, k) => {
    const doubt = Math.hypot(noises[k], (SMOOTHED_ERROR * norm(data)) / Math.sqrt(data.length));
    return strength * SMOOTHING * doubt * Math.sqrt(angles.length / scan.spacing);
  });
  const reconstruction = new Reconstruction(scan, range, smoothings);
  const setups = new Map<number, Setup>();
  const setUp = (batch: number): Setup =>
    setups.get(batch) ?? setups.set(batch, reconstruction.setUp(batch)).get(batch)!;
  const pass: Pass<Survey> = {
    overlaps: [],
    footprint: FOOTPRINT.pixel + (FOOTPRINT.reading * slices[0].data.length) / extent ** 2,
    cpuValues: 1,
    sweeps: 2 * ENDING.sweeps,
    tilesOf: (view, mostValues) => batchesOf(view, Math.min(mostValues, BATCH_PIXELS)),
    cutsFor: () => [],
    setUp: ({ shape }) => setUp(shape[0]),
    async solve({ region, open }) {
      const [{ start, length }, solve] = [region.tile[0], await open()];
      const numbers = Array.from({ length }, (_, k) => start + k);
      const result = await solve.finish(await reconstruction.solve(solve, numbers));
      // Heavy smoothing, or stopping early, fits poorly by choice.
      if (['max-iterations', 'time-limit', 'aborted'].includes(result.report!.status)) return result;
      checkFit(
        numbers.map((k) => slices[k]),
        Math.sqrt(reconstruction.misfitOf(result.report!)) / Math.max(strength, 1),
        Math.max(...numbers.map((k) => noises[k])),
        slices.length > 1 && !options.projections,
      );
      return result;
    },
  };
  let totalVariation = NaN;
  return {
    // Outside the circle the result is 0, whatever the range.
    estimate: (_, survey) => ({
      ...survey,
      range: circle ? [range[0] && Math.min(range[0], 0), range[1] && Math.max(range[1], 0)] : range,
    }),
    passesFor: () => [pass],
    async present({ data }, output) {
      const [margin, volume] = [(extent >> 1) - (size >> 1), { data, shape: [slices.length, extent, extent] }];
      const middle =
        extent > size ? crop(volume, { start: [0, margin, margin], shape: [slices.length, size, size] }) : volume;
      const result: Picture = { data: middle.data, shape: middle.shape.slice(slices.length > 1 ? 0 : 1) };
      totalVariation = viewsOf(middle.shape, 'TYX').reduce((sum, view) => sum + variationOf(middle.data, view), 0);
      return { ...(await likeSnapshot(sinogram, result, output)), shape: result.shape };
    },
    conclude(_, { tiles, warnings }) {
      warnings.unshift(...scan.warnings);
      return {
        noise: mean(noises),
        dataRadius: Math.sqrt(
          tiles.reduce((sum, { report, share }) => sum + share * reconstruction.misfitOf(report), 0),
        ),
        range,
        totalVariation,
        center,
        circle,
        size,
        extent,
        hardening: scan.hardening,
        leftOut: slices.reduce((total, { leftOut }) => total + leftOut, 0),
        stripes: mean(slices.map(({ stripes }) => stripes)),
      };
    },
  };
}

/** The image behind a sinogram, or the volume behind a stack of them. */
export async function reconstruct(sinogram: Image, given: ReconstructOptions = {}): Promise<Reconstructed> {
  checkOptions(given, ['noise', ...SCAN_OPTIONS]);
  const options = withStoredScan(sinogram, given);
  checkAmount(options.noise, 'noise');
  const [startedAt, snapshots] = [performance.now(), new Snapshots('sinogram')];
  const snapshot = snapshots.take(sinogram, { ...options, copy: false });
  try {
    const scan = readScan(await onHost(snapshot), options);
    const shape = [scan.slices.length, scan.extent, scan.extent];
    if (options.keepProblem && shape[0] > 1)
      throw new ProblemError('keepProblem', 'needs a single sinogram, as a stack is no single problem');
    const volume = { data: new Float64Array(product(shape)), shape };
    const job = reconstructing(scan, snapshot, options);
    return (await restoreOnce(job, volume, { ...options, axes: 'ZYX' }, startedAt)) as Reconstructed;
  } finally {
    await snapshots.giveBack(snapshot);
    snapshots.destroy();
  }
}
