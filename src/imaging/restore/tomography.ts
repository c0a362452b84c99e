/** Surveys a scan, plans its slabs, and has the volume made. */
import { checkAmount, checkSwitch, describe } from '../../base/messages.js';
import { isStored, type StoredArray } from '../../base/stored.js';
import { chooseBackend, ProblemError, type ArrayInput } from '../../index.js';
import type { Picture } from '../arrays.js';
import { checkHostOutput } from '../frames/host.js';
import { isPixels, type Image } from '../frames/kinds.js';
import { likeSnapshot, onHost } from '../frames/remake.js';
import { Snapshots } from '../frames/snapshot.js';
import { SCAN_OPTIONS, withStoredScan } from '../scan/options.js';
import { openScan, surveyScan } from '../scan/scan.js';
import { lengthOf, rowsRead, slabsFor, type Room } from '../scan/slabs.js';
import { checkOptions } from './options.js';
import type { Reconstructed, ReconstructOptions } from './scan-options.js';
import { Volume, type Present } from './volume.js';

/** More views than this for each detector are merged. */
const MOST_VIEWS = 4;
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

async function reconstructScan(
  input: ArrayInput | StoredArray,
  options: ReconstructOptions,
  present: Present,
  startedAt: number,
): Promise<Reconstructed> {
  const opened = openScan(input, options);
  const [{ layout, views }, isSized, isPreview] = [opened.reader, options.size !== undefined, options.preview === true];
  const [isCone, { spacing, detectors }] = [layout.centerRow !== undefined, layout];
  const room = await roomFor(options, isCone);
  // Before any reading, with the smallest image that the data could ask for.
  const extent = Number.isInteger(options.size) ? options.size! : Math.floor((spacing * detectors) / Math.SQRT2);
  slabsFor(
    { ...layout, isPreview, views: Math.min(views, MOST_VIEWS * detectors), extent, circle: true },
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
  if (options.keepProblem && isPreview) throw new ProblemError('keepProblem', 'a preview solves no problem');
  if (options.keepProblem && (isCone ? slabs.length : lengthOf(scan.picked)) > 1)
    throw new ProblemError('keepProblem', 'needs a single sinogram, as a stack is no single problem');
  await scan.expect(
    slabs.flatMap((slab) => rowsRead(slab, scan.rows)),
    onReading,
  );

  const result = await new Volume(scan, options, present, startedAt).make(slabs);
  if (!(result instanceof ProblemError)) return result;
  const flats = options.transmission && !options.flat ? '. An uneven beam needs --flat (flat)' : '';
  if (isSized || scan.circle || options.circle !== undefined)
    throw new ProblemError(result.field, result.reason + flats);
  // A guess that the object fits in a square must not cost the scan.
  return reconstructScan(input, { ...options, circle: true }, present, startedAt);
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
