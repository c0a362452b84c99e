/** Runs the tomography command on one scan, which is read and written slab by slab where its formats allow. */
import { constants } from 'node:os';
import { isStored } from '../base/stored.js';
import { maxAbs, product } from '../base/vectors.js';
import type { Slices } from '../imaging/index.js';
import { MOST_IMAGE_VALUES, type DenseArray, type Origin } from '../io/decoded.js';
import { createVolumeWriter, openScanFile, ProblemError, type VolumeWriter } from '../node.js';
import { isWrittenInParts } from '../node/stored.js';
import { isFolder } from './folder.js';
import { METRES } from './job-flags.js';
import { runModel, namingErrors, type Finished, type Session } from './job.js';
import { note } from './print.js';
import { showShare } from './progress.js';
import { checkFormat, checkOutput } from './run.js';

/** A slice whose largest value lies between these is a picture as it stands. */
const VIEWABLE = { least: 0.25, most: 1.5 };

/** Attenuation is far below 1, and would be black in a format whose values run from 0 to 1. */
function forViewing(values: Finished['data'], out: string): Finished['data'] {
  const white = maxAbs(values);
  if (white === 0 || (white >= VIEWABLE.least && white <= VIEWABLE.most)) return values;
  note(
    `${out} is scaled for viewing, with ${white.toPrecision(3)} as white; write .tif or .npy for the values themselves`,
  );
  return values.map((value) => value / white);
}

/** Only pictures and volumes have a place for it. */
function originOf(voxelSize: number[] | undefined, shape: number[], out: string, metres: number): Origin | undefined {
  if (!voxelSize || !/\.(tiff?|png|jpe?g|nii(\.gz)?)$/i.test(out)) return undefined;
  const [depth, height, width] = voxelSize.map((length) => length * metres);
  return { density: [1 / width, 1 / height], ...(shape.length > 2 && { sliceDistance: depth }) };
}

/** Refuses, before any work, a result that its format cannot hold. */
function checkResult({ shape, origin }: Omit<DenseArray, 'data'>, out: string, { flags }: Session): void {
  if (isWrittenInParts(out)) return;
  const {
    projections = origin?.scan !== undefined,
    transposed,
    bin = 1,
    rows: [start, stop] = [0, Infinity],
    size,
  } = flags;
  const [rows, detectors] = projections ? shape.slice(1) : [1, ...shape].slice(-3).toSpliced(transposed ? 1 : 2, 1);
  const slices = Math.floor((Math.min(stop, rows) - start) / bin);
  // Colours are told from a stack only when the values are read.
  checkFormat(out, slices > 1 && (projections || shape[2] !== 3) ? [slices, 2, 2] : [2, 2]);
  if (slices * (size ?? detectors / bin / Math.SQRT2) ** 2 > MOST_IMAGE_VALUES)
    throw new ProblemError(out, 'a volume of this size is written in parts, which only .tif and .npy allow');
}

/** A signal that ends the process would leave the unfinished file, which an exit removes. */
function leaveNothingBehind(stopping: AbortSignal): void {
  const exitOn = (signal: 'SIGINT' | 'SIGTERM'): void => {
    if (process.listenerCount(signal) === 0) process.once(signal, () => process.exit(128 + constants.signals[signal]));
  };
  exitOn('SIGTERM');
  stopping.onabort = () => exitOn('SIGINT');
}

export async function runScan(
  file: string,
  out: string,
  session: Session,
): Promise<{ input: DenseArray; finished: Finished }> {
  const { flags, frames } = session;
  const metres = METRES[flags.unit ?? 'mm'];
  if (flags.unit && flags.pixelSize === undefined)
    throw new ProblemError('--unit', 'is that of --pixel-size, which is missing');
  await checkOutput(out);
  const input = await openScanFile(frames ?? file);
  let writer: VolumeWriter | undefined;
  try {
    if (!input.origin?.scan && (frames || (await isFolder(file))))
      throw new ProblemError(file, 'it is a DICOM series, which is reconstructed already');
    for (const text of input.origin?.notes ?? []) note(`${file}: ${text}`);
    checkResult(input, out, session);
    const onSlices = async ({ data, first, of, voxelSize }: Slices): Promise<void> => {
      if (!writer) leaveNothingBehind(session.signal);
      writer ??= await createVolumeWriter(out, of, originOf(voxelSize, of, out, metres));
      await writer.write(data, first);
    };
    const isInParts = isWrittenInParts(out) && product(input.shape.slice(0, -2)) > 1;
    const reading = { onReading: showShare('read'), ...(isInParts && { onSlices }) };
    const finished = await namingErrors(file, runModel(file, input as DenseArray, { ...session, reading }));
    const isPicture = /\.(png|jpe?g)$/i.test(out);
    return {
      input: isStored(input) ? { ...input, data: new Float64Array(0) } : input,
      finished: {
        ...finished,
        data: isPicture ? forViewing(finished.data, out) : finished.data,
        // Whole numbers would round attenuation away.
        depth: isPicture ? input.depth : input.depth && 'float',
        origin: originOf(finished.chosen.voxelSize, finished.shape, out, metres),
        writer,
      },
    };
  } catch (error) {
    await writer?.discard();
    throw error;
  } finally {
    input.close();
  }
}
