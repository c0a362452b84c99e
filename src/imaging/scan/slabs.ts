/** Cuts a volume into slabs that are read, solved and written one at a time. */
import { LIMITS, ProblemError } from '../../index.js';
import type { Interval, Layout } from './units.js';

/** All count in binned rows. A cone's rays slope, so its slab needs more rows than its own, and they cross more slices still. */
export interface Slab {
  own: Interval;
  rows: Interval;
  slices: Interval;
  /** The rows that would see those slices, on a detector tall enough. The start is made from them. */
  seeing: Interval;
}

export interface Sizes extends Layout {
  isPreview: boolean;
  views: number;
  extent: number;
  circle: boolean;
}

export interface Room {
  /** What a cone's slab should take, and what any may take at most. */
  wanted: number;
  most: number;
  /** The largest buffer that the backend can bind. */
  binding: number;
}

/** The solver's numbers for each voxel of a slice or of a cone's slab, and for each reading. */
const FOOTPRINT = { pixel: 23, voxel: 28, reading: 9 };
/** Slices that stand alone share a slab, and on a GPU their dispatches, up to these many slices and values. */
const TOGETHER = { slices: 16, values: 2 ** 22 };
/** Total variation ties a slice to about this many on either side. */
const MARGIN = 3;
/** At least this share of a cone's slab is its own, where it can be; the rest is solved again with the next. */
const LEAST_OWN = 0.25;
/** Places that are tried for a cone's cuts. */
const MOST_CUTS = 128;

export const lengthOf = ([first, end]: Interval): number => end - first;
export const placesIn = ([first, end]: Interval): number[] => Array.from({ length: end - first }, (_, k) => first + k);

/** Not empty, even where the interval lies wholly outside. */
export const within = ([first, end]: Interval, count: number): Interval => [
  Math.min(Math.max(first, 0), count - 1),
  Math.max(Math.min(end, count), 1),
];

export const rowsRead = ({ rows, seeing }: Slab, count: number): number[] =>
  placesIn(within([Math.min(rows[0], seeing[0]), Math.max(rows[1], seeing[1])], count));

function slabOf({ centerRow, rows: count, extent, circle, sourceDistance, isPreview }: Sizes, own: Interval): Slab {
  if (centerRow === undefined) return { own, rows: own, slices: own, seeing: own };
  const reach = Math.min(extent / (circle ? 2 : Math.SQRT2) / sourceDistance!, 0.9);
  const spread = (low: number, high: number, factors: number[]): Interval => [
    Math.floor(centerRow + Math.min(...factors.map((factor) => factor * (low - centerRow)))),
    Math.ceil(centerRow + Math.max(...factors.map((factor) => factor * (high - centerRow)))) + 1,
  ];
  const seeing = ([first, end]: Interval): Interval => spread(first, end - 1, [1 / (1 - reach), 1 / (1 + reach)]);
  const rows = within(seeing([own[0] - MARGIN, own[1] + MARGIN]), count);
  const slices = isPreview ? own : spread(rows[0], rows[1] - 1, [1 - reach, 1 + reach]);
  return { own, rows, slices, seeing: seeing(slices) };
}

/** The solver's numbers for a slab, over its voxels. */
export function footprintOf(
  { centerRow, extent, detectors, views }: Omit<Sizes, 'isPreview'>,
  { rows, slices }: Slab,
): number {
  const readings = (lengthOf(rows) * detectors * views) / (lengthOf(slices) * extent ** 2);
  return (centerRow === undefined ? FOOTPRINT.pixel : FOOTPRINT.voxel) + FOOTPRINT.reading * readings;
}

const bytesOf = (sizes: Sizes, slab: Slab): number =>
  4 * footprintOf(sizes, slab) * lengthOf(slab.slices) * sizes.extent ** 2;

/** The largest vector is that of the slopes. */
function fits(sizes: Sizes, slab: Slab, bytes: number, binding: number): boolean {
  const slopes = (sizes.centerRow === undefined ? 2 : 3) * lengthOf(slab.slices) * sizes.extent ** 2;
  return bytesOf(sizes, slab) <= bytes && slopes <= Math.min(LIMITS.vectorLength, binding / 4);
}

/** Slices that stand alone are parted again by the solver's own budget, so only one must fit. */
function cutEvenly(sizes: Sizes, { most, binding }: Room): Slab[] | undefined {
  const { picked, extent, detectors, views } = sizes;
  if (!fits(sizes, slabOf(sizes, [0, 1]), most, binding)) return undefined;
  const length = Math.floor(
    Math.min(Math.max(TOGETHER.values / Math.max(extent ** 2, detectors * views), 1), TOGETHER.slices),
  );
  const firsts = placesIn(picked).filter((_, k) => k % length === 0);
  return firsts.map((first) => slabOf(sizes, [first, Math.min(first + length, picked[1])]));
}

/** The cuts that solve the fewest rows in all, by dynamic programming. */
function cutCone(sizes: Sizes, { wanted, most, binding }: Room): Slab[] | undefined {
  const [rows, step] = [placesIn(sizes.picked), Math.ceil(lengthOf(sizes.picked) / MOST_CUTS)];
  const places = [...rows.filter((_, k) => k % step === 0), sizes.picked[1]];
  const best: ({ work: number; slabs: Slab[] } | undefined)[] = [{ work: 0, slabs: [] }];
  for (let end = 1; end < places.length; end++) {
    for (let first = end - 1; first >= 0; first--) {
      const [slab, before] = [slabOf(sizes, [places[first], places[end]]), best[first]];
      const isThin = first === end - 1 || lengthOf(slab.own) <= LEAST_OWN * lengthOf(slab.slices);
      if (!fits(sizes, slab, isThin ? most : Math.min(wanted, most), binding)) break;
      const work = (before?.work ?? Infinity) + lengthOf(slab.rows);
      if (work < (best[end]?.work ?? Infinity)) best[end] = { work, slabs: [...before!.slabs, slab] };
    }
  }
  return best[places.length - 1]?.slabs;
}

/** Undefined where some slice fits in no slab. */
const cut = (sizes: Sizes, room: Room): Slab[] | undefined =>
  (sizes.centerRow === undefined ? cutEvenly : cutCone)(sizes, room);

/** As `sizes` would be under another binning, if the object filled the detectors' circle. */
function rebinned(sizes: Sizes, bin: number, isSized: boolean): Sizes {
  const smaller = (length: number): number => Math.ceil((length * sizes.bin) / bin);
  const { rows, detectors, extent, spacing, picked, centerRow, sourceDistance } = sizes;
  const first = Math.floor((picked[0] * sizes.bin) / bin);
  return {
    ...sizes,
    rows: smaller(rows),
    detectors: smaller(detectors),
    extent: smaller(isSized ? extent : Math.max(extent, spacing * detectors)),
    picked: [first, Math.max(smaller(picked[1]), first + 1)],
    centerRow: centerRow && smaller(centerRow),
    sourceDistance: sourceDistance && smaller(sourceDistance),
  };
}

/** Refuses a scan that cannot fit, with the binning that would. `isSized`: the user chose the image's side. */
export function slabsFor(sizes: Sizes, room: Room, isSized: boolean): Slab[] {
  const slabs = cut(sizes, room);
  if (slabs) return slabs;
  let bin = sizes.bin + 1;
  while (bin < sizes.bin * sizes.detectors && !cut(rebinned(sizes, bin, isSized), room)) bin++;
  const thinnest = placesIn(sizes.picked).map((row) => bytesOf(sizes, slabOf(sizes, [row, row + 1])));
  const [needed, most] = [thinnest.reduce((a, b) => Math.max(a, b)), room.most].map((bytes) =>
    Math.ceil(bytes / 2 ** 20).toLocaleString('en'),
  );
  const part =
    sizes.centerRow === undefined
      ? `a slice of ${sizes.extent}²`
      : `the slices of ${sizes.extent}² that its sloping rays tie together`;
  const limit =
    room.binding < Infinity ? `${most} MiB, in buffers of ${Math.floor(room.binding / 2 ** 20)} MiB` : `${most} MiB`;
  const size = isSized ? ` --size ${rebinned(sizes, bin, true).extent}` : '';
  throw new ProblemError(
    'sinogram',
    `it is too large: ${part} would take ${needed} MiB, and there is room for ${limit}. Pass --bin ${bin}${size} (bin)`,
  );
}
