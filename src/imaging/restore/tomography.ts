/** Reconstructs a scan slab by slab: read, solve, hand over. */
import { Clock } from '../../base/clock.js';
import { checkAmount, checkSwitch, describe } from '../../base/messages.js';
import { isStored, type StoredArray } from '../../base/stored.js';
import { product } from '../../base/vectors.js';
import { chooseBackend, ProblemError, type ArrayInput } from '../../index.js';
import type { Picture } from '../arrays.js';
import { crop } from '../boxes.js';
import { isPixels, type Image, type Output } from '../frames/kinds.js';
import { checkHostOutput } from '../frames/host.js';
import { likeSnapshot, onHost } from '../frames/remake.js';
import { Snapshots } from '../frames/snapshot.js';
import type { Delivery } from '../frames/frame.js';
import { variationOf, viewsOf } from '../layout.js';
import { SCAN_OPTIONS, withStoredScan, type ScanOptions } from '../scan/options.js';
import { openScan, surveyScan, type Scan } from '../scan/scan.js';
import { lengthOf, placesIn, slabsFor, within, type Room, type Slab } from '../scan/slabs.js';
import { isBlank, type Slice } from '../scan/slice.js';
import { fromBinned, voxelSizeOf } from '../scan/units.js';
import { checkOptions, type Restored, type RestoreOptions } from './options.js';
import { Outcome } from './outcome.js';
import { eachChord } from './reconstruction.js';
import { OpenRestorer } from './restorer.js';
import { SlabJob } from './slab-job.js';

/** Finished slices: those from `first` on, of a result of the shape `of`. */
export interface Slices extends Picture {
  first: number;
  of: number[];
  /** A voxel's depth, height and width in `pixelSize`'s unit, where that was given. */
  voxelSize?: number[];
}

export interface ReconstructOptions extends Omit<RestoreOptions, 'axes' | 'tileValues'>, ScanOptions {
  /** The standard deviation of the noise in the line integrals. Default: estimated. */
  noise?: number;
  /** Stops at the filtered back-projection, for a first look. */
  preview?: boolean;
  /** Takes the slices in their order as they are done. The volume is then not kept, and `data` is empty. */
  onSlices?: (slices: Slices) => void | Promise<void>;
  /** Called with the share that is done of a pass over a scan's frames, before the solving. */
  onReading?: (done: number) => void;
}

export interface Reconstructed extends Restored {
  chosen: Restored['chosen'] &
    Pick<Scan, 'center' | 'tilt' | 'circle' | 'size' | 'extent' | 'hardening'> &
    Pick<Slices, 'voxelSize'> & {
      /** How many readings were missing or faulty, and so left out of the fit. */
      leftOut: number;
      /** The root mean square of what uneven detectors added to the line integrals. */
      stripes: number;
    };
}

/** A cone's slab aims at the first. WebAssembly's 4 GiB leave a solver the second. */
const SLAB_BYTES = { wanted: 1.7 * 2 ** 30, most: 3.5 * 2 ** 30 };

async function roomFor({ backend, device: given, memory }: ReconstructOptions, isCone: boolean): Promise<Room> {
  const { device } =
    backend === 'webgpu' ? await chooseBackend({ point: [0], constraints: [] }, { backend, device: given }) : {};
  return {
    wanted: memory ?? SLAB_BYTES.wanted,
    most: isCone && memory !== undefined ? Math.min(memory, device ? Infinity : SLAB_BYTES.most) : SLAB_BYTES.most,
    binding: device ? Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize) : Infinity,
  };
}

/** The slab's own slices, as wide as the result. */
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

/** What the slabs add up to. */
class Tally extends Outcome<undefined> {
  readonly sums = { rows: 0, noise: 0, stripes: 0, leftOut: 0, misfit: 0, totalVariation: 0 };
  readonly blankRows: number[] = [];

  add({ own, rows }: Slab, held: Map<number, Slice>, restored: Restored, part: Picture): void {
    const [{ sums }, share] = [this, lengthOf(own) / lengthOf(rows)];
    this.tiles.push({ found: undefined, report: restored.report, share });
    this.problem = restored.problem;
    if (restored.verification) this.addVerification(restored.verification);
    sums.misfit += share * restored.chosen.dataRadius! ** 2;
    sums.totalVariation += viewsOf(part.shape, 'TYX').reduce((sum, view) => sum + variationOf(part.data, view), 0);
    for (const row of placesIn(own)) {
      const slice = held.get(row)!;
      for (const name of ['noise', 'stripes', 'leftOut'] as const) sums[name] += slice[name];
      sums.rows++;
      if (isBlank(slice)) this.blankRows.push(row);
    }
  }
}

type Present = (volume: Picture, output?: Output) => Promise<Delivery>;

async function reconstructScan(
  input: ArrayInput | StoredArray,
  options: ReconstructOptions,
  present: Present,
  startedAt: number,
): Promise<Reconstructed> {
  const opened = openScan(input, options);
  const [{ layout, views }, isSized, isPreview] = [opened.reader, options.size !== undefined, options.preview === true];
  const room = await roomFor(options, layout.centerRow !== undefined);
  // Before any reading, with the smallest image that the data could ask for.
  const narrowest = Number.isInteger(options.size)
    ? options.size!
    : Math.floor((layout.spacing * layout.detectors) / Math.SQRT2);
  slabsFor(
    { ...layout, isPreview, views: Math.min(views, 4 * layout.detectors), extent: narrowest, circle: true },
    room,
    isSized,
  );
  const onReading = (done: number): void => {
    if (options.signal?.aborted)
      throw new ProblemError('sinogram', 'it was stopped while its frames were read, before any slice was made');
    options.onReading?.(done);
  };
  const scan = await surveyScan(opened, onReading);
  const slabs = slabsFor({ ...scan, isPreview, views: scan.angles.length }, room, isSized);
  const [count, { size, voxel }] = [lengthOf(scan.picked), scan];
  if (options.keepProblem && (options.preview || slabs.length > 1 || (count > 1 && scan.centerRow === undefined)))
    throw new ProblemError(
      'keepProblem',
      options.preview ? 'a preview solves no problem' : 'needs a single sinogram, as a stack is no single problem',
    );
  const neededBy = ({ rows, seeing }: Slab): number[] =>
    placesIn(within([Math.min(rows[0], seeing[0]), Math.max(rows[1], seeing[1])], scan.rows));
  await scan.expect(slabs.flatMap(neededBy), onReading);

  const {
    range = [0, null],
    strength = 1,
    noise,
    onSlices,
    onProgress,
    onPreview,
    timeLimit = Infinity,
    signal,
  } = options;
  const shape = count > 1 ? [count, size, size] : [size, size];
  const { voxelSize } = voxelSizeOf(scan, options);
  const job = new SlabJob(scan, {
    range,
    strength,
    noise: noise && noise * scan.noiseGain,
    isPreview,
  });
  const restorer = new OpenRestorer(
    job,
    { ...options, axes: 'ZYX', output: undefined, onPreview: undefined },
    startedAt,
  );
  const [tally, clock] = [new Tally(strength), new Clock(timeLimit, () => signal?.aborted === true, startedAt)];
  const volume = { data: new Float64Array(onSlices ? 0 : product(shape)), shape };
  const work = slabs.map(({ rows }) => lengthOf(rows)).reduce((a, b) => a + b);
  let [{ output }, worked, finished] = [options, 0, 0];
  const held = new Map<number, Slice>();
  tally.warnings.push(...scan.warnings);
  try {
    for (const slab of slabs) {
      const needed = neededBy(slab);
      for (const row of held.keys()) if (!needed.includes(row)) held.delete(row);
      for (const row of needed) if (!held.has(row)) held.set(row, await scan.slice(row));
      job.begin(slab, held);
      const [first, solvedShape] = [slab.own[0] - scan.picked[0], [lengthOf(slab.slices), scan.extent, scan.extent]];
      const previews: Promise<void>[] = [];
      const show = async (solved: Picture): Promise<void> => {
        const part = ownPart(scan, slab, solved.data.slice());
        if (onSlices) return onPreview!(part);
        volume.data.set(part.data, first * size ** 2);
        const shown = await present({ data: volume.data.slice(), shape }, output);
        output ??= shown.output;
        onPreview!({ ...shown, shape });
      };
      const restored = await restorer.restore(
        { data: new Float64Array(product(solvedShape)), shape: solvedShape },
        {
          copy: false,
          onProgress: onProgress && ((done) => onProgress((worked + done * lengthOf(slab.rows)) / work)),
          onPreview: onPreview && ((solved) => void previews.push(show(solved))),
        },
      );
      await Promise.all(previews);
      // A guess that the object fits in a square must not cost the scan.
      if (job.misfit && slab === slabs[0] && !isSized && options.circle === undefined && !scan.circle)
        return await reconstructScan(input, { ...options, circle: true }, present, startedAt);
      // Hours of good slices are not thrown away for a bad one.
      if (job.misfit && slab === slabs[0]) throw job.misfit;
      tally.condemn(job.misfit && `from slice ${first} on, ${job.misfit.reason}`);
      const part = ownPart(scan, slab, restored.data);
      tally.add(slab, held, restored, part);
      if (onSlices) await onSlices({ ...part, first, of: shape, voxelSize });
      else volume.data.set(part.data, first * size ** 2);
      worked += lengthOf(slab.rows);
      finished += Math.min(job.finished, lengthOf(slab.own));
      if (finished < count && clock.interruption()) break;
    }
  } finally {
    await restorer.close();
  }

  const { sums, blankRows } = tally;
  const rowOf = (row: number): number => scan.firstRow + row * scan.rowBin;
  if (blankRows.length > 0)
    tally.warnings.push(
      `every reading is missing in row ${rowOf(blankRows[0])}${blankRows.length > 1 ? ` and ${blankRows.length - 1} more` : ''}`,
    );
  tally.wasCut = finished < count && count > 1;
  const summed = tally.sumUp(clock);
  if (tally.wasCut)
    summed.report.message = `Stopped (${summed.status}) with ${finished} of ${count} slices done; --rows ${rowOf(scan.picked[0] + finished)}:${rowOf(scan.picked[1])} makes the rest.`;
  const chosen = {
    range,
    strength,
    noise: noise ?? sums.noise / sums.rows / scan.noiseGain,
    dataRadius: voxel * Math.sqrt(sums.misfit),
    totalVariation: sums.totalVariation,
    center: options.center ?? fromBinned(scan.center, scan.bin),
    tilt: (scan.tilt * scan.bin) / scan.rowBin,
    circle: scan.circle,
    size,
    extent: scan.extent,
    hardening: scan.hardening,
    leftOut: sums.leftOut,
    stripes: sums.stripes / sums.rows,
    ...(voxelSize && { voxelSize }),
  };
  return { ...(onSlices ? volume : await present(volume, output)), shape, ...summed, chosen };
}

/** The image behind a sinogram, or the volume behind a stack of them or a scanner's projections. */
export async function reconstruct(
  sinogram: Image | StoredArray,
  given: ReconstructOptions = {},
): Promise<Reconstructed> {
  checkOptions(given, ['noise', 'preview', 'onSlices', 'onReading', ...SCAN_OPTIONS]);
  const [options, startedAt] = [withStoredScan(sinogram, given), performance.now()];
  checkAmount(options.noise, 'noise');
  checkSwitch(options.preview, 'preview');
  for (const key of ['onSlices', 'onReading'] as const)
    if (options[key] !== undefined && typeof options[key] !== 'function')
      throw new ProblemError(key, `must be a function, not ${describe(options[key])}`);
  const asArray: Present = async ({ data }, output) => (output && checkHostOutput(output), { data });
  if (isStored(sinogram)) return reconstructScan(sinogram, options, asArray, startedAt);
  const snapshots = new Snapshots('sinogram');
  const snapshot = snapshots.take(sinogram, { ...options, copy: false });
  try {
    const values = snapshot.device || isPixels(snapshot.image) ? await onHost(snapshot) : (snapshot.image as Picture);
    return await reconstructScan(
      values,
      options,
      (volume, output) => likeSnapshot(snapshot, volume, output),
      startedAt,
    );
  } finally {
    await snapshots.giveBack(snapshot);
    snapshots.destroy();
  }
}
