/** The imaging commands' flags, and the files that they name. */
import { readFile } from 'node:fs/promises';
import { InvalidArgumentError } from 'commander';
import {
  type MeasuredJobOptions,
  type NoiseModel,
  type Range,
  type FillHolesOptions,
  type ReconstructOptions,
  type RemoveBlurOptions,
  type RemoveNoiseOptions,
} from '../imaging/index.js';
import type { DenseArray } from '../io/index.js';
import { openScanFile, ProblemError, readArrayFile, type ArrayInput } from '../node.js';
import type { SolverFlags } from './flags.js';
import { note } from './print.js';

/** Those that the command looks at itself. The rest pass to the job by their names. */
export interface JobFlags
  extends
    SolverFlags,
    Pick<MeasuredJobOptions, 'noise' | 'dataRadius' | 'range'>,
    Pick<ReconstructOptions, 'transposed' | 'bin' | 'rows' | 'size' | 'pixelSize'>,
    Pick<RemoveBlurOptions, 'strength' | 'axes' | 'boundary'> {
  out: string;
  format?: string;
  overwrite?: boolean;
  verbose?: boolean;
  model?: 'sparse' | 'tv';
  tv?: number;
  noiseModel?: string;
  saveProblem?: string;
  kernel?: string;
  mask?: string;
  angles?: string;
  projections?: boolean;
  unit?: keyof typeof METRES;
  flat?: string;
  dark?: string;
}

/** Those of any job. Each command has only its own job's flags. */
export type JobOptions = RemoveNoiseOptions & RemoveBlurOptions & FillHolesOptions & ReconstructOptions;

const MOST_ANGLES = 100_000;

export function parseRange(text: string): Range {
  const sides = text === 'none' ? ['', ''] : text.split(/[,:]/);
  const [lower, upper] = sides.map((side) => (side.trim() === '' ? null : Number(side)));
  if (sides.length === 2 && (lower ?? -Infinity) <= (upper ?? Infinity)) return [lower, upper];
  throw new InvalidArgumentError('It must be LOW,HIGH with LOW ≤ HIGH (either may be empty), or none.');
}

export const METRES = { mm: 1e-3, um: 1e-6, cm: 1e-2, m: 1 };

export function parseRows(text: string): [number, number] {
  const [whole, start, colon, stop] = /^(\d*)(:?)(\d*)$/.exec(text) ?? [];
  if (whole) return [Number(start), colon ? Number(stop || Infinity) : Number(start) + 1];
  throw new InvalidArgumentError('It must be one row, or START:STOP (either may be empty), counted from 0.');
}

async function readAngles(text: string): Promise<ArrayInput> {
  if (!/^[-\d.:, ]+$/.test(text)) return readArrayFile(text);
  if (!text.includes(':')) return text.split(',').map(Number);
  const [start, stop, step = 1] = text.split(':').map(Number);
  const length = Math.ceil((stop - start) / step - 1e-9);
  if (!(length >= 1 && length <= MOST_ANGLES))
    throw new ProblemError('--angles', `${text} must give 1 to ${MOST_ANGLES} angles`);
  return Array.from({ length }, (_, k) => start + k * step);
}

/** From a report that `--json` wrote, or a file that holds just the model. */
async function readNoiseModel(file: string): Promise<NoiseModel> {
  try {
    const stored = JSON.parse((await readFile(file, 'utf8')).trim());
    return stored?.chosen?.noiseModel ?? stored;
  } catch (error) {
    throw new ProblemError('--noise-model', `cannot read ${file} as JSON: ${(error as Error).message}`);
  }
}

function noted<T extends Omit<DenseArray, 'data'>>(file: string, array: T): T {
  for (const text of array.origin?.notes ?? []) note(`${file}: ${text}`);
  return array;
}

/** Flags that are the command's own, or whose option has another name. */
const NOT_OPTIONS = [
  'out',
  'format',
  'overwrite',
  'verbose',
  'json',
  'model',
  'tv',
  'tol',
  'dataRadius',
  'saveProblem',
  'unit',
];

const READERS: Record<string, (text: string) => Promise<unknown>> = {
  kernel: async (file) => noted(file, await readArrayFile(file)),
  mask: async (file) => noted(file, await readArrayFile(file)),
  angles: readAngles,
  noiseModel: readNoiseModel,
  flat: async (file) => noted(file, await openScanFile(file)),
  dark: async (file) => noted(file, await openScanFile(file)),
};

/** The one way from flags to a job: each typed flag is the option of its name, with the files that it names read. */
export async function optionsOf(flags: JobFlags): Promise<JobOptions> {
  const options: Record<string, unknown> = { tolerance: flags.tol, keepProblem: flags.saveProblem !== undefined };
  for (const [name, value] of Object.entries(flags))
    if (!NOT_OPTIONS.includes(name)) options[name] = name in READERS ? await READERS[name](value) : value;
  return options;
}
