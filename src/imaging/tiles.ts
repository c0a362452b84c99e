/** Cuts a scene into overlapping tiles, and fades their results into each other. */
import { product } from '../base/vectors.js';
import { eachRun, type Box } from './boxes.js';
import { channelsOf, type Scene } from './layout.js';
import type { Picture } from './picture.js';

export interface Tile extends Box {
  /** Along each axis, this tile's share of each of its places. The tiles' shares add up to 1. */
  shares: Float64Array[];
}

interface Span {
  start: number;
  shares: Float64Array;
}

/** A tile's own edge is the least reliable, so the fade takes only the middle half of an overlap. */
function spansOf(length: number, side: number, overlap: number): Span[] {
  const count = length <= side ? 1 : Math.ceil((length - overlap) / (side - overlap));
  const reach = Math.ceil((length + (count - 1) * overlap) / count);
  const starts = Array.from({ length: count }, (_, k) =>
    k === 0 ? 0 : Math.round((k * (length - reach)) / (count - 1)),
  );
  /** The share of the tiles from k on. */
  const risen = (k: number, at: number): number => {
    if (k === 0 || k === count) return Number(k === 0);
    const middle = (starts[k] + starts[k - 1] + reach) / 2;
    return Math.min(Math.max((at + 0.5 - middle) / (overlap / 2) + 0.5, 0), 1);
  };
  return starts.map((start, k) => ({
    start,
    shares: Float64Array.from({ length: reach }, (_, at) => risen(k, start + at) - risen(k + 1, start + at)),
  }));
}

/** Tiles of about `budget` values, or more where the overlap calls for it. */
export function tilesOf(scene: Pick<Scene, 'shape' | 'rank'>, overlaps: number[], budget: number): Tile[] {
  const lengths = scene.shape.slice(0, scene.rank);
  const sides = [...lengths];
  let room = budget / channelsOf(scene);
  // Short axes are taken whole, which leaves more room for the long ones.
  [...lengths.keys()]
    .sort((a, b) => lengths[a] - lengths[b])
    .forEach((axis, k) => {
      const side = Math.max(Math.floor(room ** (1 / (lengths.length - k))), 3 * overlaps[axis]);
      room /= sides[axis] = product(scene.shape) <= budget ? lengths[axis] : Math.min(side, lengths[axis]);
    });
  return lengths.reduce(
    (tiles: Tile[], length, axis) => {
      const spans = spansOf(length, sides[axis], overlaps[axis]);
      return tiles.flatMap((tile) =>
        spans.map(({ start, shares }) => ({
          start: [...tile.start, start],
          shape: [...tile.shape, shares.length],
          shares: [...tile.shares, shares],
        })),
      );
    },
    [{ start: [], shape: [], shares: [] }],
  );
}

/** The part of its entries that count as the tile's own. */
export const ownShare = ({ shares }: Tile): number =>
  product(shares.map((along) => along.reduce((a, b) => a + b) / along.length));

export function addTile(whole: Picture, tile: Tile, part: Float64Array): void {
  const last = tile.shape.length - 1;
  const [channels, along] = [part.length / product(tile.shape), tile.shares[last]];
  eachRun(whole.shape, tile, last, (index, place, run) => {
    const share = place.reduce((total, at, axis) => total * tile.shares[axis][at], 1);
    for (let k = 0, from = run * along.length * channels, to = index; k < along.length; k++) {
      for (let channel = 0; channel < channels; channel++) whole.data[to++] += share * along[k] * part[from++];
    }
  });
}
