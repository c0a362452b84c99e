/** Runs an imaging command: reads the input, restores it with the chosen model, and writes it as it came. */
import type { Choices, Job, MeasuredJobOptions, Reconstructed, Restored, RestoreOptions } from '../imaging/index.js';
import type { DenseArray } from '../io/index.js';
import { splitOffTimes } from '../io/table/signals.js';
import { ProblemError, readArrayFile, saveProblem } from '../node.js';
import type { JobFlags } from './job-flags.js';
import { figure, note, warn } from './print.js';
import { showShare, showStatus } from './progress.js';
import { checkOutput, deliver, interruptSignal, solverOptions, solveWith, type Outcome } from './run.js';

export interface Models {
  restore(options: RestoreOptions): Promise<Restored>;
  bound(options: MeasuredJobOptions): Promise<Job>;
}

export interface JobKind {
  /** Reads the job's other files. */
  prepare(input: DenseArray, flags: JobFlags): Promise<Models>;
  /** NaN and empty cells may stand in the input. */
  holes?: boolean;
  /** The result is another picture than the input. */
  makesNew?: boolean;
}

/** An error of a hundredth of the change made is invisible in a picture. */
const BOUNDED_TOLERANCE = 1e-3;

type Finished = Outcome & { chosen: Choices; choosingSeconds: number };

export async function readInput(file: string, holes = false): Promise<DenseArray> {
  const array = await readArrayFile(file, { holes });
  for (const text of array.origin?.notes ?? []) note(`${file}: ${text}`);
  return array;
}

function tell(flags: JobFlags, values: Record<string, number | undefined>, { range }: Choices, ending = ''): void {
  const amounts = Object.entries(values).flatMap(([flag, value]) =>
    value === undefined ? [] : [`--${flag} ${figure(value)}`],
  );
  const limits = `--range ${range.every((side) => side === null) ? 'none' : range.join(',')}`;
  (flags.json ? console.error : console.log)(`Using ${[...amounts, limits].join(' ')}${ending}`);
}

function describeNoise({ noise, noiseModel }: Restored['chosen']): string {
  const models = [noiseModel ?? []].flat();
  const traits = [
    models.some(({ frequencies }) => frequencies.length > 1) && 'frequency',
    models.some(({ brightness }) => brightness.at.length > 1) && 'brightness',
  ].filter(Boolean);
  return traits.length > 0 ? `, for noise of about ${figure(noise!)} that varies with ${traits.join(' and ')}` : '';
}

async function runBounded(models: Models, flags: JobFlags, signal: AbortSignal): Promise<Finished> {
  const { noise, dataRadius, range, tv: totalVariation, backend, timeLimit } = flags;
  const startedAt = performance.now();
  // The pilot may use half of a time limit; whatever it has found by then still gives a feasible problem.
  const halfTime =
    timeLimit === undefined ? [] : [AbortSignal.timeout(Math.min(Math.ceil(500 * timeLimit), 2 ** 31 - 1))];
  showStatus('choosing the radii from the data');
  const { problem, chosen } = await models.bound({
    noise,
    dataRadius,
    range,
    totalVariation,
    pilot: { backend, signal: AbortSignal.any([signal, ...halfTime]) },
  });
  const choosingSeconds = (performance.now() - startedAt) / 1000;
  showStatus('');
  tell(
    flags,
    { noise: chosen.noise, tv: chosen.totalVariation, 'data-radius': chosen.dataRadius },
    chosen,
    ` (chosen in ${choosingSeconds.toFixed(2)} s)`,
  );
  if (flags.saveProblem) await saveProblem(problem, flags.saveProblem);
  const remaining = {
    ...flags,
    tol: flags.tol ?? BOUNDED_TOLERANCE,
    timeLimit: timeLimit && Math.max(timeLimit - choosingSeconds, 0),
  };
  return { ...(await solveWith(problem, remaining, signal)), chosen, choosingSeconds };
}

async function runChain(models: Models, flags: JobFlags, signal: AbortSignal): Promise<Finished> {
  const { strength, range, verify } = flags;
  const options = {
    ...solverOptions(flags, signal),
    strength,
    range,
    verify,
    keepProblem: flags.saveProblem !== undefined,
    onProgress: showShare(),
  };
  const { data, shape, report, verification, chosen, warnings, usable, problem } = await models.restore(options);
  showStatus('');
  warnings.forEach(warn);
  // `--noise` would make white noise of any other kind, so that is described instead.
  const kind = describeNoise(chosen);
  tell(
    flags,
    { noise: kind ? undefined : chosen.noise, strength: chosen.strength, center: Object(chosen).center },
    chosen,
    kind,
  );
  if (chosen.outliers)
    note(
      `${chosen.outliers} outlying ${chosen.outliers > 1 ? 'values were' : 'value was'} treated as missing; --no-outliers keeps them`,
    );
  const { leftOut, stripes, hardening } = chosen as Partial<Reconstructed['chosen']>;
  if (leftOut)
    note(`${leftOut} missing or faulty ${leftOut > 1 ? 'readings were' : 'reading was'} left out of the fit`);
  if (stripes) note(`stripes of about ${figure(stripes)} from uneven detectors were removed; --no-outliers keeps them`);
  if (hardening)
    note('dense parts read too low, as from beam hardening, and were corrected; --no-hardening leaves them');
  if (flags.saveProblem) await saveProblem(problem!, flags.saveProblem);
  return { data, shape, report, verification, usable, chosen, choosingSeconds: 0 };
}

async function runModel(models: Models, flags: JobFlags): Promise<Finished> {
  const isBounded = flags.model === 'tv' || flags.tv !== undefined || flags.dataRadius !== undefined;
  if (isBounded && flags.model === 'sparse')
    throw new ProblemError('--model', '--tv and --data-radius belong to --model tv');
  if (isBounded && flags.strength !== undefined)
    throw new ProblemError('--strength', 'the tv model is steered by --tv instead');
  const signal = interruptSignal();
  if (isBounded) return runBounded(models, flags, signal);
  return runChain(models, flags, signal).catch((error: unknown) => {
    if (!(error instanceof ProblemError && error.field === 'keepProblem')) throw error;
    if (flags.model || flags.strength !== undefined) throw new ProblemError('--save-problem', error.reason);
    note('this input is restored in parts, which are no single problem; --save-problem therefore uses --model tv');
    return runBounded(models, flags, signal);
  });
}

export async function runJob(file: string, flags: JobFlags, { prepare, holes, makesNew }: JobKind): Promise<void> {
  const input = await readInput(file, holes);
  await checkOutput(flags.out, makesNew ? [...input.shape.slice(0, -2), 2, 2] : input.shape);
  if (flags.saveProblem) await checkOutput(flags.saveProblem);
  const table = makesNew || flags.axes ? undefined : splitOffTimes(input);
  if (table) note(`${file}: the column that only rises or falls was taken as time, and is left alone`);
  const signals =
    table?.signals.shape[1] === 1 ? { data: table.signals.data, shape: [table.signals.data.length] } : table?.signals;
  const { chosen, choosingSeconds, ...outcome } = await runModel(await prepare(signals ?? input, flags), flags)
    .catch((error: unknown) => {
      throw error instanceof ProblemError && ['image', 'sinogram'].includes(error.field)
        ? new ProblemError(file, error.reason)
        : error;
    })
    .finally(() => showStatus(''));
  const asItCame = makesNew ? { depth: input.depth } : { depth: input.depth, origin: input.origin };
  await deliver(
    { ...outcome, ...asItCame, ...(table && { data: table.join(outcome.data), shape: input.shape }) },
    flags,
    { chosen, choosingSeconds },
  );
}
