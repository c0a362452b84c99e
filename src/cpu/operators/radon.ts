/**
 * Joseph's model. A ray is walked a row at a time, or a column at a time if it is nearer the horizontal. In each such
 * line it takes the linear interpolation of two pixels, times its length there. Both products use these same weights.
 */
import type { Operator } from '../../problem/model.js';
import { widening } from '../../problem/radon.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** Views are taken this many at a time, so that their rays' tables stay near a core. */
const VIEWS_TOGETHER = 16;
/** Each part has its own sums of all the rays, so it needs this many lines to repay them. */
const LINES_A_PART = 32;
/** The SIMD twin copies this many lines at a time, with this much room around each. */
export const [PANEL, MARGINS] = [16, 12];

type Visit = (ray: number, pixel: number, share: number) => void;

/**
 * A ray crosses line k at offset + slope · (k − the middle line). `runs` holds where its two lists start and end, for
 * rows and for columns, and then the first and end ray of each run of neighbours that are walked that way.
 */
function walk(
  [part, parts, byColumns, height, width]: number[],
  runs: Int32Array,
  [offsets, slopes]: Vector[],
  visit: Visit,
): void {
  const [lines, length, lineStep, step] = byColumns ? [width, height, 1, width] : [height, width, width, 1];
  for (let line = cut(lines, part, parts); line < cut(lines, part + 1, parts); line++) {
    for (let run = runs[byColumns]; run < runs[byColumns + 1]; run += 2) {
      for (let ray = runs[run]; ray < runs[run + 1]; ray++) {
        const place = offsets[ray] + slopes[ray] * (line - (lines >> 1));
        const below = Math.floor(place);
        if (below >= 0 && below < length) visit(ray, line * lineStep + below * step, 1 - (place - below));
        if (below >= -1 && below + 1 < length) visit(ray, line * lineStep + (below + 1) * step, place - below);
      }
    }
  }
}

/** Rays are numbered view by view, and the output detector by detector. `_scratch` is for the SIMD twins. */
const loops = {
  /** Each part leaves `count` sums, of its own lines. */
  traceRays(
    part: number,
    parts: number,
    height: number,
    width: number,
    runs: Int32Array,
    offsets: Vector,
    slopes: Vector,
    image: Vector,
    _scratch: Vector,
    sums: Vector,
    count: number,
  ): void {
    const own = sums.subarray(part * count, (part + 1) * count).fill(0);
    const visit: Visit = (ray, pixel, share) => (own[ray] += share * image[pixel]);
    for (const byColumns of [0, 1]) walk([part, parts, byColumns, height, width], runs, [offsets, slopes], visit);
  },

  spreadRays(
    part: number,
    parts: number,
    height: number,
    width: number,
    runs: Int32Array,
    offsets: Vector,
    slopes: Vector,
    image: Vector,
    _scratch: Vector,
    values: Vector,
    byColumns: number,
  ): void {
    const visit: Visit = (ray, pixel, share) => (image[pixel] += share * values[ray]);
    walk([part, parts, byColumns, height, width], runs, [offsets, slopes], visit);
  },

  /** Adds up the `shares` parts' sums, and widens the rays into `out`, whose detectors are `stride` apart. */
  readRays(
    part: number,
    parts: number,
    views: number,
    detectors: number,
    lengths: Vector,
    sides: Vector,
    sums: Vector,
    out: Vector,
    stride: number,
    shares: number,
  ): void {
    for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
      const line = lengths.slice(view * detectors, (view + 1) * detectors).map((length, d) => {
        let sum = 0;
        for (let share = 0; share < shares; share++) sum += sums[(share * views + view) * detectors + d];
        return length * sum;
      });
      line.forEach((value, d) => {
        out[d * stride + view] = value + sides[view] * ((line[d - 1] ?? value) + (line[d + 1] ?? value) - 2 * value);
      });
    }
  },

  /** The adjoint of `readRays`, for one share. */
  writeRays(
    part: number,
    parts: number,
    views: number,
    detectors: number,
    lengths: Vector,
    sides: Vector,
    values: Vector,
    input: Vector,
    stride: number,
  ): void {
    for (let view = cut(views, part, parts); view < cut(views, part + 1, parts); view++) {
      const at = (d: number): number => input[Math.min(Math.max(d, 0), detectors - 1) * stride + view];
      for (let d = 0, ray = view * detectors; d < detectors; d++, ray++)
        values[ray] = lengths[ray] * (at(d) + sides[view] * (at(d - 1) + at(d + 1) - 2 * at(d)));
    }
  },
};

interface Rays {
  runs: Int32Array;
  offsets: Vector;
  slopes: Vector;
  /** Of a ray within one line. */
  lengths: Vector;
  sides: Vector;
}

function raysOf(operator: Operator<'radon'>, first: number, views: number, { adopt }: Workspace): Rays {
  const { height, width, detectors, center, spacing, divergence, cosines, sines } = operator;
  const [offsets, slopes, lengths] = [0, 1, 2].map(() => new Float64Array(views * detectors));
  const lists: number[][] = [[], []];
  for (let view = 0, ray = 0; view < views; view++) {
    const cos = cosines[first + view];
    const sin = sines[first + view];
    for (let d = 0, run = lists[0], wasByColumns = false; d < detectors; d++, ray++) {
      // The ray is a·u + b·v = shift, with u to the right of the middle pixel and v above it.
      const shift = (d - center) * spacing;
      const tilt = shift * divergence;
      const a = cos + tilt * sin;
      const b = sin - tilt * cos;
      const byColumns = Math.abs(b) > Math.abs(a);
      const slope = byColumns ? a / b : b / a;
      offsets[ray] = byColumns ? (height >> 1) - shift / b : (width >> 1) + shift / a;
      slopes[ray] = slope;
      lengths[ray] = Math.sqrt(1 + slope * slope);
      if (d === 0 || byColumns !== wasByColumns) (run = lists[byColumns ? 1 : 0]).push(ray, ray);
      run[run.length - 1]++;
      wasByColumns = byColumns;
    }
  }
  const [rows, columns] = lists;
  return {
    runs: adopt(Int32Array.from([3, 3 + rows.length, 3 + rows.length + columns.length, ...rows, ...columns])),
    offsets: adopt(offsets),
    slopes: adopt(slopes),
    lengths: adopt(lengths),
    sides: adopt(Float64Array.from({ length: views }, (_, view) => widening(operator, first + view))),
  };
}

export function radon(operator: Operator<'radon'>, workspace: Workspace): CpuOperator {
  const { slices, height, width, detectors, cosines } = operator;
  const [angles, run] = [cosines.length, workspace.split(loops)];
  const most = Math.min(angles, VIEWS_TOGETHER);
  const parts = Math.min(partsFor(3 * height * width * most), Math.ceil(Math.min(height, width) / LINES_A_PART));
  const sums = workspace.vector(parts * most * detectors);
  const scratch = workspace.vector(parts * (PANEL + 2) * (Math.max(height, width) + MARGINS));
  const groups = Array.from({ length: Math.ceil(angles / most) }, (_, k) =>
    raysOf(operator, k * most, Math.min(most, angles - k * most), workspace),
  );
  const eachGroup = (x: Vector, z: Vector, visit: (rays: Rays, image: Vector, sinogram: Vector) => void): void => {
    for (let slice = 0; slice < slices; slice++) {
      const image = x.subarray(slice * height * width);
      groups.forEach((rays, k) => visit(rays, image, z.subarray(slice * detectors * angles + k * most)));
    }
  };
  return {
    apply: (x, out) =>
      eachGroup(x, out, ({ runs, offsets, slopes, lengths, sides }, image, sinogram) => {
        run.traceRays(parts, height, width, runs, offsets, slopes, image, scratch, sums, lengths.length);
        run.readRays(Math.min(parts, 2), sides.length, detectors, lengths, sides, sums, sinogram, angles, parts);
      }),
    addAdjoint: (y, out) =>
      eachGroup(out, y, ({ runs, offsets, slopes, lengths, sides }, image, sinogram) => {
        run.writeRays(1, sides.length, detectors, lengths, sides, sums, sinogram, angles);
        for (const byColumns of [0, 1]) {
          if (runs[byColumns] < runs[byColumns + 1])
            run.spreadRays(parts, height, width, runs, offsets, slopes, image, scratch, sums, byColumns);
        }
      }),
  };
}
