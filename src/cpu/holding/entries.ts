/** The entry-wise forms of solver/holder.ts. */
import { cut, type Vector } from '../workspace.js';

export const entryLoops = {
  mapEntries(
    part: number,
    parts: number,
    count: number,
    form: number,
    out: Vector,
    a: Vector,
    b: Vector,
    p: number,
    q: number,
    r: number,
  ): void {
    const kept = (i: number): number => p && p * out[i];
    const valueAt = [
      (i: number) => kept(i) + q * a[i] + r * b[i],
      (i: number) => kept(i) + q * a[i] * b[i],
      (i: number) => (q * a[i]) / b[i],
      (i: number) => q / (Math.abs(a[i]) + r),
      (i: number) => (Number.isNaN(a[i]) ? p : (q && q * a[i]) + r),
    ][form];
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) out[i] = valueAt(i);
  },

  /** Returns the squared change, and leaves each part's squared length in `squares`. */
  followEntries(
    part: number,
    parts: number,
    count: number,
    now: Vector,
    earlier: Vector,
    roots: Vector | undefined,
    gain: number,
    squares: Vector,
  ): number {
    let change = 0;
    squares[part] = 0;
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const root = roots ? roots[i] : 1;
      squares[part] += (root * now[i]) ** 2;
      change += (root * (now[i] - gain * earlier[i])) ** 2;
      earlier[i] = now[i] / gain;
    }
    return change;
  },

  moveCenter(
    part: number,
    parts: number,
    count: number,
    u: Vector,
    shift: Vector,
    weighed: Vector | undefined,
    gain: number,
  ): void {
    for (let i = cut(count, part, parts), end = cut(count, part + 1, parts); i < end; i++) {
      const center = weighed ? u[i] - gain * weighed[i] * u[i] : u[i];
      u[i] += center - shift[i];
      shift[i] = center;
    }
  },
};
