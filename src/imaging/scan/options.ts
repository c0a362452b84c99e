import type { StoredArray } from '../../base/stored.js';
import { ProblemError, type ArrayInput } from '../../index.js';

export interface ScanOptions {
  /** One per view, in degrees unless `radians` is set. Default: evenly from 0 up to 180, or 360 with `fullTurn`. */
  angles?: ArrayInput;
  radians?: boolean;
  fullTurn?: boolean;
  /** The object turns the other way, so the angles are negated. */
  reverse?: boolean;
  /** True takes the geometry as it is given, even where another would explain the data better. */
  trustGeometry?: boolean;
  /** The sinogram is [angles, detectors]. */
  transposed?: boolean;
  /** The input is [angles, rows, columns], a frame for each angle, and so are flats and darks. The axis runs down the frames. */
  projections?: boolean;
  /** The values are intensities, of which this much passes through air; `true` takes that from the edges. */
  transmission?: boolean | number;
  /** Readings with no object: one frame or several, laid out like the sinogram. It implies `transmission`. */
  flat?: ArrayInput | StoredArray;
  /** Readings with no beam, likewise. */
  dark?: ArrayInput | StoredArray;
  /** False keeps spikes, dead detectors and stripes as they were read. */
  outliers?: boolean;
  /** False takes the logarithms of intensities as they are, with no correction for beam hardening and scatter. */
  hardening?: boolean;
  /** From the source to the rotation axis, in pixels or in `pixelSize`'s unit. It makes a fan of sinograms, and a cone of projections. */
  sourceDistance?: number;
  /** From the source to the detector, in `pixelSize`'s unit. */
  detectorDistance?: number;
  /** The detector's pitch. Every length is then in its unit, and the result is attenuation for each such unit. */
  pixelSize?: number;
  /** The width of a detector as seen at the axis, in pixels. Default 1. */
  spacing?: number;
  /** The detector position of the rotation axis. Default: found from the data. */
  center?: number;
  /** Of a cone beam: the row that the central ray meets. Default: ⌊rows/2⌋. */
  centerRow?: number;
  /** Merges this many detectors, and as many rows, into one. Only `size` then counts the larger voxels. */
  bin?: number;
  /** Makes only the slices of the rows from the first number up to the second. */
  rows?: readonly [start: number, stop: number];
  /** The object lies in the circle that the detectors sweep, and the image is as wide as they are. Default: from the data. */
  circle?: boolean;
  /** The side of the image. Default: the width that the detectors see under `circle`, and else that over √2. */
  size?: number;
}

export const SCAN_OPTIONS = [
  'angles',
  'radians',
  'fullTurn',
  'reverse',
  'trustGeometry',
  'transposed',
  'projections',
  'transmission',
  'flat',
  'dark',
  'outliers',
  'hardening',
  'sourceDistance',
  'detectorDistance',
  'pixelSize',
  'spacing',
  'center',
  'centerRow',
  'bin',
  'rows',
  'circle',
  'size',
];

/** A scanner's file brings its own flats, darks and angles, under `origin.scan`. What the caller gives goes first. */
export function withStoredScan<T extends ScanOptions>(input: unknown, options: T): T {
  const stored: (Pick<ScanOptions, 'flat' | 'dark' | 'angles'> & { gap?: string }) | undefined =
    Object(input).origin?.scan;
  if (!stored) return options;
  if (stored.gap && options.angles === undefined && !options.trustGeometry)
    throw new ProblemError(
      'sinogram',
      `frames are missing from the numbering after ${stored.gap}; pass --angles (angles) with one for each frame, or --trust-geometry if they are even`,
    );
  const flat = options.flat ?? (typeof options.transmission === 'number' ? undefined : stored.flat);
  const hasOwnAngles = options.angles !== undefined || options.fullTurn;
  return {
    ...options,
    projections: options.projections ?? true,
    flat,
    dark: options.dark ?? (flat || options.transmission ? stored.dark : undefined),
    ...(!hasOwnAngles && { angles: stored.angles, radians: false }),
  };
}
