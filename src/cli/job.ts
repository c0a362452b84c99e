/** Runs an imaging command on one input: reads it, restores it with the chosen model, and gives it back as it came. */
import { join } from 'node:path';
import { describe } from '../base/messages.js';
import { fillHoles, type ReconstructOptions } from '../imaging/index.js';
import type { DenseArray } from '../io/index.js';
import { signalsOf, type Signals } from '../io/table/signals.js';
import { ProblemError, readArrayFile, readFolder, saveProblem } from '../node.js';
import { isFolder } from './folder.js';
import type { JobFlags } from './job-flags.js';
import type { JobKind, Models } from './job-kinds.js';
import { note, warn } from './print.js';
import { showShare, showStatus } from './progress.js';
import { checkOutput, solverOptions, solveWith, type Outcome } from './run.js';
import { asFlags, type Chosen } from './summary.js';

/** An error of a hundredth of the change made is invisible in a picture. */
const BOUNDED_TOLERANCE = 1e-3;

export type Finished = Outcome & { chosen: Chosen; choosingSeconds: number };

export interface Session {
  kind: JobKind;
  models: Models;
  flags: JobFlags;
  signal: AbortSignal;
  /** Files that together are one scan. */
  frames?: string[];
  /** For a scan that is read and written in parts. */
  reading?: Pick<ReconstructOptions, 'onReading' | 'onSlices'>;
}

function tell({ json, verbose }: JobFlags, text: string): void {
  if (json || verbose) (json ? console.error : console.log)(text);
}

async function runBounded(input: DenseArray, { models, flags, signal }: Session): Promise<Finished> {
  const { noise, dataRadius, range, tv: totalVariation, backend, timeLimit } = flags;
  const startedAt = performance.now();
  // The pilot may use half of a time limit; whatever it has found by then still gives a feasible problem.
  const halfTime =
    timeLimit === undefined ? [] : [AbortSignal.timeout(Math.min(Math.ceil(500 * timeLimit), 2 ** 31 - 1))];
  showStatus('choosing the radii from the data');
  const pilot = { backend, signal: AbortSignal.any([signal, ...halfTime]) };
  const { problem, chosen } = await models.bound(input, { noise, dataRadius, range, totalVariation, pilot });
  const choosingSeconds = (performance.now() - startedAt) / 1000;
  showStatus('');
  tell(flags, `${asFlags(chosen)} (chosen in ${choosingSeconds.toFixed(2)} s)`);
  if (flags.saveProblem) await saveProblem(problem, flags.saveProblem);
  const remaining = {
    ...flags,
    tol: flags.tol ?? BOUNDED_TOLERANCE,
    timeLimit: timeLimit && Math.max(timeLimit - choosingSeconds, 0),
  };
  return { ...(await solveWith(problem, remaining, signal)), chosen, choosingSeconds };
}

/** The noise is estimated from `sample`. */
async function runChain(
  file: string,
  input: DenseArray,
  sample: DenseArray,
  { models, flags, signal, reading }: Session,
): Promise<Finished> {
  if (sample !== input) await models.restore(sample, { signal, estimate: true, timeLimit: 0 });
  const { data, shape, report, verification, chosen, warnings, usable, problem } = await models.restore(input, {
    signal,
    estimate: sample === input,
    onProgress: showShare(),
    ...reading,
  });
  showStatus('');
  if (chosen.maskAlpha) note(`the mask's ${chosen.maskAlpha} pixels (alpha) were taken as the holes`);
  for (const warning of warnings) warn(`${file}: ${warning}`);
  tell(flags, asFlags(chosen));
  if (flags.saveProblem) await saveProblem(problem!, flags.saveProblem);
  return { data, shape, report, verification, usable, warnings, chosen, choosingSeconds: 0 };
}

export function isBounded({ model, tv, dataRadius, strength }: JobFlags): boolean {
  const isChosen = model === 'tv' || tv !== undefined || dataRadius !== undefined;
  if (isChosen && model === 'sparse') throw new ProblemError('--model', '--tv and --data-radius belong to --model tv');
  if (isChosen && strength !== undefined)
    throw new ProblemError('--strength', 'the tv model is steered by --tv instead');
  return isChosen;
}

export async function runModel(file: string, input: DenseArray, session: Session, sample = input): Promise<Finished> {
  const { flags } = session;
  if (isBounded(flags)) return runBounded(input, session);
  return runChain(file, input, sample, session).catch((error: unknown) => {
    if (!(error instanceof ProblemError && error.field === 'keepProblem')) throw error;
    if (flags.model || flags.strength !== undefined) throw new ProblemError('--save-problem', error.reason);
    note('this input is restored in parts, which are no single problem; --save-problem therefore uses --model tv');
    return runBounded(input, session);
  });
}

/** Holes are filled for the job's sake, and stay holes. A smooth fill would pass for quiet noise, where a constant is ignored. */
async function runAroundHoles(file: string, input: DenseArray, session: Session): Promise<Finished> {
  const { flags, signal } = session;
  const { data } = await fillHoles(input, { ...solverOptions(flags, signal), axes: flags.axes ?? input.origin?.axes });
  const constant = input.data.find((value) => !Number.isNaN(value))!;
  const sample = { ...input, data: input.data.map((value) => (Number.isNaN(value) ? constant : value)) };
  const finished = await runModel(file, { ...input, data }, session, sample);
  return { ...finished, data: finished.data.map((value, i) => (Number.isNaN(input.data[i]) ? NaN : value)) };
}

async function readPicture(file: string, { kind: { holes } }: Session): Promise<DenseArray> {
  const stored = await ((await isFolder(file)) ? readFolder(file) : readArrayFile(file, { holes, frames: true }));
  if (stored.origin?.scan && (await isFolder(file)))
    throw new ProblemError(file, `it is a folder; name its pictures, as in ${join(file, '*')}`);
  const input =
    !holes && stored.origin?.tiff?.noData !== undefined ? await readArrayFile(file, { holes: true }) : stored;
  for (const text of input.origin?.notes ?? []) note(`${file}: ${text}`);
  return input;
}

function describeColumns({ origin }: DenseArray, { times }: Signals): string {
  const { names, labelColumns, width } = origin!.table!;
  const places = Array.from({ length: width + labelColumns.length }, (_, k) => k).filter(
    (k) => !labelColumns.includes(k),
  );
  const listed = times.map((column) => (names[column] ? describe(names[column]) : `column ${places[column] + 1}`));
  const apart = 'each column is a signal of its own (--axes YX makes the table a picture)';
  if (times.length === 0) return apart;
  return `${new Intl.ListFormat('en').format(listed)} ${times.length > 1 ? 'were' : 'was'} taken as time, and left alone; each other ${apart.slice(5)}`;
}

/** The job's errors about its input name the file. */
export const namingErrors = (file: string, job: Promise<Finished>): Promise<Finished> =>
  job
    .catch((error: unknown) => {
      throw error instanceof ProblemError && ['image', 'sinogram'].includes(error.field)
        ? new ProblemError(file, error.reason)
        : error;
    })
    .finally(() => showStatus(''));

/** `out` is only checked, before the work. */
export async function runJob(
  file: string,
  out: string,
  session: Session,
): Promise<{ input: DenseArray; finished: Finished }> {
  const { flags, kind } = session;
  const input = await readPicture(file, session);
  const isAnimation = input.origin?.animation && /\.(png|jpe?g)$/i.test(out);
  if (isAnimation && !/\.png$/i.test(out))
    throw new ProblemError(out, 'cannot hold the frames of an animation; write .png or .tif');
  await checkOutput(out, input.shape.slice(isAnimation ? 1 : 0));
  const table = flags.axes ? undefined : signalsOf(input);
  if (table) note(`${file}: ${describeColumns(input, table)}`);
  if (table?.times.some((column) => Math.abs(input.data[column]) > Number.MAX_SAFE_INTEGER))
    warn(`${file}: its times have more than 16 digits, and are written back rounded to those`);
  const signals =
    table?.signals.shape[1] === 1 ? { data: table.signals.data, shape: [table.signals.data.length] } : table?.signals;
  const run = !kind.holes && input.origin?.tiff?.noData !== undefined ? runAroundHoles : runModel;
  const finished = await namingErrors(file, run(file, signals ?? input, session));
  const asItCame = { depth: input.depth, origin: input.origin };
  return {
    input,
    finished: { ...finished, ...asItCame, ...(table && { data: table.join(finished.data), shape: input.shape }) },
  };
}
