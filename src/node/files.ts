/** Problems and arrays on disk. The codecs load on first use, so that importing the solver stays quick. */
import { createReadStream, existsSync, rmSync } from 'node:fs';
import { open, readdir, readFile, readlink, realpath, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf, ProblemError } from '../base/errors.js';
import type { Opened, Source } from '../io/formats.js';
import type { DecodeOptions, DenseArray, NamedFile } from '../io/index.js';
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

const TEXT_FILE = /\.(csv|tsv|txt|dat|mtx)(\.gz)?$/i;
const PIECE_BYTES = 2 ** 20;
const MOST_LINKS = 40;

/** Undefined for any other file. */
export async function asHdf5(path: string): Promise<Exclude<Opened, Source> | undefined> {
  const [{ HDF5_LEAD_BYTES, Hdf5File, isHdf5 }, handle] = [await import('../io/hdf5/file.js'), await open(path)];
  const { buffer } = await handle.read(new Uint8Array(HDF5_LEAD_BYTES)).finally(() => handle.close());
  const hasFile = (name: string): boolean => existsSync(resolve(dirname(path), name));
  return isHdf5(buffer)
    ? { openHdf5: async () => Hdf5File.open((await import('h5wasm/node')).default, resolve(path), hasFile) }
    : undefined;
}

/** Text is read in pieces, and HDF5 in place. */
async function openSource(path: string, name = path): Promise<Opened> {
  const isFile = (await stat(path).catch(() => undefined))?.isFile();
  const inPlace = isFile && (await asHdf5(path).catch((error: unknown) => Promise.reject(fileError(name, error))));
  if (inPlace || !isFile || !TEXT_FILE.test(path)) return inPlace || readBytes(path, name);
  return (async function* () {
    try {
      yield* createReadStream(path, { highWaterMark: PIECE_BYTES });
    } catch (error) {
      throw fileError(name, error);
    }
  })();
}

/** Where a chain of symbolic links ends, whether or not a file is there yet. */
async function targetOf(path: string, links = 0): Promise<string> {
  const link = await readlink(path).catch(() => undefined);
  if (links > MOST_LINKS) throw new Error('its symbolic links form a loop');
  return link === undefined ? path : targetOf(resolve(await realpath(dirname(path)), link), links + 1);
}

interface Staged {
  handle: FileHandle;
  /** Makes sure that it is on the disk. */
  settle(): Promise<void>;
  commit(): Promise<void>;
  discard(): Promise<void>;
}

/** Temporary files, which go if the process ends early. */
const unfinished = new Set<string>();
const removeUnfinished = (): void => unfinished.forEach((path) => rmSync(path, { force: true }));

/** A file beside the target, which replaces it only when it is whole. */
export async function stage(given: string): Promise<Staged> {
  const path = await targetOf(given);
  const temporary = join(dirname(path), `.${crypto.randomUUID().slice(-12)}.tmp`);
  const replaced = await stat(path).catch(() => undefined);
  if (replaced && !replaced.isFile())
    throw new Error(replaced.isDirectory() ? CAUSES.EISDIR : 'it is not an ordinary file');
  const handle = await open(temporary, 'wx');
  if (unfinished.add(temporary).size === 1) process.on('exit', removeUnfinished);
  const forget = (): void =>
    void (unfinished.delete(temporary) && unfinished.size === 0 && process.off('exit', removeUnfinished));
  let settled: Promise<void> | undefined;
  const settle = (): Promise<void> =>
    (settled ??= (async () => {
      if (replaced) await handle.chmod(replaced.mode);
      await handle.sync();
      await handle.close();
    })());
  return {
    handle,
    settle,
    commit: () =>
      settle()
        .then(() => rename(temporary, path))
        .then(forget),
    discard: () => handle.close().finally(() => rm(temporary, { force: true }).then(forget)),
  };
}

/** Every file is written in full before any replaces its target, so a failure leaves the old ones whole. */
async function writeAtomically(files: Iterable<[string, Uint8Array]>): Promise<void> {
  const staged = new Map<string, Staged>();
  let current = '';
  try {
    for (const [path, bytes] of files) {
      const file = await stage((current = path));
      staged.set(path, file);
      await file.handle.writeFile(bytes);
      await file.settle();
    }
    for (const [path, file] of staged) await ((current = path), file.commit());
  } catch (error) {
    await Promise.allSettled([...staged.values()].map((file) => file.discard()));
    throw fileError(current, error);
  }
}

/** Reads a problem file and the arrays that it names. `onFile` hears the path of each of those. */
export async function loadProblem(
  path: string,
  { onNote, onFile }: { onNote?: (note: string) => void; onFile?: (path: string) => void } = {},
): Promise<Problem> {
  const { decodeProblem } = await import('../io/index.js');
  const read = (file: string): Promise<Opened> => {
    // Problem files written on Windows use backslashes.
    const named = resolve(dirname(path), file.replaceAll('\\', '/'));
    onFile?.(named);
    return openSource(named, file);
  };
  return decodeProblem(await readBytes(path), path, read, onNote);
}

/** Writes a problem file, with its large arrays beside it. */
export async function saveProblem(problem: Problem, path: string): Promise<void> {
  if (typeof path !== 'string') throw new ProblemError('path', 'must be text; the call is saveProblem(problem, path)');
  const { encodeProblem } = await import('../io/index.js');
  await writeAtomically(
    [...encodeProblem(problem, basename(path))].map(([name, bytes]) => [join(dirname(path), name), bytes]),
  );
}

export async function readArrayFile(
  path: string,
  { holes, frames }: Omit<DecodeOptions, 'member'> = {},
): Promise<DenseArray> {
  const { decodeArray, openMember } = await import('../io/index.js');
  const [source, member] = await openMember(path, openSource);
  return decodeArray(source, path, { holes, frames, member });
}

export async function filesOf(source: string | readonly string[]): Promise<NamedFile[]> {
  const inside = async (folder: string): Promise<string[]> => {
    const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) =>
      Promise.reject(fileError(folder, error)),
    );
    return entries.filter((entry) => !entry.isDirectory()).map(({ name }) => join(folder, name));
  };
  return (typeof source === 'string' ? await inside(source) : source).map((name) => ({
    name,
    read: () => readBytes(name),
  }));
}

/** A DICOM series or a scan's frames, from a folder or a list of files. */
export async function readFolder(source: string | readonly string[]): Promise<DenseArray> {
  const { decodeFolder } = await import('../io/index.js');
  return decodeFolder(await filesOf(source), typeof source === 'string' ? source : 'the frames');
}

/** `onWarning` hears what the format cannot hold. */
export async function writeArrayFile(
  path: string,
  array: DenseArray,
  { onWarning }: { onWarning?: (warning: string) => void } = {},
): Promise<void> {
  const { encodeArray } = await import('../io/index.js');
  await writeAtomically([[path, encodeArray(array, path, onWarning)]]);
}
