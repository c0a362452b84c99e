/** What parts a cone beam's problem from that of slices that stand alone. */
import { norm } from '../../base/vectors.js';
import type { OperatorInput } from '../../index.js';
import { coneFilter } from '../scan/fdk.js';
import { Turn } from '../scan/lines.js';
import { radonOf, type Scan } from '../scan/scan.js';
import { lengthOf } from '../scan/slabs.js';
import { SMOOTHED_ERROR, type Slice } from '../scan/slice.js';
import { startFor, type Rays } from '../scan/start.js';
import type { Interval } from '../scan/units.js';

export interface Beam {
  /** Those along which total variation is taken. */
  axes: number[];
  operator(angles: number[]): OperatorInput;
  /** These views of some rows' [detectors, views] arrays, times each row's gain, in the operator's order. */
  pack(
    rows: ArrayLike<number>[],
    views: number[],
    gains: number[],
    Type?: Float32ArrayConstructor,
  ): Float32Array | Float64Array;
  /** Values whose back-projection is the filtered back-projection. */
  filter(slice: Slice, row: number): Float64Array;
  /** How far a reading of weight 1 is trusted, when it sets the smoothing. */
  doubtOf(slice: Slice): number;
  /** A factor on a row's weights, or undefined where it has none. */
  weightOf(slice: Slice): number | undefined;
}

/** An axis that is further off the middle than this share of the detectors leaves some voxels in view of one side only. */
const OFF_CENTER = 0.03;

const raysOf = (scan: Scan): Rays => ({
  ...scan,
  divergence: scan.spacing / (scan.sourceDistance ?? Infinity),
  radius: scan.extent / 2 / scan.spacing,
});

const modelErrorOf = ({ data }: Slice): number => (SMOOTHED_ERROR * norm(data)) / Math.sqrt(data.length);

/** `noise` is the user's, for a reading. */
export function flatBeam(scan: Scan, noise?: number): Beam {
  const [{ detectors, angles }, rays] = [scan, raysOf(scan)];
  return {
    axes: [-2, -1],
    operator: (some) => radonOf(scan, some),
    pack(rows, views, gains, Type) {
      const values = new (Type ?? Float64Array)(rows.length * detectors * views.length);
      let at = 0;
      for (const [k, data] of rows.entries())
        for (let d = 0; d < detectors; d++)
          for (const view of views) values[at++] = gains[k] * data[d * angles.length + view];
      return values;
    },
    filter: (slice) => startFor(slice, rays),
    doubtOf: (slice) => Math.hypot(noise ?? slice.noise, modelErrorOf(slice)),
    weightOf: ({ weights }) => weights && 1,
  };
}

/** One smoothing serves the whole volume, so that no seam shows between slabs. */
export function coneBeam(scan: Scan, noise?: number): (rows: Interval, slices: Interval) => Beam {
  const { detectors, angles, center, spacing, strongest } = scan;
  const [centerRow, modelError] = [scan.centerRow!, modelErrorOf(strongest)];
  const doubtOf = (slice: Slice): number => Math.hypot(noise ?? slice.noise, modelError);
  // The filter spreads a view past the detectors' short side, so the operator gets detectors there too, with no weight.
  const lopsided = Math.round(detectors - 1 - 2 * center);
  const isPadded = Math.abs(lopsided) > 2 * OFF_CENTER * detectors && new Turn(angles).span === 360;
  const pads = [lopsided, -lopsided].map((pad) => (isPadded ? Math.max(pad, 0) : 0));
  const [width, filter] = [pads[0] + detectors + pads[1], coneFilter(raysOf(scan), detectors, pads)];
  return (rows, slices) => ({
    axes: [0, 1, 2],
    operator: (some) => ({
      ...radonOf(scan, some),
      type: 'coneBeam',
      sourceDistance: scan.sourceDistance!,
      detectors: width,
      center: center + pads[0],
      rows: lengthOf(rows),
      centerRow: centerRow - rows[0],
      centerSlice: centerRow - slices[0],
      sliceDistance: spacing,
      circle: scan.circle,
    }),
    pack(arrays, views, gains, Type) {
      const values = new (Type ?? Float64Array)(views.length * arrays.length * width);
      for (const [row, data] of arrays.entries()) {
        const own = data.length / angles.length;
        for (const [k, view] of views.entries())
          for (let d = 0, at = (k * arrays.length + row) * width + (own < width ? pads[0] : 0); d < own; d++)
            values[at + d] = gains[row] * data[d * angles.length + view];
      }
      return values;
    },
    filter: (slice, row) => filter(slice, row - centerRow),
    doubtOf: () => doubtOf(strongest),
    weightOf: (slice) => (slice.weights ? (doubtOf(strongest) / doubtOf(slice)) ** 2 || 1 : isPadded ? 1 : undefined),
  });
}
