/**
 * A convolution with a large kernel, as a product of spectra. Each axis that the kernel spans is continued by its boundary
 * to a power of two. The last of them holds real numbers, so half of its spectrum is enough.
 */
import { product } from '../base/vectors.js';
import { paddedSources } from './convolution.js';
import type { Operator } from './model.js';
import { fft } from './spectral.js';

/** Both transforms take as long as this many taps, for each entry of the continued array. */
export const FILTERING_WORK = 100;

export interface FilterAxis {
  length: number;
  /** In the array. */
  stride: number;
  /** The transform's length; 1 along an axis that the kernel does not span. */
  turn: number;
  /** For each place of the continued axis: the entry that it repeats, or −1 for 0. */
  sources: Int32Array;
}

export interface Filter {
  /** The real axis is last. */
  axes: FilterAxis[];
  /** The bands that are kept along it, rounded up to whole SIMD vectors. */
  bands: number;
  /** The kernel's spectrum, [turn, turn, bands], over the transforms' lengths: the real parts, and then the imaginary ones. */
  gains: Float64Array;
}

const isPowerOfTwo = (length: number): boolean => (length & (length - 1)) === 0;

function turnOf(length: number, taps: number, boundary: string): number {
  if (taps === 1) return 1;
  if (boundary === 'periodic' && isPowerOfTwo(length) && length > 1) return length;
  // Zeros serve both ends, and a tap that reaches past the whole axis meets nothing.
  return (
    2 ** Math.ceil(Math.log2(Math.max(length + (boundary === 'zero' ? Math.min(taps >> 1, length - 1) : taps - 1), 2)))
  );
}

/** The transform's length along each axis. */
export const turnsOf = ({ shape, kernelShape, boundary }: Operator<'convolution'>): number[] =>
  shape.map((length, axis) => turnOf(length, kernelShape[axis], boundary));

/** The entries of the continued array. */
export const continuedSize = (operator: Operator<'convolution'>): number =>
  product(turnsOf(operator).map((turn, axis) => Math.max(turn, operator.shape[axis])));

export function isFiltered(operator: Operator<'convolution'>): boolean {
  const { kernel, rows } = operator;
  return (
    kernel.length > FILTERING_WORK &&
    rows * kernel.reduce((taps, tap) => taps + Number(tap !== 0), 0) > FILTERING_WORK * continuedSize(operator)
  );
}

/** cos and sin of −2πk/turn, in pairs. */
export const twiddlesOf = (turn: number): Float64Array =>
  new Float64Array(Math.max(turn, 2)).map((_, at) => (at % 2 ? Math.sin : Math.cos)((-2 * Math.PI * (at >> 1)) / turn));

function gainsOf(
  { kernel, kernelShape, shape, boundary }: Operator<'convolution'>,
  order: number[],
  turns: number[],
  bands: number,
): Float64Array {
  const size = turns[0] * turns[1] * bands;
  const [gains, steps] = [new Float64Array(2 * size), [kernelShape[1] * kernelShape[2], kernelShape[2], 1]];
  const [first, second, last] = order.map((axis, k) =>
    Array.from({ length: kernelShape[axis] }, (_, tap) => ({
      from: tap * steps[axis],
      offset: tap - (kernelShape[axis] >> 1),
    }))
      .filter(({ offset }) => boundary !== 'zero' || Math.abs(offset) < shape[axis])
      .map(({ from, offset }) => ({ from, to: offset & (turns[k] - 1) })),
  );
  const [work, tables] = [new Float64Array(4 * Math.max(...turns)), turns.map(twiddlesOf)];
  const transform = (axis: number, start: number, stride: number, count: number): void => {
    const result = fft(work, 0, 2 * turns[axis], turns[axis], tables[axis]);
    for (let k = 0; k < count; k++) {
      gains[start + k * stride] += work[result + 2 * k];
      gains[size + start + k * stride] += work[result + 2 * k + 1];
    }
  };
  const scale = 1 / product(turns);
  for (const a of first) {
    for (const b of second) {
      work.fill(0, 0, 2 * turns[2]);
      for (const c of last) work[2 * c.to] += scale * kernel[a.from + b.from + c.from];
      transform(2, (a.to * turns[1] + b.to) * bands, 1, turns[2] / 2 + 1);
    }
  }
  for (const [axis, stride] of [
    [1, bands],
    [0, turns[1] * bands],
  ]) {
    for (let line = 0; line < size / turns[axis] && turns[axis] > 1; line++) {
      const start = Math.floor(line / stride) * stride * turns[axis] + (line % stride);
      for (let k = 0, at = start; k < turns[axis]; k++, at += stride) {
        work[2 * k] = gains[at];
        work[2 * k + 1] = gains[size + at];
        gains[at] = gains[size + at] = 0;
      }
      transform(axis, start, stride, turns[axis]);
    }
  }
  return gains;
}

const known = new WeakMap<Operator, Filter>();

export function filterOf(operator: Operator<'convolution'>): Filter {
  if (known.has(operator)) return known.get(operator)!;
  const { shape, kernelShape, boundary } = operator;
  const real = kernelShape.findLastIndex((taps) => taps > 1);
  const order = [
    ...[0, 1, 2]
      .filter((axis) => axis !== real)
      .sort((a, b) => Number(kernelShape[b] > 1) - Number(kernelShape[a] > 1)),
    real,
  ];
  const axes = order.map((axis): FilterAxis => {
    const [length, taps] = [shape[axis], kernelShape[axis]];
    const turn = turnOf(length, taps, boundary);
    const sources = new Int32Array(Math.max(turn, length)).fill(-1);
    paddedSources(length, taps, boundary).forEach((source, place) => {
      const at = place - ((taps - 1) >> 1);
      if (source >= 0) sources[turn > 1 ? at & (turn - 1) : at] = source;
    });
    return { length, stride: product(shape.slice(axis + 1)), turn, sources };
  });
  const bands = 4 * Math.ceil((axes[2].turn / 2 + 1) / 4);
  const filter = {
    axes,
    bands,
    gains: gainsOf(
      operator,
      order,
      axes.map(({ turn }) => turn),
      bands,
    ),
  };
  known.set(operator, filter);
  return filter;
}
