/** Runs an imaging command on each of its inputs, with one set-up. A bad one does not stop the rest. */
import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { messageOf } from '../base/errors.js';
import { BackendError, ProblemError } from '../node.js';
import { Folder, isFolder } from './folder.js';
import { optionsOf, type JobFlags } from './job-flags.js';
import type { JobKind } from './job-kinds.js';
import { isBounded, runJob, type Session } from './job.js';
import { formatReport, warn } from './print.js';
import { checkWhole, deliver, Inputs } from './replacing.js';
import { checkOutput, fail, interruptSignal, jsonOf, raiseExitCode } from './run.js';
import { runScan } from './scan.js';
import { summarise } from './summary.js';

/** Returns the report for `--json`, and why the result was not written if it was not. */
async function runFile(
  file: string,
  out: string,
  replaces: boolean,
  session: Session,
): Promise<{ json: object; refusal?: string }> {
  const [{ flags, kind }, startedAt] = [session, performance.now()];
  const { input, finished } = await (kind.makesNew ? runScan : runJob)(file, out, session);
  const { chosen, choosingSeconds, ...outcome } = finished;
  const refusal = await deliver(outcome, out, replaces);
  const seconds = (performance.now() - startedAt) / 1000;
  if (!flags.json && !refusal)
    console.log(
      summarise(outcome, {
        file,
        input,
        hasMask: flags.mask !== undefined,
        deed: kind.deed,
        chosen,
        out,
        seconds,
        unit: flags.unit,
      }),
    );
  if (!flags.json && flags.verbose)
    console.log(formatReport(outcome.report, outcome.verification, refusal ? undefined : out));
  return { json: jsonOf(outcome, { chosen, choosingSeconds }), refusal };
}

async function runAlone(file: string, inputs: Inputs, session: Session): Promise<object> {
  const { out, overwrite } = session.flags;
  if (!overwrite) await checkWhole(out, inputs, ', or pass --overwrite');
  const { json, refusal } = await runFile(file, out, (await inputs.at(out)) !== undefined, session);
  if (refusal) warn(refusal);
  return json;
}

/** A saved problem is a file and its arrays, which are named after it. */
async function checkSaving(path: string, inputs: Inputs): Promise<void> {
  await checkOutput(path);
  const stem = basename(path).replace(/\.json$/i, '');
  const arrays = (await readdir(dirname(path))).filter(
    (name) => name.replace(/-\d+-\w+\.(npy|mtx)$/, '/') === `${stem}/`,
  );
  for (const name of [basename(path), ...arrays]) {
    const input = await inputs.at(join(dirname(path), name));
    if (input) throw new ProblemError('--save-problem', `would replace the input ${input}; choose another name`);
  }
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
      const { json, refusal } = await runFile(file, out, replaces, session);
      if (refusal) throw new ProblemError(file, refusal);
      reports.push({ file, out, ...json });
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
  const intoFolder = await isFolder(flags.out);
  const frames = flags.projections && files.length > 1 && !intoFolder ? files : undefined;
  const isBatch = intoFolder || (files.length > 1 && !frames);
  if (flags.format && !isBatch) throw new ProblemError('--format', "is for a folder; a file's name gives its format");
  isBounded(flags);
  const { kernel, mask, flat, dark, angles, noiseModel, saveProblem } = flags;
  const inputs = await Inputs.of([...files, kernel, mask, flat, dark, angles, noiseModel]);
  if (saveProblem) await checkSaving(saveProblem, inputs);
  const session = { kind, flags, models: kind.prepare(await optionsOf(flags)), signal: interruptSignal(), frames };
  try {
    const json = isBatch
      ? await runInto(await Folder.open(files, flags, inputs), files, session)
      : await runAlone(files[0], inputs, session);
    if (flags.json) console.log(JSON.stringify(json, null, 2));
  } finally {
    session.models.destroy?.();
  }
}
