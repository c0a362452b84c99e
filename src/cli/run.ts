/** What every solving command does: check the output, solve, write, report. */
import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { encodeArray, type DenseArray } from '../io/index.js';
import {
  ProblemError,
  project,
  verify,
  writeArrayFile,
  type Problem,
  type ProjectOptions,
  type Report,
  type Verification,
} from '../node.js';
import { fileError } from '../node/files.js';
import { DEFAULTS } from '../solver/options.js';
import type { SolverFlags } from './flags.js';
import { formatReport, warn } from './print.js';
import { progressLine, showStatus } from './progress.js';

/** Fails now, rather than after a long solve. */
export async function checkOutput(path: string, shape?: readonly number[]): Promise<void> {
  if (shape) {
    const miniature = shape.map((length) => Math.min(length, 4));
    try {
      encodeArray({ data: new Float64Array(miniature.reduce((a, b) => a * b, 1)), shape: miniature }, path);
    } catch (error) {
      const reason = (error as ProblemError).reason.replace(`[${miniature.join(', ')}]`, `[${shape.join(', ')}]`);
      throw new ProblemError(path, reason);
    }
  }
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
}

export function solverOptions(flags: SolverFlags, signal: AbortSignal): Omit<ProjectOptions, 'onProgress'> {
  const { backend, method, maxIterations, timeLimit, history, finisher, threads, tol: tolerance } = flags;
  return { backend, method, maxIterations, timeLimit, history, finisher, threads, tolerance, signal };
}

export async function solveWith(problem: Problem, flags: SolverFlags, signal: AbortSignal): Promise<Outcome> {
  const options = { ...solverOptions(flags, signal), onProgress: progressLine(flags.tol ?? DEFAULTS.tolerance) };
  const result = await project(problem, options).finally(() => showStatus(''));
  return {
    data: result.x,
    shape: result.shape,
    report: result.report,
    verification: flags.verify ? await verify(problem, result) : undefined,
  };
}

/** Writes the result, prints the report with `extra` in its JSON, and sets the exit code. */
export async function deliver(
  { report, verification, usable, ...array }: Outcome,
  flags: SolverFlags,
  extra?: object,
): Promise<void> {
  const { out } = flags;
  if (out) await writeArrayFile(out, array, { onWarning: warn });
  console.log(
    flags.json
      ? JSON.stringify({ ...report, ...extra, usable, verification }, null, 2)
      : formatReport(report, verification, out),
  );
  process.exitCode = report.status === 'solved' && usable !== false ? 0 : 1;
  if (report.status === 'solved' && verification?.ok === false) {
    warn('the answer did not pass verification; solve again with --backend cpu');
    process.exitCode = 1;
  }
}
