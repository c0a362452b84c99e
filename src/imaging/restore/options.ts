/** What every job takes and gives. */
import { checkAmount, checkKeys, describe } from '../../base/messages.js';
import { ProblemError, type Problem, type ProjectOptions, type Report, type Verification } from '../../index.js';
import type { Picture } from '../arrays.js';
import type { Output, Surface } from '../frames/kinds.js';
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
  /** Where to put the result of anything but an array: one of its kind, or a canvas's context. Default: a new one of its kind. */
  output?: Output;
  /** Called now and then with the share of the work that is done. */
  onProgress?: (done: number) => void;
  /** Called now and then with the picture so far, in the form that the result will have. */
  onPreview?: (preview: Picture & { output?: Surface }) => void;
  /** Also returns the job's problem, which solves to the picture. The picture is then not tiled. */
  keepProblem?: boolean;
  /** Also verifies the problem of each tile. */
  verify?: boolean;
  /** The bytes that the job may take on a device, or for its tiles on the CPU. Default: 400 MiB on a device. */
  memory?: number;
  /** About the most values in a tile. */
  tileValues?: number;
}

export const FRAME_OPTIONS = [
  'strength',
  'output',
  'shape',
  'signal',
  'timeLimit',
  'tolerance',
  'maxIterations',
  'onProgress',
  'onPreview',
] as const;

/** The options that may change from one frame to the next. */
export interface FrameOptions extends Pick<RestoreOptions, (typeof FRAME_OPTIONS)[number]> {
  /** True estimates the noise and the range from this frame, and false keeps the last estimate. Default: when that no longer fits. */
  estimate?: boolean;
  /** False spares the copy of an array, which must then stay as it is until the call ends. */
  copy?: boolean;
}

export type FrameSettings = RestoreOptions & FrameOptions;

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

/** Less is a mistake of units. */
const LEAST_MEMORY = 2 ** 20;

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
  'memory',
  'tileValues',
];

/** `own` lists the job's further options. The solver checks the rest of its own. */
export function checkOptions(options: RestoreOptions, own: readonly string[]): void {
  checkKeys(options, [...COMMON, ...own]);
  for (const key of ['strength', 'memory', 'tileValues', 'tolerance'] as const) checkAmount(options[key], key);
  for (const key of ['timeLimit', 'maxIterations'] as const)
    if (options[key] !== Infinity) checkAmount(options[key], key);
  for (const key of ['onProgress', 'onPreview'] as const) {
    if (options[key] !== undefined && typeof options[key] !== 'function')
      throw new ProblemError(key, `must be a function, not ${describe(options[key])}`);
  }
  if (options.memory !== undefined && options.memory < LEAST_MEMORY)
    throw new ProblemError('memory', `is in bytes, and must be at least ${LEAST_MEMORY}, not ${options.memory}`);
  if (options.output === null) throw new ProblemError('output', 'is null; a canvas gives only one kind of context');
  const { range } = options;
  if (range !== undefined && !(range?.length === 2 && (range[0] ?? -Infinity) <= (range[1] ?? Infinity)))
    throw new ProblemError('range', 'must be [low, high] with low ≤ high; null leaves a side open');
}
