/** Puts a problem's vectors in WebAssembly memory, where the SIMD loops can reach them. */
import type { Floats } from '../../problem/model.js';
import { converter, plainWorkspace, type Workspace } from '../workspace.js';
import base64 from './assembly/index.ts?wasm';

type Argument = ArrayBufferView | number | boolean | undefined;
type Twin = (...args: unknown[]) => number | undefined;

const PAGE = 65536;
const MOST_BYTES = 65534 * PAGE;
/** Left to the module's own static data. */
const RESERVED = 2048;
/** Smaller problems are done before a memory has been mapped. */
const LEAST_WORK = 512;

let compiled: Promise<WebAssembly.Module> | undefined;

/** The extra line keeps equal-sized vectors from competing for the same cache sets. */
const padded = (bytes: number): number => Math.ceil(bytes / 64) * 64 + 64;
const at = (value: Argument): unknown => (typeof value === 'object' ? value.byteOffset : value);

/** Growing a memory would detach its views, so it is sized once. */
export async function simdWorkspace(bytes: number): Promise<Workspace> {
  compiled ??= WebAssembly.compile(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
  const memory = new WebAssembly.Memory({ initial: Math.ceil((RESERVED + bytes) / PAGE) });
  const twins = new WebAssembly.Instance(await compiled, { env: { memory } }).exports as Record<string, Twin>;
  let used = RESERVED;
  const take = (size: number): number => (used += padded(size)) - padded(size);
  return {
    description: 'WebAssembly SIMD',
    vector: (length) => new Float64Array(memory.buffer, take(8 * length), length),
    adopt<T extends Floats | Int32Array>(array: T): T {
      const Type =
        array instanceof Int32Array ? Int32Array : array instanceof Float32Array ? Float32Array : Float64Array;
      const copy = new Type(memory.buffer, take(array.byteLength), array.length);
      copy.set(array);
      return copy as T;
    },
    bind: converter<never>((name) => {
      const twin = twins[name];
      return (...args: Argument[]) => twin(...args.map(at));
    }),
    split: converter<never>((name) => {
      const twin = twins[name];
      return (parts: number, ...args: Argument[]) => {
        for (let k = 0; k < args.length; k++) args[k] = at(args[k]) as number;
        let sum = 0;
        for (let part = 0; part < parts; part++) sum += twin(part, parts, ...args) ?? 0;
        return sum;
      };
    }),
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
