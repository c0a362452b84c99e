/** Runs an imaging command on one input: reads it, restores it with the chosen model, and gives it back as it came. */
import { join } from 'node:path';
import { describe } from '../base/messages.js';
import { maxAbs } from '../base/vectors.js';
import { fillHoles } from '../imaging/index.js';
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

/** A slice whose largest value lies between these is a picture as it stands. */
const VIEWABLE = { least: 0.25, most: 1.5 };

export type Finished = Outcome & { chosen: Chosen; choosingSeconds: number };

export interface Session {
  kind: JobKind;
  models: Models;
  flags: JobFlags;
  signal: AbortSignal;
  /** Files that together are one scan. */
  frames?: string[];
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
  { models, flags, signal }: Session,
): Promise<Finished> {
  if (sample !== input) await models.restore(sample, { signal, estimate: true, timeLimit: 0 });
  const { data, shape, report, verification, chosen, warnings, usable, problem } = await models.restore(input, {
    signal,
    estimate: sample === input,
    onProgress: showShare(),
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

async function runModel(file: string, input: DenseArray, session: Session, sample = input): Promise<Finished> {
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

async function readPicture(file: string, { kind: { holes, makesNew }, frames }: Session): Promise<DenseArray> {
  const isInParts = frames !== undefined || (await isFolder(file));
  const stored = await (isInParts ? readFolder(frames ?? file) : readArrayFile(file, { holes, frames: true }));
  if (isInParts && stored.origin?.scan && !makesNew)
    throw new ProblemError(file, `it is a folder; name its pictures, as in ${join(file, '*')}`);
  if (isInParts && !stored.origin?.scan && makesNew)
    throw new ProblemError(file, 'it is a DICOM series, which is reconstructed already');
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

/** Attenuation is far below 1, and would be black in a format whose values run from 0 to 1. */
function forViewing(values: Finished['data'], out: string): Finished['data'] {
  const white = maxAbs(values);
  if (white === 0 || (white >= VIEWABLE.least && white <= VIEWABLE.most)) return values;
  note(
    `${out} is scaled for viewing, with ${white.toPrecision(3)} as white; write .tif or .npy for the values themselves`,
  );
  return values.map((value) => value / white);
}

/** `out` is only checked, before the work. */
export async function runJob(
  file: string,
  out: string,
  session: Session,
): Promise<{ input: DenseArray; finished: Finished }> {
  const { flags, kind } = session;
  const input = await readPicture(file, session);
  const isAnimation = input.origin?.animation && /\.(png|jpe?g)$/i.test(out) && !kind.makesNew;
  if (isAnimation && !/\.png$/i.test(out))
    throw new ProblemError(out, 'cannot hold the frames of an animation; write .png or .tif');
  const slices =
    (flags.projections ?? input.origin?.scan)
      ? input.shape.slice(1, -1).filter((rows) => rows > 1)
      : input.shape.slice(0, -2);
  await checkOutput(out, kind.makesNew ? [...slices, 2, 2] : input.shape.slice(isAnimation ? 1 : 0));
  const table = kind.makesNew || flags.axes ? undefined : signalsOf(input);
  if (table) note(`${file}: ${describeColumns(input, table)}`);
  if (table?.times.some((column) => Math.abs(input.data[column]) > Number.MAX_SAFE_INTEGER))
    warn(`${file}: its times have more than 16 digits, and are written back rounded to those`);
  const signals =
    table?.signals.shape[1] === 1 ? { data: table.signals.data, shape: [table.signals.data.length] } : table?.signals;
  const run = !kind.holes && input.origin?.tiff?.noData !== undefined ? runAroundHoles : runModel;
  const finished = await run(file, signals ?? input, session)
    .catch((error: unknown) => {
      throw error instanceof ProblemError && ['image', 'sinogram'].includes(error.field)
        ? new ProblemError(file, error.reason)
        : error;
    })
    .finally(() => showStatus(''));
  if (kind.makesNew && /\.(png|jpe?g)$/i.test(out)) finished.data = forViewing(finished.data, out);
  const asItCame = kind.makesNew ? { depth: input.depth } : { depth: input.depth, origin: input.origin };
  return {
    input,
    finished: { ...finished, ...asItCame, ...(table && { data: table.join(finished.data), shape: input.shape }) },
  };
}
