/** An HDF5 file, read through h5wasm. That is 4 MB, so it loads with the first such file. */
import type { Dataset, File, Group } from 'h5wasm';
import { product } from '../../base/vectors.js';
import { claimedSize, MOST_IMAGE_VALUES, startsWith, type DenseArray } from '../decoded.js';

export type Library = (typeof import('h5wasm'))['default'];

const MAGIC = '\x89HDF\r\n\x1a\n';
/** A header of the writer's own, such as MATLAB's, may come first. */
const MAGIC_PLACES = [0, 512, 1024, 2048];
export const HDF5_LEAD_BYTES = MAGIC_PLACES.at(-1)! + MAGIC.length;
export const isHdf5 = (lead: Uint8Array): boolean => MAGIC_PLACES.some((at) => startsWith(lead, MAGIC, at));

/** Deflate, shuffle, checksum, szip, n-bit and scale-offset. With any other, h5wasm may return wrong numbers and no error. */
const LAST_BUILT_IN_FILTER = 6;
const [INTEGER, FLOAT, COMPOUND, ENUM] = [0, 1, 6, 8];
/** Links can form loops. */
const WALK = { depth: 8, entries: 20_000 };
/** Values that pass through h5wasm's own memory at a time. */
const PIECE_VALUES = 2 ** 24;

export interface Entry {
  path: string;
  /** Absent for a group. */
  shape?: number[];
  isNumbers: boolean;
}

export class Hdf5File {
  private listed?: Entry[];

  /** `hasFile` says whether a file that this one names is at hand. */
  private constructor(
    private readonly file: File,
    private readonly hasFile: (name: string) => boolean,
    private readonly release: () => void,
  ) {}

  static async open(
    library: Library,
    path: string,
    hasFile: (name: string) => boolean,
    release = (): void => {},
  ): Promise<Hdf5File> {
    (await library.ready).activate_throwing_error_handler();
    try {
      return new Hdf5File(new library.File(path, 'r'), hasFile, release);
    } catch (error) {
      release();
      throw new Error('the HDF5 file is truncated or damaged, or is still being written', { cause: error });
    }
  }

  /** Files that it links to are out of reach. */
  static async fromBytes(bytes: Uint8Array): Promise<Hdf5File> {
    const { default: library } = await import('h5wasm');
    const [{ FS }, path] = [await library.ready, `/${Math.random().toString(36).slice(2)}.h5`];
    FS.writeFile(path, bytes);
    return Hdf5File.open(
      library,
      path,
      () => false,
      () => FS.unlink(path),
    );
  }

  close(): void {
    this.file.close();
    this.release();
  }

  private get(path: string): ReturnType<Group['get']> {
    try {
      return this.file.get(path);
    } catch {
      return null;
    }
  }

  /** Groups and arrays, the shallowest first. Links that lead nowhere are left out. */
  get entries(): Entry[] {
    if (this.listed) return this.listed;
    const entries: Entry[] = [{ path: '', isNumbers: false }];
    for (const { path, shape } of entries) {
      if (shape || path.split('/').length > WALK.depth || entries.length > WALK.entries) continue;
      for (const key of (this.get(`${path}/`) as Group).keys()) {
        const found = this.get(`${path}/${key}`);
        if (found && 'keys' in found) entries.push({ path: `${path}/${key}`, isNumbers: false });
        else if (found && 'slice' in found)
          entries.push({ path: `${path}/${key}`, shape: found.shape ?? [0], isNumbers: holdsNumbers(found) });
      }
    }
    return (this.listed = entries.slice(1));
  }

  /** An attribute as text; empty where there is none. */
  attribute(path: string, name: string): string {
    const found = this.get(path);
    return found && 'attrs' in found ? String(found.attrs[name]?.json_value ?? '') : '';
  }

  /** The file behind a link that leads nowhere. */
  missingFileOf(path: string): string | undefined {
    const found = this.get(path);
    return found && 'obj_path' in found ? found.filename : undefined;
  }

  private dataset(path: string): Dataset {
    const [found, linked] = [this.get(path), this.missingFileOf(path)];
    const absent = (name: string): Error =>
      new Error(`${path} lies in the file ${name}, which must be beside this one`);
    if (linked) throw absent(linked);
    if (!found || !('slice' in found)) throw new Error(`${path} is not an array`);
    if (!holdsNumbers(found))
      throw new Error(
        `${path} holds ${found.metadata.type === COMPOUND ? 'complex numbers or records' : 'text or references'}; only real numbers are read`,
      );
    // The missing parts of a virtual array would read as zeros.
    const source = found.metadata.virtual_sources?.find(({ file_name: name }) => name !== '.' && !this.hasFile(name));
    if (source) throw absent(source.file_name);
    const filter = found.filters.find(({ id }) => id > LAST_BUILT_IN_FILTER);
    if (filter)
      throw new Error(
        `${path} is compressed with ${filter.name.split(/[;:]/)[0] || `filter ${filter.id}`}, which is not read; save it with gzip or uncompressed, as h5repack -f GZIP=1 does`,
      );
    return found;
  }

  /** `picked` lists places along the first axis. Values are never divided. */
  read(path: string, picked?: readonly number[]): DenseArray {
    const dataset = this.dataset(path);
    const [length = 1, ...rest] = dataset.shape ?? [0];
    const [places, each] = [
      picked ?? Array.from({ length: claimedSize([length], MOST_IMAGE_VALUES) }, (_, k) => k),
      product(rest),
    ];
    const shape = dataset.shape?.length === 0 ? [] : [places.length, ...rest];
    const data = new Float64Array(claimedSize(shape, MOST_IMAGE_VALUES));
    for (let first = 0, end = 1; first < places.length && each > 0; first = end++) {
      while (places[end] === places[end - 1] + 1 && (end - first) * each < PIECE_VALUES) end++;
      data.set(numbersIn(dataset, shape.length > 0 ? [places[first], places[end - 1] + 1] : undefined), first * each);
    }
    return { data, shape };
  }
}

const holdsNumbers = ({ metadata }: Dataset): boolean => [INTEGER, FLOAT, ENUM].includes(metadata.type);

function numbersIn(dataset: Dataset, range?: [number, number]): ArrayLike<number> {
  let values: unknown;
  try {
    values = range ? dataset.slice([range]) : [Number(dataset.value)];
  } catch (error) {
    throw new Error(`${dataset.path} is damaged, or of a number type that is not read`, { cause: error });
  }
  const isWide = values instanceof BigInt64Array || values instanceof BigUint64Array;
  return isWide ? Float64Array.from(values as BigInt64Array, Number) : (values as ArrayLike<number>);
}
