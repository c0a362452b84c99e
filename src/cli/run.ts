/** What every solving command does: check the output, solve, write, report. */
import { access, constants, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { encodeArray, type Depth } from '../io/index.js';
import { ProblemError, project, verify, writeArrayFile, type Problem } from '../node.js';
import { fileError } from '../node/files.js';
import type { SolverFlags } from './flags.js';
import { formatReport } from './print.js';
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

export async function solveAndReport(
  problem: Problem,
  flags: SolverFlags,
  { signal, depth, extra }: { signal: AbortSignal; depth?: Depth; extra?: object },
): Promise<void> {
  const { backend, method, maxIterations, timeLimit, history, finisher, tol: tolerance, out } = flags;
  const options = { backend, method, maxIterations, timeLimit, history, finisher, tolerance, signal };
  const result = await project(problem, { ...options, onProgress: progressLine(tolerance) }).finally(() =>
    showStatus(''),
  );
  if (out) {
    await writeArrayFile(out, { data: result.x, shape: result.shape, depth });
    const integer = /\.png$/i.test(out) || (/\.tiff?$/i.test(out) && typeof depth === 'number');
    if (integer && result.x.some((value) => value < -0.05 || value > 1.05)) {
      console.error(`warning: ${out} holds only 0 to 1, so x was clipped; .npy keeps every value`);
    }
  }
  const verification = flags.verify ? await verify(problem, result) : undefined;
  const { report } = result;
  console.log(
    flags.json
      ? JSON.stringify({ ...report, ...extra, verification }, null, 2)
      : formatReport(report, verification, out),
  );
  process.exitCode = report.status === 'solved' ? 0 : 1;
  if (report.status === 'solved' && verification?.ok === false) {
    console.error('warning: the answer did not pass verification; solve again with --backend cpu');
    process.exitCode = 1;
  }
}
