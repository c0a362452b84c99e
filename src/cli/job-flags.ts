/** The imaging commands' flags, and the files that they name. */
import { readFile } from 'node:fs/promises';
import { InvalidArgumentError } from 'commander';
import {
  type MeasuredJobOptions,
  type NoiseModel,
  type Range,
  type ReconstructOptions,
  type RemoveBlurOptions,
} from '../imaging/index.js';
import type { DenseArray } from '../io/index.js';
import { ProblemError, readArrayFile, type ArrayInput } from '../node.js';
import type { SolverFlags } from './flags.js';
import { note } from './print.js';

export interface JobFlags
  extends
    SolverFlags,
    Pick<MeasuredJobOptions, 'noise' | 'dataRadius' | 'range'>,
    Pick<RemoveBlurOptions, 'strength' | 'axes' | 'width' | 'boundary'>,
    Pick<
      ReconstructOptions,
      | 'radians'
      | 'fullTurn'
      | 'transposed'
      | 'transmission'
      | 'center'
      | 'circle'
      | 'size'
      | 'sourceDistance'
      | 'spacing'
      | 'hardening'
    > {
  out: string;
  format?: string;
  overwrite?: boolean;
  verbose?: boolean;
  model?: 'sparse' | 'tv';
  tv?: number;
  correlated?: boolean;
  outliers?: boolean;
  noiseModel?: string;
  saveProblem?: string;
  kernel?: string;
  mask?: string;
  angles?: string;
  flat?: string;
  dark?: string;
}

const MOST_ANGLES = 100_000;

export function parseRange(text: string): Range {
  const sides = text === 'none' ? ['', ''] : text.split(/[,:]/);
  const [lower, upper] = sides.map((side) => (side.trim() === '' ? null : Number(side)));
  if (sides.length === 2 && (lower ?? -Infinity) <= (upper ?? Infinity)) return [lower, upper];
  throw new InvalidArgumentError('It must be LOW,HIGH with LOW ≤ HIGH (either may be empty), or none.');
}

export async function readAngles(text: string): Promise<ArrayInput> {
  if (!/^[-\d.:, ]+$/.test(text)) return readArrayFile(text);
  if (!text.includes(':')) return text.split(',').map(Number);
  const [start, stop, step = 1] = text.split(':').map(Number);
  const length = Math.ceil((stop - start) / step - 1e-9);
  if (!(length >= 1 && length <= MOST_ANGLES))
    throw new ProblemError('--angles', `${text} must give 1 to ${MOST_ANGLES} angles`);
  return Array.from({ length }, (_, k) => start + k * step);
}

/** From a report that `--json` wrote, or a file that holds just the model. */
export async function readNoiseModel(file: string): Promise<NoiseModel> {
  try {
    const stored = JSON.parse((await readFile(file, 'utf8')).trim());
    return stored?.chosen?.noiseModel ?? stored;
  } catch (error) {
    throw new ProblemError('--noise-model', `cannot read ${file} as JSON: ${(error as Error).message}`);
  }
}

export async function readInput(file: string, holes = false): Promise<DenseArray> {
  const array = await readArrayFile(file, { holes });
  for (const text of array.origin?.notes ?? []) note(`${file}: ${text}`);
  return array;
}
