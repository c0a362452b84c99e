/** Opens a scan without reading it, and writes a volume slab by slab, so that neither need fit in memory. */
import { closeSync, fstatSync, openSync, readSync, statSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ProblemError } from '../base/errors.js';
import { isStored } from '../base/stored.js';
import { product } from '../base/vectors.js';
import type { DenseArray, FileBytes, OpenArray, Origin } from '../io/decoded.js';
import type { Scratch } from '../io/paged.js';
import { asHdf5, fileError, filesOf, readArrayFile, stage } from './files.js';

/** Node reads and writes under 2 GiB in one call. */
const MOST_BYTES_A_CALL = 2 ** 30;

function bytesAt(descriptor: number): FileBytes {
  return {
    length: fstatSync(descriptor).size,
    subarray(start, end) {
      const bytes = new Uint8Array(Math.max(Math.min(end, this.length) - start, 0));
      for (let done = 0, more = 0; done < bytes.length; done += more) {
        more = readSync(descriptor, bytes, done, Math.min(bytes.length - done, MOST_BYTES_A_CALL), start + done);
        if (more === 0) throw new Error('it became shorter while it was read');
      }
      return bytes;
    },
  };
}

/** It has no name once it is open, so nothing is left behind however the process ends. */
function openScratch(descriptors: number[]): Scratch {
  const path = join(tmpdir(), `dykstra-${crypto.randomUUID()}`);
  const attempt = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw new ProblemError(
        tmpdir(),
        `${fileError(path, error).reason}; a scan's rows are gathered there, so set TMPDIR to a folder with room`,
      );
    }
  };
  const descriptor = attempt(() => openSync(path, 'wx+', 0o600));
  descriptors.push(descriptor);
  unlinkSync(path);
  return {
    ...bytesAt(descriptor),
    append(bytes) {
      for (let done = 0; done < bytes.length;) done += attempt(() => writeSync(descriptor, bytes, done));
      this.length += bytes.length;
    },
  };
}

/** What goes wrong later names the file too. */
function naming(array: DenseArray | OpenArray, name: string): DenseArray | OpenArray {
  if (!isStored(array)) return array;
  const named = (error: unknown): never => {
    throw error instanceof ProblemError ? error : fileError(name, error);
  };
  const { scan } = array.origin ?? {};
  const [flat, dark] = [scan?.flat, scan?.dark].map((frames) => frames && naming(frames, name));
  return {
    ...array,
    ...(scan && { origin: { ...array.origin, scan: { ...scan, flat, dark } } }),
    read: (...part) => array.read(...part).catch(named),
    expect: async (...rows) => array.expect?.(...rows).catch(named),
  };
}

/**
 * A stack in .npy, TIFF or HDF5, or a folder or list of frames, stays on the disk until `reconstruct` reads it. Any
 * other file is read whole. Close it when done.
 */
export async function openScanFile(
  source: string | readonly string[],
): Promise<(DenseArray | OpenArray) & { close(): void }> {
  const [descriptors, closers]: [number[], (() => void)[]] = [[], []];
  const close = (): void => {
    for (const closer of closers.splice(0)) closer();
    for (const descriptor of descriptors.splice(0)) closeSync(descriptor);
  };
  const [name, scratch] = [typeof source === 'string' ? source : 'the frames', () => openScratch(descriptors)];
  const open = async (): Promise<DenseArray | OpenArray | undefined> => {
    const { openFolder, openHdf5, openMember, openStack } = await import('../io/open.js');
    if (typeof source !== 'string' || statSync(source, { throwIfNoEntry: false })?.isDirectory())
      return openFolder(await filesOf(source), name, scratch);
    let path = source;
    const [, member] = await openMember(source, async (each) => (statSync((path = each)), new Uint8Array(0)));
    if (!statSync(path).isFile()) return undefined;
    const file = await (await asHdf5(path))?.openHdf5();
    if (file) closers.push(() => file.close());
    if (file) return openHdf5(file, member, scratch);
    descriptors.push(openSync(path, 'r'));
    return openStack(bytesAt(descriptors[0]), member, scratch);
  };
  try {
    const array = (await open()) ?? (await readArrayFile(name, { holes: true }));
    return { ...naming(array, name), close };
  } catch (error) {
    close();
    throw error instanceof ProblemError ? error : fileError(name, error);
  }
}

export interface VolumeWriter {
  /** Slices, from number `first` on. */
  write(values: Float64Array, first: number): Promise<void>;
  /** Puts the file in place. Slices that were never written are 0. */
  finish(): Promise<void>;
  /** Leaves whatever was at the path. */
  discard(): Promise<void>;
}

export const isWrittenInParts = (path: string): boolean => /\.(npy|tiff?)$/i.test(path);

/** For a .npy or a TIFF of floats, of any size. */
export async function createVolumeWriter(path: string, shape: number[], origin?: Origin): Promise<VolumeWriter> {
  if (!isWrittenInParts(path)) throw new ProblemError(path, 'only .npy and .tif are written in parts');
  const { framingOf } = await import('../io/open.js');
  const [{ lead, tail, Samples }, slice] = [framingOf(path, shape, origin), product(shape.slice(-2))];
  const named = (error: unknown): never => {
    throw fileError(path, error);
  };
  const { handle, commit, discard } = await stage(path).catch(named);
  const put = async (bytes: Uint8Array, at: number): Promise<void> => {
    for (let done = 0; done < bytes.length;)
      done += (
        await handle.write(bytes, done, Math.min(bytes.length - done, MOST_BYTES_A_CALL), at + done).catch(named)
      ).bytesWritten;
  };
  return {
    write: (values, first) =>
      put(new Uint8Array(new Samples(values).buffer), lead.length + first * slice * Samples.BYTES_PER_ELEMENT),
    async finish() {
      const end = lead.length + product(shape) * Samples.BYTES_PER_ELEMENT;
      await put(lead, 0);
      await handle.truncate(end).catch(named);
      await put(tail, end);
      await commit().catch(named);
    },
    discard,
  };
}
