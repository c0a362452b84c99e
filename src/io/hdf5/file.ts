/** An HDF5 file, read through h5wasm. That is 4 MB, so it loads with the first such file. */
import type { Dataset, File, Group } from 'h5wasm';
import { product } from '../../base/vectors.js';
import { claimedSize, MOST_IMAGE_VALUES, startsWith, type DenseArray, type OpenArray } from '../decoded.js';
import { gathering, type Scratch } from '../paged.js';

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

type Range = [number, number];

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
    const places = picked ?? Array.from({ length: claimedSize([length], MOST_IMAGE_VALUES) }, (_, k) => k);
    const shape = dataset.shape?.length === 0 ? [] : [places.length, ...rest];
    claimedSize(shape, MOST_IMAGE_VALUES);
    return {
      data: shape.length > 0 ? runsIn(dataset, places, product(rest)) : Float64Array.from(numbersIn(dataset)),
      shape,
    };
  }

  /** As `read`, but an array of three axes stays in the file. */
  open(path: string, scratch: () => Scratch, picked?: readonly number[]): DenseArray | OpenArray {
    const dataset = this.dataset(path);
    if (dataset.shape?.length !== 3 || dataset.shape.includes(0)) return this.read(path, picked);
    const [length, height, width] = dataset.shape;
    const places = picked ?? Array.from({ length: claimedSize([length]) }, (_, k) => k);
    const [shape, { chunks, virtual_sources: sources }] = [[places.length, height, width], dataset.metadata];
    claimedSize([height, width], MOST_IMAGE_VALUES);
    // Where chunks hold frames, a row of each would unpack the whole file.
    if (sources || (chunks && chunks[1] > chunks[0])) {
      const together = Math.min(chunks?.[0] ?? 1, Math.ceil(PIECE_VALUES / (height * width)));
      let held: { first: number; values: Float64Array } | undefined;
      const page = async (k: number): Promise<Float64Array> => {
        const first = k - (k % together);
        if (held?.first !== first)
          held = { first, values: runsIn(dataset, places.slice(first, first + together), height * width) };
        return held.values.subarray((k - first) * height * width, (k - first + 1) * height * width);
      };
      return gathering({ shape, page }, scratch);
    }
    return {
      shape,
      read: async (axis, first, count) =>
        axis === 0
          ? runsIn(dataset, places.slice(first, first + count), height * width)
          : runsIn(dataset, places, count * width, [first, first + count]),
    };
  }
}

/** `each` values for each of these places along the first axis, perhaps of only some `rows` along the second. */
function runsIn(dataset: Dataset, places: readonly number[], each: number, rows?: Range): Float64Array {
  const data = new Float64Array(places.length * each);
  for (let first = 0, end = 1; first < places.length && each > 0; first = end++) {
    while (places[end] === places[end - 1] + 1 && (end - first) * each < PIECE_VALUES) end++;
    data.set(numbersIn(dataset, [[places[first], places[end - 1] + 1], ...(rows ? [rows] : [])]), first * each);
  }
  return data;
}

const holdsNumbers = ({ metadata }: Dataset): boolean => [INTEGER, FLOAT, ENUM].includes(metadata.type);

function numbersIn(dataset: Dataset, ranges?: Range[]): ArrayLike<number> {
  let values: unknown;
  try {
    values = ranges ? dataset.slice(ranges) : [Number(dataset.value)];
  } catch (error) {
    throw new Error(`${dataset.path} is damaged, or of a number type that is not read`, { cause: error });
  }
  const isWide = values instanceof BigInt64Array || values instanceof BigUint64Array;
  return isWide ? Float64Array.from(values as BigInt64Array, Number) : (values as ArrayLike<number>);
}
