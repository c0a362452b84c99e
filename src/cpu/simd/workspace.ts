/** Puts a problem's vectors in WebAssembly memory, where the SIMD loops can reach them. */
import { BackendError } from '../../base/errors.js';
import type { Floats } from '../../problem/model.js';
import { fromHexadecimal, MachinePool, PAGE, withSharedMemory } from '../../base/wasm.js';
import { converter, plainWorkspace, type Vector, type Workspace } from '../workspace.js';
import binary from './assembly/index.ts?wasm';
import { usableThreads } from './cores.js';
import { sharedCrew } from './crew.js';
import type { Twins } from './helper.js';
import { singleBinary } from './single.js';

type Argument = ArrayBufferView | number | boolean | undefined;

const MOST_BYTES = 65534 * PAGE;
/** Left to the module's own static data. */
const RESERVED = 2048;
/** Smaller problems are done before a memory has been set up. */
const LEAST_WORK = 512;

/** With less work than this in a sweep, most solves are over before a thread has started. */
const LEAST_THREADED_WORK = 2e6;
/** With this much, a solve is sure to repay them, and they start at once. */
const LONG_WORK = 1e7;

const poolsOf = (load: () => Promise<string>): Record<'own' | 'shared', MachinePool<Twins>> => ({
  own: new MachinePool(async () => fromHexadecimal(await load())),
  shared: new MachinePool(async () => fromHexadecimal(withSharedMemory(await load())), true),
});
const POOLS = { double: poolsOf(async () => binary), single: poolsOf(singleBinary) };

/** The extra line keeps equal-sized vectors from competing for the same cache sets. */
const padded = (bytes: number): number => Math.ceil(bytes / 64) * 64 + 64;
/** An array that is left out has the address 0. */
const at = (value: Argument): unknown => (typeof value === 'object' ? value.byteOffset : (value ?? 0));

export async function simdWorkspace(bytes: number, wanted = 1, isSingle = false, isLong = true): Promise<Workspace> {
  const threads = wanted > 1 ? await sharedCrew().offer(wanted, isLong) : 1;
  const machines = POOLS[isSingle ? 'single' : 'double'][threads > 1 ? 'shared' : 'own'];
  const machine = await machines.take(RESERVED + bytes);
  const Real = isSingle ? Float32Array : Float64Array;
  const { buffer } = machine.memory;
  let used = RESERVED;
  let isReleased = false;
  const take = (size: number): number => {
    if (used + padded(size) > buffer.byteLength)
      throw new BackendError('out-of-memory', "this needs more than WebAssembly's 4 GiB; use a smaller problem");
    return (used += padded(size)) - padded(size);
  };
  return {
    description: 'WebAssembly SIMD',
    threads,
    isSingle,
    vector(length) {
      const vector = new Real(buffer, take(Real.BYTES_PER_ELEMENT * length), length);
      if (machine.isUsed) machine.loops.clear(0, 1, length, vector.byteOffset);
      return vector as Vector;
    },
    adopt<T extends Floats | Int32Array>(array: T): T {
      if (array.buffer === buffer) return array;
      const Type = array instanceof Int32Array ? Int32Array : array instanceof Float32Array ? Float32Array : Real;
      const copy = new Type(buffer, take(Type.BYTES_PER_ELEMENT * array.length), array.length);
      copy.set(array);
      return copy as T;
    },
    bind: converter<never>((name) => {
      const twin = machine.loops[name];
      return (...args: Argument[]) => twin(...args.map(at));
    }),
    split: converter<never>((name) => {
      const twin = machine.loops[name];
      const together = threads > 1 && sharedCrew().runner(machine, name, threads);
      // Spelt out, the arguments cost a fraction of a spread list. A twin ignores those that it lacks.
      // prettier-ignore
      return (parts: number, a?: Argument, b?: Argument, c?: Argument, d?: Argument, e?: Argument, f?: Argument, g?: Argument,
        h?: Argument, i?: Argument, j?: Argument, k?: Argument, l?: Argument, m?: Argument, n?: Argument) => {
        if (together && parts > 1) return together(parts, [a, b, c, d, e, f, g, h, i, j, k, l, m, n].map(at));
        let sum = 0;
        for (let part = 0; part < parts; part++) {
          sum += twin(part, parts, at(a), at(b), at(c), at(d), at(e), at(f), at(g),
            at(h), at(i), at(j), at(k), at(l), at(m), at(n)) ?? 0;
        }
        return sum;
      };
    }),
    release() {
      if (!isReleased) machines.giveBack(machine);
      isReleased = true;
    },
  };
}

export interface Wishes {
  /** The most to use; undefined stands for one a core. */
  threads?: number;
  /** f32 will do, and the f32 module has every loop that is needed. */
  isSingle?: boolean;
  /** Values to leave room for, if they fit. Pages that are never touched cost nothing. */
  spare?: number;
}

/**
 * Builds something in the fastest workspace that holds it. A first build in plain memory, whose pages are mostly
 * never touched, finds the size. It is kept for tiny problems, past 4 GiB, and where WebAssembly is forbidden.
 */
export async function buildFast<T>(
  work: number,
  build: (workspace: Workspace) => T,
  { threads, isSingle, spare = 0 }: Wishes = { threads: 1 },
): Promise<T> {
  if (work < LEAST_WORK) return build(plainWorkspace);
  let bytes = 0;
  const counted = <A extends ArrayBufferView>(array: A): A => {
    bytes += padded(isSingle && array instanceof Float64Array ? array.byteLength / 2 : array.byteLength);
    return array;
  };
  const caveat = (): string =>
    bytes > MOST_BYTES
      ? `its ${(bytes / 2 ** 30).toFixed(1)} GiB are past WebAssembly's 4 GiB, so it runs in plain loops on one thread, several times slower`
      : 'WebAssembly or its memory could not be had, so it runs in plain loops on one thread, several times slower';
  const plain = build({
    ...plainWorkspace,
    caveat,
    vector: (length) => counted(new Float64Array(length)),
    adopt: counted,
  });
  const workspace =
    bytes <= MOST_BYTES &&
    (await simdWorkspace(
      Math.min(bytes + spare * (isSingle ? 4 : 8), MOST_BYTES),
      work < LEAST_THREADED_WORK ? 1 : usableThreads(threads),
      isSingle,
      work >= LONG_WORK,
    ).catch(() => undefined));
  return workspace ? build(workspace) : plain;
}
