/** What every job takes and gives. */
import { checkAmount, checkKeys, describe } from '../../base/messages.js';
import { ProblemError, type Problem, type ProjectOptions, type Report, type Verification } from '../../index.js';
import type { Picture } from '../arrays.js';
import type { Surface } from '../frames/frame.js';
import type { Holes } from '../mask.js';
import type { NoiseChoices } from '../noise/survey.js';
import type { Choices, Range } from '../picture.js';

export const SOLVER_OPTIONS = [
  'backend',
  'device',
  'method',
  'tolerance',
  'maxIterations',
  'timeLimit',
  'signal',
  'finisher',
  'history',
  'threads',
  'precision',
] as const;

export interface RestoreOptions extends Pick<ProjectOptions, (typeof SOLVER_OPTIONS)[number]> {
  /** Above 1 is smoother, and below 1 keeps more detail and noise. Default 1. */
  strength?: number;
  /** Default: 0 to 1 when the input lies there, else open. */
  range?: Range;
  /** A letter for each axis, such as `YXS` or `TZCYX`. Default: from the shape. */
  axes?: string;
  /** That of an image that is a bare GPUBuffer. */
  shape?: readonly number[];
  /** Where to put the result of an ImageData, a GPUBuffer or a GPUTexture. Default: a new one of the same kind. */
  output?: Surface;
  /** Called now and then with the share of the work that is done. */
  onProgress?: (done: number) => void;
  /** Called now and then with the picture so far, in the form that the result will have. */
  onPreview?: (preview: Picture & { output?: Surface }) => void;
  /** Also returns the job's problem, which solves to the picture. The picture is then not tiled. */
  keepProblem?: boolean;
  /** Also verifies the problem of each tile. */
  verify?: boolean;
  /** About the most values in a tile. */
  tileValues?: number;
}

export interface Restored extends Picture {
  /** The result of an ImageData, a GPUBuffer or a GPUTexture, as the same kind. `data` is then empty. */
  output?: Surface;
  status: Report['status'];
  /** That of the worst tile; its sweeps, distance, objective and times cover the whole job. */
  report: Report;
  /** `totalVariation` and `dataRadius` are those that the result has; the first is NaN beside an `output`. */
  chosen: Choices &
    Partial<NoiseChoices> &
    Pick<Holes, 'maskAlpha'> & { strength: number; mosaic?: boolean; holes?: number };
  warnings: string[];
  /** False where the job can tell that the result is worse than its input. A warning says why, and what to try. */
  usable: boolean;
  problem?: Problem;
  verification?: Verification;
}

const COMMON = [
  ...SOLVER_OPTIONS,
  'strength',
  'range',
  'axes',
  'shape',
  'output',
  'onProgress',
  'onPreview',
  'keepProblem',
  'verify',
  'tileValues',
];

/** `own` lists the job's further options. The solver checks the rest of its own. */
export function checkOptions(options: RestoreOptions, own: readonly string[]): void {
  checkKeys(options, [...COMMON, ...own]);
  for (const key of ['strength', 'tileValues', 'tolerance'] as const) checkAmount(options[key], key);
  for (const key of ['timeLimit', 'maxIterations'] as const)
    if (options[key] !== Infinity) checkAmount(options[key], key);
  for (const key of ['onProgress', 'onPreview'] as const) {
    if (options[key] !== undefined && typeof options[key] !== 'function')
      throw new ProblemError(key, `must be a function, not ${describe(options[key])}`);
  }
  const { range } = options;
  if (range !== undefined && !(range?.length === 2 && (range[0] ?? -Infinity) <= (range[1] ?? Infinity)))
    throw new ProblemError('range', 'must be [low, high] with low ≤ high; null leaves a side open');
}
