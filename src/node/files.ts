/** Problems and arrays on disk. The codecs load on first use, so that importing the solver stays quick. */
import { randomBytes } from 'node:crypto';
import { open, readFile, rename, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, ProblemError } from '../errors.js';
import type { DenseArray } from '../io/index.js';
import type { Problem } from '../problem/types.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
  ENOSPC: 'the disk is full',
  ERR_FS_FILE_TOO_LARGE: 'it is past the limit of 2 GiB a file',
};

export function fileError(name: string, error: unknown): ProblemError {
  return new ProblemError(name, CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error));
}

function readBytes(path: string, name = path): Promise<Uint8Array> {
  return readFile(path).catch((error: unknown) => Promise.reject(fileError(name, error)));
}

/** Every file is written in full before any replaces its target, so a failure leaves the old ones whole. */
async function writeAtomically(files: Iterable<[string, Uint8Array]>): Promise<void> {
  const staged: { path: string; temporary: string }[] = [];
  let current = '';
  try {
    for (const [path, bytes] of files) {
      const temporary = join(dirname(path), `.${randomBytes(6).toString('hex')}.tmp`);
      current = path;
      const handle = await open(temporary, 'wx');
      staged.push({ path, temporary });
      try {
        await handle.writeFile(bytes);
        await handle.sync();
      } finally {
        await handle.close();
      }
    }
    for (const { path, temporary } of staged) await rename(temporary, (current = path));
  } catch (error) {
    await Promise.all(staged.map(({ temporary }) => rm(temporary, { force: true })));
    throw fileError(current, error);
  }
}

/** Reads a problem file and the arrays that it names. */
export async function loadProblem(path: string): Promise<Problem> {
  const { decodeProblem } = await import('../io/index.js');
  // Problem files written on Windows use backslashes.
  const read = (file: string): Promise<Uint8Array> =>
    readBytes(resolve(dirname(path), file.replaceAll('\\', '/')), file);
  return decodeProblem(await readBytes(path), path, read);
}

/** Writes a problem file, with its large arrays beside it. */
export async function saveProblem(problem: Problem, path: string): Promise<void> {
  const { encodeProblem } = await import('../io/index.js');
  await writeAtomically(
    [...encodeProblem(problem, basename(path))].map(([name, bytes]) => [join(dirname(path), name), bytes]),
  );
}

export async function readArrayFile(path: string): Promise<DenseArray> {
  const { decodeArray } = await import('../io/index.js');
  return decodeArray(await readBytes(path), path);
}

export async function writeArrayFile(path: string, array: DenseArray): Promise<void> {
  const { encodeArray } = await import('../io/index.js');
  await writeAtomically([[path, encodeArray(array, path)]]);
}
