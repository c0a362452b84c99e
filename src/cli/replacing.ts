/** What a command may write over. Paths are compared by the file that they lead to. */
import { realpath, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ProblemError, writeArrayFile } from '../node.js';
import { warn } from './print.js';
import { isFinished, raiseExitCode, type Outcome } from './run.js';

/** Without the `#name` that picks one of its arrays, unless the file's own name has that. */
const fileOf = (path: string): Promise<string> =>
  stat(path).then(
    () => path,
    () => path.replace(/#[^#\\]+$/, ''),
  );

/** The same for every path to one file or folder; undefined where there is none. */
export async function identityOf(path: string): Promise<string | undefined> {
  const found = await stat(path, { bigint: true }).catch(() => undefined);
  return found && `${found.dev} ${found.ino}`;
}

/** The files that a command reads. */
export class Inputs {
  private constructor(
    private readonly files: Map<string | undefined, string>,
    private readonly folders: Set<string | undefined>,
  ) {}

  static async of(paths: (string | undefined)[]): Promise<Inputs> {
    const [files, folders] = [new Map<string | undefined, string>(), new Set<string | undefined>()];
    for (const path of paths.filter((each) => each !== undefined)) {
      const file = await fileOf(path);
      const identity = await identityOf(file);
      if (identity === undefined) continue;
      files.set(identity, path);
      for (const place of [file, await realpath(file).catch(() => file)]) folders.add(await identityOf(dirname(place)));
    }
    return new Inputs(files, folders);
  }

  /** The input that this path leads to, as it was named. */
  async at(path: string): Promise<string | undefined> {
    return this.files.get(await identityOf(path));
  }

  /** Whether there is a file at this path, in a folder that holds an input. */
  async surround(path: string): Promise<boolean> {
    const target = await realpath(path).catch(() => undefined);
    return target !== undefined && this.folders.has(await identityOf(dirname(target)));
  }
}

/** Refuses a path that leads to a file of which only one array is read, as the others would be lost. */
export async function checkWhole(out: string, inputs: Inputs, advice = ''): Promise<void> {
  const input = await inputs.at(out);
  if (input !== undefined && input !== (await fileOf(input)))
    throw new ProblemError(
      out,
      `only ${input} is read, and the rest of the file would be lost; choose another --out${advice}`,
    );
}

/** Writes the result and sets the exit code. Only a good result `replaces` an input; for another, returns why it did not. */
export async function deliver(
  outcome: Outcome,
  out: string | undefined,
  replaces: boolean,
): Promise<string | undefined> {
  const { data, shape, depth, origin, usable, report, verification, writer } = outcome;
  const isRefuted = report.status === 'solved' && verification?.ok === false;
  if (isRefuted) warn('the answer did not pass verification; solve again with --backend cpu');
  const isGood = isFinished(report) && usable !== false && !isRefuted;
  raiseExitCode(Number(!isGood));
  if (replaces && !isGood) {
    await writer?.discard();
    const flaw = usable === false ? 'worse' : `not to be relied on (${isRefuted ? 'unverified' : report.status})`;
    return `${out} was left as it is, since the result is ${flaw}; choose another --out to see that`;
  }
  if (writer) await writer.finish();
  else if (out !== undefined) await writeArrayFile(out, { data, shape, depth, origin }, { onWarning: warn });
  return undefined;
}
