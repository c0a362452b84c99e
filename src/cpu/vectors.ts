/** Arithmetic on whole vectors. */
import { cut, partsFor, type Vector, type Workspace } from './workspace.js';

const loops = {
  dot(part: number, parts: number, count: number, a: Vector, b: Vector): number {
    let sum = 0;
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) sum += a[i] * b[i];
    return sum;
  },

  combine(
    part: number,
    parts: number,
    count: number,
    out: Vector,
    a: Vector,
    timesA: number,
    b: Vector,
    timesB: number,
  ): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++)
      out[i] = timesA * a[i] + timesB * b[i];
  },

  extrapolate(part: number, parts: number, count: number, current: Vector, older: Vector, beta: number): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      older[i] = current[i] + beta * (current[i] - older[i]);
    }
  },

  // JavaScript fills and copies shared memory one entry at a time, several times slower than these two's twins.
  clear(part: number, parts: number, count: number, out: Vector): void {
    out.fill(0, cut(count, part, parts), cut(count, part + 1, parts));
  },

  copy(part: number, parts: number, count: number, out: Vector, source: Vector): void {
    out.set(source.subarray(cut(count, part, parts), cut(count, part + 1, parts)), cut(count, part, parts));
  },
};

export interface Vectors {
  dot(a: Vector, b: Vector): number;
  norm(a: Vector): number;
  /** out ← timesA · a + timesB · b; out may be either of them. */
  combine(out: Vector, a: Vector, timesA: number, b: Vector, timesB: number): void;
  /** target += factor · source */
  addScaled(target: Vector, source: Vector, factor: number): void;
  /** older ← current + β (current − older) */
  extrapolate(current: Vector, older: Vector, beta: number): void;
  /** Returns `out`. */
  clear(out: Vector): Vector;
  copy(out: Vector, source: Vector): void;
}

export function vectorsIn(workspace: Workspace): Vectors {
  const run = workspace.split(loops);
  const dot: Vectors['dot'] = (a, b) => run.dot(partsFor(a.length), a.length, a, b);
  const combine: Vectors['combine'] = (out, a, timesA, b, timesB) =>
    run.combine(partsFor(out.length), out.length, out, a, timesA, b, timesB);
  return {
    dot,
    norm: (a) => Math.sqrt(dot(a, a)),
    combine,
    addScaled: (target, source, factor) => combine(target, target, 1, source, factor),
    extrapolate: (current, older, beta) => run.extrapolate(partsFor(older.length), older.length, current, older, beta),
    clear(out) {
      run.clear(partsFor(out.length), out.length, out);
      return out;
    },
    copy: (out, source) => run.copy(partsFor(out.length), out.length, out, source),
  };
}
