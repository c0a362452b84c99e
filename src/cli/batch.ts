/** Runs an imaging command on each of its inputs, with one set-up. A bad one does not stop the rest. */
import { messageOf } from '../base/errors.js';
import { BackendError, ProblemError } from '../node.js';
import { Folder, isFolder } from './folder.js';
import type { JobFlags } from './job-flags.js';
import type { JobKind } from './job-kinds.js';
import { isBounded, runJob, type Session } from './job.js';
import { formatReport } from './print.js';
import { checkOutput, exitCodeOf, fail, interruptSignal, jsonOf, raiseExitCode, writeResult } from './run.js';
import { summarise } from './summary.js';

/** Returns the report for `--json`. `replaces` says that `out` is the input. */
async function runFile(file: string, out: string, replaces: boolean, session: Session): Promise<object> {
  const [{ flags, kind }, startedAt] = [session, performance.now()];
  const { input, finished } = await runJob(file, out, session);
  const { chosen, choosingSeconds, ...outcome } = finished;
  const code = exitCodeOf(outcome);
  if (replaces && code !== 0)
    throw new ProblemError(
      file,
      `it was left as it is, since its result is ${outcome.usable === false ? 'worse' : `not to be relied on (${outcome.report.status})`}`,
    );
  await writeResult(out, outcome);
  raiseExitCode(code);
  const seconds = (performance.now() - startedAt) / 1000;
  if (!flags.json)
    console.log(
      summarise(outcome, { file, input, hasMask: flags.mask !== undefined, deed: kind.deed, chosen, out, seconds }),
    );
  if (!flags.json && flags.verbose) console.log(formatReport(outcome.report, outcome.verification, out));
  return jsonOf(outcome, { chosen, choosingSeconds });
}

async function runInto(folder: Folder, files: string[], session: Session): Promise<object[]> {
  const reports: object[] = [];
  let failures = 0;
  for (const file of files) {
    if (session.signal.aborted) {
      raiseExitCode(1);
      reports.push({ file, error: 'it was not begun' });
      failures++;
      continue;
    }
    try {
      const { out, replaces } = await folder.pathFor(file);
      reports.push({ file, out, ...(await runFile(file, out, replaces, session)) });
      await folder.keep(file, out);
    } catch (error) {
      // No other input would fare better.
      if (error instanceof BackendError && ['unavailable', 'self-check'].includes(error.code)) throw error;
      fail(error, error instanceof ProblemError && error.field === file ? '' : `${file}: `);
      reports.push({ file, error: messageOf(error) });
      failures++;
    }
  }
  if (failures > 0 && files.length > 1) console.error(`${failures} of ${files.length} inputs have no result.`);
  return reports;
}

export async function runFiles(files: string[], flags: JobFlags, kind: JobKind): Promise<void> {
  const isBatch = files.length > 1 || (await isFolder(flags.out));
  if (flags.format && !isBatch) throw new ProblemError('--format', "is for a folder; a file's name gives its format");
  isBounded(flags);
  if (flags.saveProblem) await checkOutput(flags.saveProblem);
  const session = { kind, flags, models: await kind.prepare(flags), signal: interruptSignal() };
  try {
    const json = isBatch
      ? await runInto(await Folder.open(files, flags), files, session)
      : await runFile(files[0], flags.out, false, session);
    if (flags.json) console.log(JSON.stringify(json, null, 2));
  } finally {
    session.models.destroy?.();
  }
}
