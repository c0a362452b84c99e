/** Turns the user's lengths, rows and detectors into those of the binned scan, whose unit is a voxel. */
import { describe } from '../../base/messages.js';
import { ProblemError } from '../../index.js';
import type { ScanOptions } from './options.js';

export type Interval = [first: number, end: number];

export interface Layout {
  /** After binning. */
  rows: number;
  detectors: number;
  bin: number;
  /** Binned row k merges `rowBin` rows, from `firstRow` + k · `rowBin` on. */
  rowBin: number;
  firstRow: number;
  /** The rows whose slices are wanted. */
  picked: Interval;
  /** A voxel's width in the user's unit, which is an unbinned pixel if they gave none. */
  voxel: number;
  /** A detector's width as seen at the axis, in voxels. */
  spacing: number;
  sourceDistance?: number;
  /** Set for a cone beam. */
  centerRow?: number;
}

/** From a position among the user's detectors to one among the binned, and back. */
export const toBinned = (place: number, bin: number): number => (place - (bin - 1) / 2) / bin;
export const fromBinned = (place: number, bin: number): number => place * bin + (bin - 1) / 2;

function magnificationOf({ pixelSize, sourceDistance, detectorDistance }: ScanOptions): number {
  if (detectorDistance === undefined) {
    if (pixelSize === undefined || sourceDistance === undefined) return 1;
    throw new ProblemError(
      'detectorDistance',
      'is needed with --pixel-size and --source-distance: pass --detector-distance, from the source to the detector',
    );
  }
  if (pixelSize === undefined || sourceDistance === undefined)
    throw new ProblemError(
      'detectorDistance',
      'needs --source-distance (sourceDistance) and --pixel-size (pixelSize), in the same unit',
    );
  if (detectorDistance < sourceDistance)
    throw new ProblemError(
      'detectorDistance',
      `${detectorDistance} is less than the source's distance from the axis, ${sourceDistance}; it is measured from the source`,
    );
  return detectorDistance / sourceDistance;
}

function readRows(given: ScanOptions['rows'], rows: number): Interval {
  const [start, stop] =
    given === undefined ? [0, rows] : Array.isArray(given) && given.length === 2 ? given : [NaN, NaN];
  if (Number.isInteger(start) && start >= 0 && start < rows && stop > start && Number.isInteger(Math.min(stop, rows)))
    return [start, Math.min(stop, rows)];
  throw new ProblemError('rows', `must be a start from 0 to ${rows - 1} and a stop above it, in whole numbers`);
}

/** `rows` and `detectors` are the scan's own. */
export function readLayout(options: ScanOptions, rows: number, detectors: number): Layout {
  const { spacing = 1, sourceDistance, pixelSize, detectorDistance, bin = 1, center, centerRow = rows >> 1 } = options;
  for (const [field, value] of Object.entries({ spacing, sourceDistance, pixelSize, detectorDistance })) {
    if (value !== undefined && !(Number.isFinite(value) && value > 0))
      throw new ProblemError(field, `must be a number above 0, not ${describe(value)}`);
  }
  if (!(Number.isInteger(bin) && bin >= 1 && (bin === 1 || bin <= detectors / 2)))
    throw new ProblemError(
      'bin',
      `must be a whole number from 1 to ${Math.max(detectors >> 1, 1)}, not ${describe(bin)}`,
    );
  if (center !== undefined && !(center >= 0 && center <= detectors - 1))
    throw new ProblemError('center', `must be from 0 to ${detectors - 1}, not ${describe(center)}`);
  const isCone = options.projections === true && sourceDistance !== undefined;
  if (options.centerRow !== undefined && !(isCone && Math.abs(centerRow - rows / 2) <= 2 * rows))
    throw new ProblemError(
      'centerRow',
      isCone
        ? `must be a row near the detector, not ${describe(centerRow)}`
        : 'is for a cone beam: projections with a --source-distance',
    );
  const pixel = pixelSize === undefined ? 1 : pixelSize / spacing;
  const voxel = (bin * pixel) / magnificationOf(options);
  const [[start, stop], rowBin] = [readRows(options.rows, rows), Math.min(bin, rows)];
  const firstRow = Math.min(start, rows - rowBin) % rowBin;
  const [binned, first] = [Math.floor((rows - firstRow) / rowBin), Math.floor(Math.min(start, rows - rowBin) / rowBin)];
  return {
    rows: binned,
    detectors: Math.floor(detectors / bin),
    bin,
    rowBin,
    firstRow,
    picked: [first, first + Math.max(Math.floor((stop - start) / rowBin), 1)],
    voxel,
    spacing,
    sourceDistance: sourceDistance && sourceDistance / voxel,
    centerRow: isCone && binned > 1 ? toBinned(centerRow - firstRow, rowBin) : undefined,
  };
}

/** Its depth, height and width, where the user gave a unit. */
export const voxelSizeOf = (
  { voxel, spacing, rowBin, bin }: Layout,
  { pixelSize }: ScanOptions,
): { voxelSize?: number[] } =>
  pixelSize === undefined ? {} : { voxelSize: [(voxel * spacing * rowBin) / bin, voxel, voxel] };
