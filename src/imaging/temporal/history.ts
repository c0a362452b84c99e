/**
 * A running mean of a tile over time, which forgets wherever the scene has changed. Each cell of 2 × 2 pixels compares
 * the new frame with the mean, in units of the noise, and turns what it sees into a squared bias b. The mean of n frames
 * then counts as 1 / (1/n + b) frames, as in a Kalman filter. host.ts and shaders/temporal do the same sums.
 */
import type { Piece } from '../frames/frame.js';

/**
 * A cell's numbers: the frames that its mean counts as, the share of the noise that is new in every frame, a checksum of
 * its last values, and padding.
 */
export const CELL_STATE = 4;

export interface History {
  means: Piece;
  cells: Piece;
}

export interface TileNoise {
  /** Planes, rows, pixels and colours. */
  sides: number[];
  /** The noise in a pixel, and for each colour component in a cell's mean. */
  fine: number;
  coarse: number[];
  /** The factor on both, at `LIGHTS` even steps of brightness between these two. */
  lights: [number, number];
  factors: number[];
}

export interface Filter {
  /** next ← the earlier history, which may be the same memory, with these values. */
  follow(noise: TileNoise, earlier: History | undefined, values: Piece, next: History): void;
  /** values ← their mean with the frames before and after, both of which include them. Leaves the share of σ² that is left. */
  combine(noise: TileNoise, before: History, after: History | undefined, values: Piece, variances: Piece): void;
}

export const LIGHTS = 32;
/** Cells along the side of a zone. A cell looks at the 3 × 3 cells around it, and at the 3 × 3 zones. */
export const ZONE = 4;

/**
 * Each test adds `gain` times what its mean square exceeds its `bound` by. The denoising that follows removes noise but
 * not bias, so the gains are high. They were tuned on a passer-by, flashing cells, fades, and slow, fast and faint pans.
 */
export const TESTS = {
  /** The cell's own pixels, in standard errors: rain and small things. */
  OWN_BOUND: 6,
  /** The pixels of the cells around, in standard errors: fine texture that moves. */
  FINE_BOUND: 2.5,
  FINE_GAIN: 5,
  /** Their mean, in variances: anything that gets lighter or darker. */
  MEAN_BOUND: 2,
  MEAN_GAIN: 3,
  /** The cells' means in the zones around, each cut off at `WIDE_CUT` so that a small change counts for little: a faint pan. */
  WIDE_CUT: 4,
  WIDE_USUAL: 0.92,
  WIDE_BOUND: 2.5,
  WIDE_GAIN: 100,
  /** A longer memory gains little on a still scene, and lags behind slow changes. */
  MOST_FRAMES: 12,
  /** Noise that a codec or a paused clip repeats does not average out. The share that is new is what the zones show, times this. */
  NEW_MARGIN: 1.15,
  /** A cell that comes twice tells nothing new, and is passed over. No small whole numbers cancel in powers of this. */
  CHECKSUM_BASE: -1.0905077,
};

/** Planes, rows and columns of boxes with this many pixels a side. */
export const boxesOf = ([planes, rows, pixels]: number[], side: number): number[] => [
  planes,
  Math.ceil(rows / side),
  Math.ceil(pixels / side),
];
