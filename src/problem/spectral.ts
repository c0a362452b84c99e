/**
 * Fourier and cosine transforms of any length, as plans that both backends run with radix-2 passes. For each line:
 *
 *     v[k] = before[k] · input[sources[k]], padded with zeros to `padded` entries
 *     v ← FFT(v), and if there is a filter, v ← FFT(filter · v), read backwards
 *     output[targets[k]] = after[k] · v[k]
 *
 * The filter is Bluestein's chirp, for lengths that are no power of two. Complex numbers are pairs.
 */
import type { Operator } from './model.js';

interface End {
  places: Int32Array;
  factors: Float64Array;
  isComplex: boolean;
}

export interface SpectralPlan {
  length: number;
  padded: number;
  before: End;
  after: End;
  /** e^(−2πik/padded), for the first half of the k. */
  twiddles: Float64Array;
  filter?: Float64Array;
  /** The lines are [outer, repeats, inner]. Along an axis of `axisLength`, the repeats follow each other from `first`. */
  lines: { outer: number; repeats: number; inner: number; first: number; axisLength: number };
}

/** A GPU takes this many radix-2 stages in one dispatch, a leg. Its numbers then fill the 16 kB of workgroup memory that every device has. */
export const LEG_BITS = 11;

/** The stages in each leg of a transform whose length is a power of two. */
export function legsOf(length: number): number[] {
  const bits = Math.log2(length);
  const count = Math.max(Math.ceil(bits / LEG_BITS), 1);
  return Array.from({ length: count }, (_, k) => Math.floor((bits + k) / count));
}

/** Stockham's FFT of the `count` complex numbers at `from`, through as many at `to`. Returns where the result lies. */
export function fft(data: Float64Array, from: number, to: number, count: number, twiddles: Float64Array): number {
  let [source, target] = [from, to];
  for (let run = 1; run < count; run *= 2) {
    for (let start = 0; start < count; start += 2 * run) {
      const cos = twiddles[start];
      const sin = twiddles[start + 1];
      for (let at = source + start, out = target + 2 * start, end = at + 2 * run; at < end; at += 2, out += 2) {
        const real = data[at] - data[at + count];
        const imaginary = data[at + 1] - data[at + count + 1];
        data[out] = data[at] + data[at + count];
        data[out + 1] = data[at + 1] + data[at + count + 1];
        data[out + 2 * run] = real * cos - imaginary * sin;
        data[out + 2 * run + 1] = real * sin + imaginary * cos;
      }
    }
    [source, target] = [target, source];
  }
  return source;
}

function polar(count: number, size: (k: number) => number, angle: (k: number) => number): Float64Array {
  const values = new Float64Array(2 * count);
  for (let k = 0; k < count; k++) {
    values[2 * k] = size(k) * Math.cos(angle(k));
    values[2 * k + 1] = size(k) * Math.sin(angle(k));
  }
  return values;
}

/** One end of a transform, before any chirp. */
interface Recipe {
  place(k: number): number;
  size(k: number): number;
  angle(k: number): number;
  isComplex: boolean;
}

export const paddedLength = (length: number): number =>
  (length & (length - 1)) === 0 ? length : 2 ** Math.ceil(Math.log2(2 * length - 1));

/** The forward plan, and the one with its ends swapped; `mirrored` reverses that one's input, which conjugates it. */
function plansFor(
  length: number,
  recipes: [Recipe, Recipe],
  lines: SpectralPlan['lines'],
  mirrored: boolean,
): SpectralPlan[] {
  const padded = paddedLength(length);
  const isPlain = padded === length;
  const twiddles = polar(
    Math.ceil(padded / 2),
    () => 1,
    (k) => (-2 * Math.PI * k) / padded,
  );
  // k² is taken modulo 2·length in two parts, to stay exact.
  const square = (k: number): number => (((k * (k >> 14)) % (2 * length)) * 2 ** 14 + k * (k % 2 ** 14)) % (2 * length);
  const chirp = (k: number): number => (isPlain ? 0 : (-Math.PI * square(k)) / length);
  let filter: Float64Array | undefined;
  if (!isPlain) {
    const lag = (k: number): number => Math.min(k, padded - k);
    const work = new Float64Array(4 * padded);
    work.set(
      polar(
        padded,
        (k) => (lag(k) < length ? 1 / padded : 0),
        (k) => -chirp(lag(k) % length),
      ),
    );
    const start = fft(work, 0, 2 * padded, padded, twiddles);
    filter = work.slice(start, start + 2 * padded);
  }
  const [before, after] = recipes.map(({ place, size, angle, isComplex }) => ({
    places: new Int32Array(length).map((_, k) => place(k)),
    factors: polar(length, size, (k) => angle(k) + chirp(k)),
    isComplex,
  }));
  const forward = { length, padded, before, after, twiddles, filter, lines };
  const places = mirrored ? after.places.map((k) => (length - k) % length) : after.places;
  return [forward, { ...forward, before: { ...after, places }, after: before }];
}

const inOrder = { place: (k: number): number => k, size: (): number => 1, angle: (): number => 0 };

/** The forward plan and its adjoint. */
export function fourierPlans({ outer, length, inner, complex }: Operator<'fourier'>): SpectralPlan[][] {
  const output = { ...inOrder, size: (): number => 1 / Math.sqrt(length), isComplex: true };
  const lines = { outer, repeats: 1, inner, first: 0, axisLength: length };
  return [plansFor(length, [{ ...inOrder, isComplex: complex }, output], lines, true)];
}

/** By Makhoul's reordering. There is a pair of plans for each run of equally long pieces. */
export function dctPlans({ outer, length: axisLength, inner, cuts }: Operator<'dct'>): SpectralPlan[][] {
  const plans: SpectralPlan[][] = [];
  for (let piece = 0, repeats; piece + 1 < cuts.length; piece += repeats) {
    const n = cuts[piece + 1] - cuts[piece];
    for (repeats = 1; cuts[piece + repeats + 1] - cuts[piece + repeats] === n;) repeats++;
    const input = { ...inOrder, place: (k: number): number => (2 * k < n ? 2 * k : 2 * (n - k) - 1), isComplex: false };
    const output = {
      ...inOrder,
      size: (k: number): number => Math.sqrt((k === 0 ? 1 : 2) / n),
      angle: (k: number): number => (-Math.PI * k) / (2 * n),
      isComplex: false,
    };
    plans.push(plansFor(n, [input, output], { outer, repeats, inner, first: cuts[piece], axisLength }, false));
  }
  return plans;
}
