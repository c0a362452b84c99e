/** Cuts a scene into overlapping tiles of one shape, whose results fade into each other. */
import { product } from '../base/vectors.js';
import { channelsOf, inSpace, type Form, type View } from './layout.js';

/** Tiles start at multiples of the largest block's side, so that all of them cut their blocks at the same places. */
const ALIGNMENT = 16;

/** A tile along one axis. Its share rises over `fade` places around `rise`, and falls around `fall`. */
export interface Span {
  start: number;
  length: number;
  rise: number;
  fall: number;
  fade: number;
}

/** Its planes, rows and pixels. The tiles' shares add up to 1. */
export type Tile = Span[];

/** The edge of the scene is no neighbour, and this far away. */
export const NEVER = 2 ** 28;

/** The share of this tile and the later ones, at a place within it. */
export const risen = (middle: number, fade: number, at: number): number =>
  Math.min(Math.max((at + 0.5 - middle) / fade + 0.5, 0), 1);

export const shareAt = ({ rise, fall, fade }: Span, at: number): number =>
  risen(rise, fade, at) - risen(fall, fade, at);

/** A tile's own edge is the least reliable, so the fade takes only the middle half of an overlap. */
function spansOf(length: number, side: number, overlap: number): Span[] {
  const count = length <= side ? 1 : Math.ceil((length - overlap) / (side - overlap));
  const step = ALIGNMENT * Math.floor((length - overlap) / count / ALIGNMENT);
  // What equal steps leave over is shared out among them, for as long as the overlap holds.
  const longer = Math.max(Math.floor((length - overlap - count * step) / ALIGNMENT) - 1, 0);
  const starts = Array.from({ length: count }, (_, k) => k * step + ALIGNMENT * Math.min(k, longer));
  const reach = length - starts[count - 1];
  return starts.map((start, k) => ({
    start,
    length: reach,
    rise: k === 0 ? -NEVER : (starts[k - 1] + reach - start) / 2,
    fall: k === count - 1 ? NEVER : (starts[k + 1] + reach - start) / 2,
    fade: Math.max(overlap / 2, 1),
  }));
}

/** Tiles of about `budget` values, or more where the overlap calls for it. */
export function tilesOf(scene: Form, overlaps: readonly number[], budget: number): Tile[] {
  const [lengths, laps] = [inSpace(scene.shape.slice(0, scene.rank), 1), inSpace(overlaps, 0)];
  const spans: Span[][] = [];
  let room = budget / channelsOf(scene);
  // Short axes are taken whole, which leaves more room for the long ones.
  [...lengths.keys()]
    .sort((a, b) => lengths[a] - lengths[b])
    .forEach((axis, k) => {
      const side = Math.max(Math.floor(room ** (1 / (3 - k))), 3 * laps[axis] + 2 * ALIGNMENT);
      spans[axis] = spansOf(lengths[axis], product(scene.shape) <= budget ? Infinity : side, laps[axis]);
      room /= spans[axis][0].length;
    });
  return spans.reduce((tiles: Tile[], along) => tiles.flatMap((tile) => along.map((span) => [...tile, span])), [[]]);
}

/** The part of its entries that count as the tile's own. */
export const ownShare = (tile: Tile): number =>
  product(tile.map(({ length, rise, fall }) => (Math.min(fall, length) - Math.max(rise, 0)) / length));

/** How far a tile's problem reaches out past it, before and after, along each of the three axes. */
export type Margins = readonly [before: number[], after: number[]];

export const NO_MARGINS: Margins = [
  [0, 0, 0],
  [0, 0, 0],
];

export const widened = (tile: Tile, [before, after]: Margins): number[] =>
  tile.map(({ length }, axis) => length + before[axis] + after[axis]);

/** Of a tile with its margins. */
export function formOf({ view, tile, margins }: { view: View; tile: Tile; margins: Margins }): Form {
  return { shape: [...widened(tile, margins).slice(-view.rank), ...view.shape.slice(view.rank)], rank: view.rank };
}
