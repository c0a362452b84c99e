/** What a job supplies to the pipeline that runs it. */
import type { Cut, Piece, Region } from '../frames/frame.js';
import type { Image } from '../frames/kinds.js';
import type { Extremes, Form, Scene, View } from '../layout.js';
import type { Range } from '../picture.js';
import type { Margins, Tile } from '../tiles.js';
import type { Restored } from './options.js';
import type { Outcome } from './outcome.js';
import type { Pieces } from './pieces.js';
import type { Solve, TileResult } from './solve.js';
import type { Setup, Solvers } from './solvers.js';

/** What every job knows of a scene: a signal, picture or volume that is restored by itself. */
export interface Survey extends Extremes {
  view: View;
  /** high − low, or the size of the values where they are all alike. */
  spread: number;
  /** A stand-in for a point of this scene. */
  scale: number;
  range: Range;
  /** The factor on the noise that leads from an earlier frame's estimate to this one. It tends to 1. */
  easing: number;
  /** The σ of Rician noise, whose bias is taken from the result. */
  rician?: number;
}

export interface TileWork<Found> {
  found: Found;
  region: Region;
  /** Of the tile with its margins. */
  form: Form;
  /** One for each of the pass's cuts. */
  cuts: Piece[];
  strength: number;
  pieces: Pieces;
  solvers: Solvers;
  /** Default: the pass's own problem. */
  open(setup?: Setup): Promise<Solve>;
}

/** One pass over the tiles. */
export interface Pass<Found> {
  overlaps: number[];
  /** The numbers that it keeps in memory for each value of a tile. */
  footprint: number;
  /** The most values in a tile on the CPU, where the usual will not do. */
  cpuValues?: number;
  /** About how many a tile takes, for telling progress. */
  sweeps: number;
  /** For tiles that are not the usual ones. */
  tilesOf?(view: View, mostValues: number): Tile[];
  marginsOf?(view: View, tile: Tile): Margins;
  cutsFor(found: Found): Cut[];
  /** False for a tile that needs no work. It sees the first cut, where that is on the host. */
  needsWork?(values: Float32Array | Float64Array): boolean;
  setUp(form: Form, found: Found, margins: Margins): Setup;
  solve(tile: TileWork<Found>): Promise<TileResult>;
}

export interface Restoration<Found extends Survey> {
  /** Whether NaN may stand in the image, where only they change. */
  readonly fillsHoles?: boolean;
  /** Whether later frames on a device are restored without waiting for any readback. */
  readonly isLive?: boolean;
  /** Whether the times of a stack are restored together. */
  readonly linksTimes?: boolean;
  /** The numbers that a series keeps from frame to frame, for each value. */
  readonly keeps?: number;
  /** Further axes to keep apart. */
  apart?(axes: string): string;
  /** Returns which of the frame's values are missing, beyond its NaN. */
  maskFor?(image: Image, shape: number[], axes: string): Uint8Array | undefined;
  /** Where the frame's scenes each hold several, what cuts them apart. */
  split?(scenes: Scene[]): ((view: View) => View[]) | undefined;
  /** The scene is this one of so many. */
  estimate(scene: Scene, survey: Survey, index: number, count: number): Found;
  /** For a job that estimates noise: its level. */
  noiseOf?(found: Found): number;
  /** Whether the estimate was lowered on evidence that a later frame may not bear out. */
  isDoubtful?(found: Found): boolean;
  /** For an estimate that two frames can improve. */
  pairs?: { wants(found: Found): boolean; compare(earlier: Scene, later: Scene, found: Found): void };
  /** False where the estimate cannot serve a later frame with these extremes. */
  serves?(found: Found, extremes: Extremes): boolean;
  /** Refuses a frame that stands alone or opens a clip, before any work. */
  admit?(found: Found[]): void;
  /** `isTiled` says whether a scene is too large for one tile of the last pass. */
  passesFor(scenes: Found[], isTiled: boolean): Pass<Found>[];
  /** Whether a scene's result should be looked at. One on a device is read back for that. */
  needsCheck?(found: Found, strength: number, isOnDevice: boolean): boolean;
  /** Looks at it, and notes in `found` what it saw. True asks for the scene to be restored again. */
  check?(input: Scene, result: Scene, found: Found, outcome: Outcome<Found>): boolean;
  /** Adds any warnings to the outcome. */
  conclude(found: Found[], outcome: Outcome<Found>): Partial<Restored['chosen']>;
}

/** A quarter of an 8-bit step: a tile that moves less than this is done. */
const INVISIBLE = 1e-3;

export const leastDistanceOf = ({ shape }: Pick<Form, 'shape'>, { spread }: Pick<Survey, 'spread'>): number =>
  INVISIBLE * spread * Math.sqrt(shape.reduce((a, b) => a * b));

/** A picture gains under 0.1 dB from a tighter tolerance. */
export const PICTURE_TOLERANCE = 5e-2;
