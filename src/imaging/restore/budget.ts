/** Sizes a pass's tiles to the memory that it may take. */
import { WINDOW_BYTES } from '../frames/texels.js';
import { channelsOf, type View } from '../layout.js';
import { NO_MARGINS, tilesOf, type Tile } from '../tiles.js';
import type { RestoreOptions } from './options.js';
import { lengthOf } from './pieces.js';
import type { Pass } from './restoration.js';

export const DEFAULT_MEMORY = 400 * 2 ** 20;
/** A tile's vectors then take about 100 MB on the CPU. A volume's overlaps cost more. */
const CPU_VALUES = { picture: 450_000, volume: 1_000_000 };
/** The largest buffer of a tile's solver has this many bytes for each value. */
const BOUND_BYTES = 8.5;
/** Where a tile with its margins is too large, the next try aims this much lower. */
const STEP = 0.9;

export interface Room {
  bytes: number;
  bytesPerNumber: number;
  device?: GPUDevice;
}

/** Tiles never get smaller than their overlaps allow. */
export function tilesFor<Found>(pass: Pass<Found>, view: View, room: Room, options: RestoreOptions): Tile[] {
  const { bytes, bytesPerNumber, device } = room;
  const cut = (values: number): Tile[] => pass.tilesOf?.(view, values) ?? tilesOf(view, pass.overlaps, values);
  if (options.keepProblem) return cut(Infinity);
  const bound = device ? Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize) : Infinity;
  const most = Math.min(
    bytes / (bytesPerNumber * pass.footprint),
    bound / Math.max(BOUND_BYTES, WINDOW_BYTES / channelsOf(view)),
  );
  const wanted = device ? Infinity : (pass.cpuValues ?? CPU_VALUES[view.rank === 3 ? 'volume' : 'picture']);
  for (let values = Math.min(most, options.tileValues ?? wanted); ; values *= STEP) {
    const tiles = cut(values);
    const length = lengthOf({ view, tile: tiles[0], margins: pass.marginsOf?.(view, tiles[0]) ?? NO_MARGINS });
    if (length <= most || !(values > 1)) return tiles;
  }
}
