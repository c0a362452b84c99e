/**
 * Memory, and the inner loops that can reach it. Each operator, set and cost lists its loops in plain JavaScript.
 * A SIMD workspace swaps them for the functions of the same name in simd/assembly, which take each array as its address.
 */
import type { Floats } from '../problem/model.js';

/** A single-precision workspace hands out a Float32Array under this type. */
export type Vector = Float64Array;
export type Loops = Record<string, (...args: never[]) => number | void>;

/** Loops whose first arguments are (part, parts), called with just `parts`. What the parts return is added up. */
export type Split<L extends Loops> = {
  [K in keyof L]: L[K] extends (part: number, ...rest: infer Rest) => unknown ? (...rest: Rest) => number : never;
};

export interface Workspace {
  readonly description: string;
  readonly threads: number;
  readonly isSingle: boolean;
  /** Why this workspace is slower than it might be. */
  caveat?(): string;
  /** A new vector of zeros. */
  vector(length: number): Vector;
  /** The same values where the loops can read them; perhaps the array itself. */
  adopt<T extends Floats | Int32Array>(array: T): T;
  bind<L extends Loops>(loops: L): L;
  /** As `bind`, for loops whose parts may run at the same time. */
  split<L extends Loops>(loops: L): Split<L>;
  /** Lets another solve have the memory. */
  release(): void;
}

/** Less than this many multiply-adds are done before another thread has picked them up. */
const WORK_PER_PART = 40_000;
export const MOST_PARTS = 16;

/** The cut depends on the work alone, so that sums round alike however many threads there are. */
export function partsFor(work: number): number {
  return work < 2 * WORK_PER_PART ? 1 : Math.min(2 ** Math.floor(Math.log2(work / WORK_PER_PART)), MOST_PARTS);
}

/** Where a part of `count` items starts. */
export const cut = (count: number, part: number, parts: number): number => Math.floor((count * part) / parts);

/** Keeps one converted table per table of loops. */
export function converter<Out>(convert: (name: string, loop: Loops[string]) => unknown): (loops: Loops) => Out {
  const known = new Map<Loops, Out>();
  return (loops) => {
    if (!known.has(loops)) {
      known.set(loops, Object.fromEntries(Object.entries(loops).map(([name, f]) => [name, convert(name, f)])) as Out);
    }
    return known.get(loops)!;
  };
}

export const plainWorkspace: Workspace = {
  description: 'JavaScript',
  threads: 1,
  isSingle: false,
  vector: (length) => new Float64Array(length),
  adopt: (array) => array,
  release() {},
  bind: (loops) => loops,
  split: converter<never>((_, loop) => (parts: number, ...args: never[]) => {
    let sum = 0;
    for (let part = 0; part < parts; part++) sum += loop(part as never, parts as never, ...args) ?? 0;
    return sum;
  }),
};

/**
 * Builds something that can be built again in the same memory, with new data. The rebuild returns undefined if it
 * would need more, and may then have spoilt the first.
 */
export function rebuildable<T>(
  workspace: Workspace,
  build: (workspace: Workspace) => T,
): [T, (again: typeof build) => T | undefined] {
  const held: (Floats | Int32Array)[] = [];
  const hold = <A extends Floats | Int32Array>(array: A): A => held[held.push(array) - 1] as A;
  const first = build({
    ...workspace,
    vector: (length) => hold(workspace.vector(length)),
    adopt: (array) => hold(workspace.adopt(array)),
  });
  const rebuild = (again: typeof build): T | undefined => {
    if (workspace.description === plainWorkspace.description) return again(workspace);
    let [next, fits] = [0, true];
    const reuse = <A extends Floats | Int32Array>(array: A): A => {
      const old = held[next++];
      fits &&= old?.length >= array.length && old instanceof Int32Array === array instanceof Int32Array;
      if (fits) old.set(array);
      return fits ? (old.subarray(0, array.length) as A) : array;
    };
    const built = again({ ...workspace, vector: (length) => reuse(new Float64Array(length)), adopt: reuse });
    return fits ? built : undefined;
  };
  return [first, rebuild];
}
