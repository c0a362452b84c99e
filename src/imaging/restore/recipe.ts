/** What a picture job tells the restorer that runs it. */
import type { Report } from '../../index.js';
import type { Cut, Image, Piece, Region } from '../frames/frame.js';
import type { Extremes, Form, Scene, View } from '../layout.js';
import type { Noise } from '../noise/survey.js';
import type { Range } from '../picture.js';
import type { Margins, Tile } from '../tiles.js';
import type { Restored, RestoreOptions } from './options.js';
import type { Run, Task } from './run.js';
import type { Setup } from './workshop.js';

/** What is known of a scene from its first frame. */
export interface Survey extends Extremes {
  /** high − low, or the size of the values where they are all alike. */
  spread: number;
  /** A stand-in for a point of this scene. */
  scale: number;
  range: Range;
  /** The draft is the input without them. */
  outliers?: Noise['outliers'];
  /** The σ of Rician noise, whose bias is taken from the result. */
  rician?: number;
}

/** One pass over the tiles. */
export interface Stage<Found> {
  into: 'draft' | 'result';
  overlaps: number[];
  /** Values in a tile, where the backend's usual number will not do. */
  tileValues?: number;
  /** About how many a tile takes, for telling progress. */
  sweeps: number;
  cutsFor(found: Found): Cut[];
  marginsOf?(view: View, tile: Tile): Margins;
  setUp(form: Form, found: Found, margins: Margins): Setup;
  /** False for a tile that needs no work. It sees the first cut, where that is on the host. */
  needsWork?(values: Float32Array | Float64Array): boolean;
  /** Leaves the tile's picture as the projector's x. A stage that only drafts gives no report. */
  work(task: Task, pieces: Piece[], found: Found, context: { run: Run; form: Form }): Promise<Report | undefined>;
  /** Poses the job's problem on the tile's own shape, where it has margins and must be kept. */
  narrow?(
    task: Task,
    region: Region,
    found: Found,
    context: { run: Run; open(setup: Setup): Promise<Task> },
  ): Promise<[Task, Setup, Report]>;
}

/** One tile's ending. `share` is the part of the tile that is its own. */
export interface Solved<Found> {
  found: Found;
  report: Report;
  share: number;
}

export interface Recipe<Found extends Survey> {
  /** Whether NaN may stand in the image, where only they change. */
  readonly fillsHoles?: boolean;
  /** Further axes to keep apart. */
  apart?(axes: string): string;
  /** Returns which of the frame's values are missing, beyond its NaN. */
  maskFor?(image: Image, shape: number[], axes: string): Uint8Array | undefined;
  /** Where the first frame's scenes each hold several, what cuts them apart. */
  split?(scenes: Scene[]): ((view: View) => View[]) | undefined;
  /** The scene is this one of so many. */
  study(scene: Scene, survey: Survey, index: number, count: number): Found;
  /** Refuses a frame, or warns of it, before any work. */
  check?(found: Found[], run: Run): void;
  /** `isTiled` says whether a scene is too large for one tile of the last stage. */
  stagesFor(form: Form, isTiled: boolean): Stage<Found>[];
  /** Whether a scene's result should be looked at. One on a device is read back for that. */
  needsReview?(found: Found, run: Run, isOnDevice: boolean): boolean;
  /** Looks at it, and notes in `found` what it saw. True asks for the scene to be restored again. */
  review?(input: Scene, result: Scene, found: Found, run: Run, solved: Solved<Found>[]): boolean;
  /** Adds any warnings to the run. */
  choices(
    found: Found[],
    run: Run,
    solved: Solved<Found>[],
  ): Omit<Restored['chosen'], 'totalVariation' | 'range' | 'strength'>;
}

/** A job's own options, and what makes its recipe from all of them. */
export interface Kind<Options extends RestoreOptions, Found extends Survey> {
  options: readonly string[];
  recipeFor(options: Options): Recipe<Found>;
}

/** A quarter of an 8-bit step: a tile that moves less than this is done. */
const INVISIBLE = 1e-3;

export const leastDistanceOf = ({ shape }: Pick<Form, 'shape'>, { spread }: Pick<Survey, 'spread'>): number =>
  INVISIBLE * spread * Math.sqrt(shape.reduce((a, b) => a * b));

/** A picture gains under 0.05 dB from a tighter tolerance. */
export const PICTURE_TOLERANCE = 5e-2;
