/** What every solving command does: check the output, solve, write, report. */
import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf } from '../base/errors.js';
import { encodeArray, type DenseArray } from '../io/index.js';
import {
  ProblemError,
  project,
  verify,
  type Problem,
  type ProjectOptions,
  type Report,
  type Verification,
  type VolumeWriter,
  BackendError,
} from '../node.js';
import { fileError } from '../node/files.js';
import { DEFAULTS } from '../solver/options.js';
import type { SolverFlags } from './flags.js';
import { printable } from './print.js';
import { progressLine, showStatus } from './progress.js';

export const [BAD_INPUT, BACKEND_FAILED] = [2, 3];

/** Whether the format that the name asks for can hold this shape. */
export function checkFormat(path: string, shape: readonly number[]): void {
  const miniature = shape.map((length) => Math.min(length, 4));
  try {
    encodeArray({ data: new Float64Array(miniature.reduce((a, b) => a * b, 1)), shape: miniature }, path);
  } catch (error) {
    const reason = (error as ProblemError).reason.replace(`[${miniature.join(', ')}]`, `[${shape.join(', ')}]`);
    throw new ProblemError(path, reason);
  }
}

/** Fails now, rather than after a long solve. */
export async function checkOutput(path: string, shape?: readonly number[]): Promise<void> {
  if (shape) checkFormat(path, shape);
  await access(dirname(path), constants.W_OK).catch((error: unknown) => Promise.reject(fileError(path, error)));
  if ((await stat(path).catch(() => undefined))?.isDirectory()) throw new ProblemError(path, 'it is a folder');
}

/** The first Ctrl-C ends the solve in good order; a second one ends the process. */
export function interruptSignal(): AbortSignal {
  const controller = new AbortController();
  process.once('SIGINT', () => controller.abort());
  return controller.signal;
}

export interface Outcome extends DenseArray {
  report: Report;
  verification?: Verification;
  /** False where a job can tell that its result is worse than its input. */
  usable?: boolean;
  warnings?: string[];
  /** Holds a result that was written in parts, in place of `data`. */
  writer?: VolumeWriter;
}

export const isFinished = ({ status }: Report): boolean => status === 'solved' || status === 'unchecked';

export function solverOptions(flags: SolverFlags, signal: AbortSignal): Omit<ProjectOptions, 'onProgress'> {
  const { backend, method, maxIterations, timeLimit, history, finisher, threads, tol: tolerance } = flags;
  return { backend, method, maxIterations, timeLimit, history, finisher, threads, tolerance, signal };
}

export async function solveWith(problem: Problem, flags: SolverFlags, signal: AbortSignal): Promise<Outcome> {
  const options = {
    ...solverOptions(flags, signal),
    leastViolation: flags.leastViolation,
    onProgress: progressLine(flags.tol ?? DEFAULTS.tolerance),
  };
  const result = await project(problem, options).finally(() => showStatus(''));
  return {
    data: result.x,
    shape: result.shape,
    report: result.report,
    verification: flags.verify ? await verify(problem, result) : undefined,
  };
}

export const jsonOf = ({ report, usable, warnings, verification }: Outcome, extra?: object): object => ({
  ...report,
  ...extra,
  usable,
  warnings,
  verification,
});

/** Of several endings, the worst counts. */
export function raiseExitCode(code: number): void {
  process.exitCode = Math.max(Number(process.exitCode ?? 0), code);
}

export function fail(error: unknown, prefix = ''): void {
  const hint = error instanceof BackendError && error.code === 'unavailable' ? '. Run `dykstra info` for help' : '';
  console.error(`error: ${printable(prefix + messageOf(error))}${hint}`);
  raiseExitCode(error instanceof ProblemError ? BAD_INPUT : BACKEND_FAILED);
}
