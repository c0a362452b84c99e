import { InvalidArgumentError, type Command } from 'commander';
import {
  deblur,
  denoise,
  inpaint,
  tomography,
  type Choices,
  type Job,
  type MeasuredJobOptions,
  type Range,
} from '../imaging/index.js';
import type { DenseArray } from '../io/index.js';
import { ProblemError, readArrayFile, saveProblem, type ArrayInput } from '../node.js';
import { count, nonNegative, positive, withSolverFlags, type SolverFlags } from './flags.js';
import { figure } from './print.js';
import { showStatus } from './progress.js';
import { checkOutput, interruptSignal, solveAndReport } from './run.js';

interface JobFlags extends SolverFlags, Pick<MeasuredJobOptions, 'noise' | 'dataRadius' | 'range'> {
  out: string;
  tv?: number;
  saveProblem?: string;
  kernel?: string;
  width?: number;
  mask: string;
  angles?: string;
  size?: number;
}

type Build = (input: DenseArray, flags: JobFlags, options: MeasuredJobOptions) => Promise<Job>;

/** An error of a hundredth of the change made is invisible in a picture. */
const PICTURE_TOLERANCE = 1e-3;
const MOST_ANGLES = 100_000;

function parseRange(text: string): Range {
  const sides = text === 'none' ? ['', ''] : text.split(/[,:]/);
  const [lower, upper] = sides.map((side) => (side.trim() === '' ? null : Number(side)));
  if (sides.length === 2 && (lower ?? -Infinity) <= (upper ?? Infinity)) return [lower, upper];
  throw new InvalidArgumentError('It must be LOW,HIGH with LOW ≤ HIGH (either may be empty), or none.');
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

function describeChoices({ noise, totalVariation, dataRadius, range }: Choices): string {
  const amounts = Object.entries({ noise, tv: totalVariation, 'data-radius': dataRadius });
  const flags = amounts.flatMap(([flag, value]) => (value === undefined ? [] : [`--${flag} ${figure(value)}`]));
  return `Using ${flags.join(' ')} --range ${range.every((side) => side === null) ? 'none' : range.join(',')}`;
}

async function runJob(file: string, flags: JobFlags, build: Build, keepsShape: boolean): Promise<void> {
  const input = await readArrayFile(file);
  await checkOutput(flags.out, keepsShape ? input.shape : [2, 2]);
  if (flags.saveProblem) await checkOutput(flags.saveProblem);
  const { noise, dataRadius, range, tv: totalVariation, backend, timeLimit } = flags;
  const signal = interruptSignal();
  const startedAt = performance.now();
  // The pilot may use half of a time limit; whatever it has found by then still gives a feasible problem.
  const halfTime =
    timeLimit === undefined ? [] : [AbortSignal.timeout(Math.min(Math.ceil(500 * timeLimit), 2 ** 31 - 1))];
  const pilot = { backend, signal: AbortSignal.any([signal, ...halfTime]) };
  showStatus('choosing the radii from the data');
  const { problem, chosen } = await build(input, flags, { noise, dataRadius, range, totalVariation, pilot })
    .catch((error: unknown) => {
      const aboutInput = error instanceof ProblemError && ['image', 'sinogram'].includes(error.field);
      throw aboutInput ? new ProblemError(file, error.reason) : error;
    })
    .finally(() => showStatus(''));
  const choosingSeconds = (performance.now() - startedAt) / 1000;
  (flags.json ? console.error : console.log)(`${describeChoices(chosen)} (chosen in ${choosingSeconds.toFixed(2)} s)`);
  if (flags.saveProblem) await saveProblem(problem, flags.saveProblem);
  const remaining = { ...flags, timeLimit: timeLimit && Math.max(timeLimit - choosingSeconds, 0) };
  await solveAndReport(problem, remaining, { signal, depth: input.depth, extra: { chosen, choosingSeconds } });
}

export function addImagingCommands(program: Command): void {
  const job = (name: string, about: string, addFlags: (command: Command) => Command, build: Build): void => {
    const command = addFlags(program.command(name).description(about).argument('<input>'))
      .requiredOption('-o, --out <file>', 'write the result here: .png, .tif or .npy')
      .option('--tv <radius>', 'the bound on total variation; lower is smoother (default: from the data)', nonNegative)
      .option('--range <low,high>', 'bounds on the pixels, or none', parseRange)
      .option('--save-problem <file.json>', 'also write the problem, for `dykstra solve`');
    withSolverFlags(command, PICTURE_TOLERANCE).action((file: string, flags: JobFlags) =>
      runJob(file, flags, build, name !== 'tomography'),
    );
  };
  const noisy = (command: Command): Command =>
    command.option('--noise <sigma>', "the noise's standard deviation; white is 1 (default: estimated)", nonNegative);
  const measured = (command: Command): Command =>
    noisy(command).option(
      '--data-radius <radius>',
      'the allowed misfit to the input (default: from the noise)',
      nonNegative,
    );

  job('denoise', 'remove noise from a picture or volume', noisy, (image, _, options) => denoise(image, options));
  job(
    'deblur',
    'undo a known blur',
    (command) =>
      measured(command)
        .option('--kernel <file>', 'the blur kernel, as an array or grey image')
        .option('--width <pixels>', 'or the standard deviation of a Gaussian blur', positive),
    async (image, { kernel, width }, options) => {
      if ((kernel === undefined) === (width === undefined))
        throw new ProblemError('deblur', 'give one of --kernel and --width');
      return deblur(image, {
        ...options,
        width,
        kernel: kernel === undefined ? undefined : await readArrayFile(kernel),
      });
    },
  );
  job(
    'inpaint',
    'fill in missing pixels',
    (command) => command.requiredOption('--mask <file>', 'white where pixels are missing, black where they are known'),
    async (image, { mask }, options) => inpaint(image, { ...options, mask: await readArrayFile(mask) }),
  );
  job(
    'tomography',
    'reconstruct an image from a [detectors, angles] sinogram',
    (command) =>
      measured(command)
        .option('--angles <degrees>', 'START:STOP:STEP, a list, or a file (default: evenly from 0 up to 180)')
        .option('--size <pixels>', 'the side of the image (default: detectors / √2)', count),
    async (sinogram, { angles, size }, options) =>
      tomography(sinogram, { ...options, size, angles: angles === undefined ? undefined : await readAngles(angles) }),
  );
}
