/** What `reconstruct` takes and gives. */
import type { Picture } from '../arrays.js';
import type { ScanOptions } from '../scan/options.js';
import type { Scan } from '../scan/scan.js';
import type { Restored, RestoreOptions } from './options.js';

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
    Pick<Scan, 'center' | 'tilt' | 'hasBothEnds' | 'circle' | 'size' | 'extent' | 'hardening'> &
    Pick<Slices, 'voxelSize'> & {
      /** How many readings were missing or faulty, and so left out of the fit. */
      leftOut: number;
      /** The root mean square of what uneven detectors added to the line integrals. */
      stripes: number;
    };
}
