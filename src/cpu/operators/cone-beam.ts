/**
 * A fan's weights, times a linear interpolation between slices. A ray of detector row r passes a pixel at the height
 * (r − centerRow) · spacing · depth, where depth is the pixel's distance from the source over the axis's. So each column of
 * voxels is resampled once for a view, and then shared among the columns of detectors that its shadow covers.
 */
import type { Operator } from '../../problem/model.js';
import { widening } from '../../problem/radon.js';
import { cut, MOST_PARTS, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';
import { MARGINS, PANEL } from './radon.js';

/** Views are taken up to this many at a time. More would repay a copy of the voxels better, and leave the cache. */
const VIEWS_TOGETHER = 32;
/** `orbit` opens with center, spacing, divergence, centerRow, centerSlice and 1 / sliceDistance. Each view then has its cosine, sine and widening. */
const LEAD = 6;

type Visit = (ray: number, voxel: number, share: number) => void;

/** The rays of one view that pass a column of voxels. `sizes` are slices, height, width, rows, detectors and the radius. */
function shadowOf(sizes: Int32Array, orbit: Vector, view: number, pixel: number, visit: Visit): void {
  const [
    [slices, height, width, rows, detectors, radius],
    [center, spacing, divergence, centerRow, centerSlice, rise],
  ] = [sizes, orbit];
  const [cos, sin] = [orbit[LEAD + 3 * view], orbit[LEAD + 3 * view + 1]];
  const [u, v] = [(pixel % width) - (width >> 1), (height >> 1) - Math.floor(pixel / width)];
  if (u * u + v * v > radius * radius) return;
  const step = spacing * (1 + divergence * (v * cos - u * sin));
  const place = center + (u * cos + v * sin) / step;
  const reach = (1 + Math.max(Math.abs(center), Math.abs(detectors - center)) * spacing * divergence) / step;
  for (let d = Math.max(Math.ceil(place - reach), 0); d <= Math.min(place + reach, detectors - 1); d++) {
    const tilt = (d - center) * spacing * divergence;
    const pace = 1 / Math.max(Math.abs(cos + tilt * sin), Math.abs(sin - tilt * cos));
    const share = pace * (1 - Math.abs(d - place) * step * pace);
    for (let row = 0; share > 0 && row < rows; row++) {
      const slice = centerSlice + (row - centerRow) * step * rise;
      const [ray, below] = [(view * detectors + d) * rows + row, Math.floor(slice)];
      if (below >= 0 && below < slices) visit(ray, below * height * width + pixel, share * (1 - (slice - below)));
      if (below >= -1 && below + 1 < slices) visit(ray, (below + 1) * height * width + pixel, share * (slice - below));
    }
  }
}

/** The distance from the source to a detector, over that to the central one. */
function lengthOf([center, spacing, divergence, centerRow]: Vector, row: number, detector: number): number {
  return Math.hypot(1, (detector - center) * spacing * divergence, (row - centerRow) * spacing * divergence);
}

const widened = (line: number[], side: number): number[] =>
  line.map((value, d) => value + side * ((line[d - 1] ?? value) + (line[d + 1] ?? value) - 2 * value));

/** `rays` are [views, detectors, rows], and frames [views, rows, detectors]. `_scratch` is for the SIMD twins. */
const loops = {
  traceCone(
    part: number,
    parts: number,
    views: number,
    sizes: Int32Array,
    orbit: Vector,
    volume: Vector,
    rays: Vector,
    frames: Vector,
    _scratch: Vector,
  ): void {
    const [, height, width, rows, detectors] = sizes;
    for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
      const own = rays.subarray(view * detectors * rows, (view + 1) * detectors * rows).fill(0);
      for (let pixel = 0; pixel < height * width; pixel++)
        shadowOf(sizes, orbit, view, pixel, (ray, voxel, share) => (rays[ray] += share * volume[voxel]));
      for (let row = 0; row < rows; row++) {
        const line = Array.from({ length: detectors }, (_, d) => lengthOf(orbit, row, d) * own[d * rows + row]);
        frames.set(widened(line, orbit[LEAD + 3 * view + 2]), (view * rows + row) * detectors);
      }
    }
  },

  writeCone(
    part: number,
    parts: number,
    views: number,
    sizes: Int32Array,
    orbit: Vector,
    frames: Vector,
    rays: Vector,
  ): void {
    const [rows, detectors] = sizes.subarray(3);
    for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
      for (let row = 0, at = view * rows * detectors; row < rows; row++, at += detectors)
        widened([...frames.subarray(at, at + detectors)], orbit[LEAD + 3 * view + 2]).forEach(
          (value, d) => (rays[(view * detectors + d) * rows + row] = lengthOf(orbit, row, d) * value),
        );
    }
  },

  spreadCone(
    part: number,
    parts: number,
    views: number,
    sizes: Int32Array,
    orbit: Vector,
    volume: Vector,
    rays: Vector,
    _scratch: Vector,
  ): void {
    const [, height, width] = sizes;
    for (let pixel = width * cut(height, part, parts); pixel < width * cut(height, part + 1, parts); pixel++)
      for (let view = 0; view < views; view++)
        shadowOf(sizes, orbit, view, pixel, (ray, voxel, share) => (volume[voxel] += share * rays[ray]));
  },
};

export function coneBeam(operator: Operator<'coneBeam'>, workspace: Workspace): CpuOperator {
  const { slices, height, width, detectorRows, detectors, cosines, sines } = operator;
  const { center, spacing, divergence, centerRow, centerSlice, sliceDistance } = operator;
  const [run, frame] = [workspace.split(loops), detectorRows * detectors];
  // No sum is shared between parts, so their number changes no rounding.
  const parts = Math.min(workspace.threads, partsFor(8 * operator.cols * cosines.length));
  const count = Math.ceil(cosines.length / VIEWS_TOGETHER);
  const groups = Array.from({ length: count }, (_, k) => {
    const [first, end] = [cut(cosines.length, k, count), cut(cosines.length, k + 1, count)];
    const views = Array.from({ length: end - first }, (__, j) => [
      cosines[first + j],
      sines[first + j],
      widening(operator, first + j),
    ]);
    const orbit = Float64Array.from([
      center,
      spacing,
      divergence,
      centerRow,
      centerSlice,
      1 / sliceDistance,
      ...views.flat(),
    ]);
    return { first, views: views.length, orbit: workspace.adopt(orbit) };
  });
  const sizes = workspace.adopt(Int32Array.of(slices, height, width, detectorRows, detectors, operator.radius));
  const rays = workspace.vector(Math.ceil(cosines.length / count) * frame);
  const scratch = workspace.vector(MOST_PARTS * (PANEL + 2) * (slices + MARGINS));
  return {
    apply(x, out) {
      for (const { first, views, orbit } of groups)
        run.traceCone(Math.min(parts, views), views, sizes, orbit, x, rays, out.subarray(first * frame), scratch);
    },
    addAdjoint(y, out) {
      for (const { first, views, orbit } of groups) {
        run.writeCone(Math.min(parts, views), views, sizes, orbit, y.subarray(first * frame), rays);
        run.spreadCone(parts, views, sizes, orbit, out, rays, scratch);
      }
    },
  };
}
