/** Puts a problem's vectors in WebAssembly memory, where the SIMD loops can reach them. */
import type { Floats } from '../../problem/model.js';
import { fromHexadecimal, MachinePool, PAGE } from '../../wasm.js';
import { converter, plainWorkspace, type Workspace } from '../workspace.js';
import binary from './assembly/index.ts?wasm';

type Argument = ArrayBufferView | number | boolean | undefined;
type Twins = Record<string, (...args: unknown[]) => number | undefined>;

const MOST_BYTES = 65534 * PAGE;
/** Left to the module's own static data. */
const RESERVED = 2048;
/** Smaller problems are done before a memory has been set up. */
const LEAST_WORK = 512;

const machines = new MachinePool<Twins>(() => fromHexadecimal(binary));

/** The extra line keeps equal-sized vectors from competing for the same cache sets. */
const padded = (bytes: number): number => Math.ceil(bytes / 64) * 64 + 64;
const at = (value: Argument): unknown => (typeof value === 'object' ? value.byteOffset : value);

export async function simdWorkspace(bytes: number): Promise<Workspace> {
  const machine = await machines.take(RESERVED + bytes);
  const { buffer } = machine.memory;
  let used = RESERVED;
  let isReleased = false;
  const take = (size: number): number => (used += padded(size)) - padded(size);
  return {
    description: 'WebAssembly SIMD',
    vector(length) {
      const vector = new Float64Array(buffer, take(8 * length), length);
      return machine.isUsed ? vector.fill(0) : vector;
    },
    adopt<T extends Floats | Int32Array>(array: T): T {
      const Type =
        array instanceof Int32Array ? Int32Array : array instanceof Float32Array ? Float32Array : Float64Array;
      const copy = new Type(buffer, take(array.byteLength), array.length);
      copy.set(array);
      return copy as T;
    },
    bind: converter<never>((name) => {
      const twin = machine.loops[name];
      return (...args: Argument[]) => twin(...args.map(at));
    }),
    split: converter<never>((name) => {
      const twin = machine.loops[name];
      // Spelt out, the arguments cost a fraction of a spread list. A twin ignores those that it lacks.
      // prettier-ignore
      return (parts: number, a?: Argument, b?: Argument, c?: Argument, d?: Argument, e?: Argument, f?: Argument, g?: Argument,
        h?: Argument, i?: Argument, j?: Argument, k?: Argument, l?: Argument, m?: Argument, n?: Argument) => {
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

/**
 * Builds something in the fastest workspace that holds it. A first build in plain memory, whose pages are mostly
 * never touched, finds the size. It is kept for tiny problems, past 4 GiB, and where WebAssembly is forbidden.
 */
export async function buildFast<T>(work: number, build: (workspace: Workspace) => T): Promise<T> {
  if (work < LEAST_WORK) return build(plainWorkspace);
  let bytes = 0;
  const counted = <A extends ArrayBufferView>(array: A): A => {
    bytes += padded(array.byteLength);
    return array;
  };
  const plain = build({ ...plainWorkspace, vector: (length) => counted(new Float64Array(length)), adopt: counted });
  const workspace = bytes <= MOST_BYTES && (await simdWorkspace(bytes).catch(() => undefined));
  return workspace ? build(workspace) : plain;
}
