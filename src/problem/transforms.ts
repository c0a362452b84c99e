/** Checks the operators that work along axes: differences, sums and orthogonal transforms. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { along, chained, readAxes, readAxis } from './axes.js';
import { LIMITS } from './limits.js';
import type { BlockAxis, Operator, ShapedOperator, Triple, WaveletPass } from './model.js';
import type { OperatorInput, WaveletName } from './types.js';
import { product } from '../base/vectors.js';

type Input<T extends OperatorInput['type']> = OperatorInput & { type: T };

/** Blocks up to this side and volume are transformed by matrices, in a core's or a workgroup's fastest memory. */
export const SMALL_BLOCK = { side: 32, volume: 1024 };

/** Daubechies's decomposition filters. */
const LOW_PASS: Record<WaveletName, number[]> = {
  haar: [Math.SQRT1_2, Math.SQRT1_2],
  db2: [-0.12940952255126037, 0.2241438680420134, 0.8365163037378079, 0.48296291314453416],
  db4: [
    -0.010597401785069032, 0.0328830116668852, 0.030841381835560764, -0.18703481171909309, -0.027983769416859854,
    0.6308807679298589, 0.7148465705529157, 0.2303778133088965,
  ],
};

export function readDifference(
  { order = 1, axis: given = -1 }: Input<'difference'>,
  shape: number[],
  path: string,
): ShapedOperator {
  const axis = readAxis(given, shape, `${path}.axis`);
  if (order > LIMITS.differenceOrder)
    throw new ProblemError(`${path}.order`, `${order} is past the limit of ${LIMITS.differenceOrder}`);
  const taps = new Float64Array(order + 1).fill((-1) ** order);
  for (let k = 1; k <= order; k++) taps[k] = (-taps[k - 1] * (order + 1 - k)) / k;
  const output = shape.with(axis, Math.max(shape[axis] - order, 0));
  const stage = {
    kind: 'difference',
    rows: product(output),
    cols: product(shape),
    ...along(shape, axis),
    taps,
  } as const;
  return chained(order > 0 ? [stage] : [], stage.cols, output);
}

export function readSum(input: Input<'sum'>, shape: number[], path: string): ShapedOperator {
  const axes = readAxes(input.axes, shape, `${path}.axes`);
  const stages: Operator[] = [];
  const left = [...shape];
  // Neighbouring axes are summed as one.
  for (let end = shape.length; end > 0; end--) {
    if (!axes.includes(end - 1)) continue;
    if (axes.includes(end - 2)) {
      left.splice(end - 2, 2, left[end - 2] * left[end - 1]);
      continue;
    }
    const walk = along(left, end - 1);
    stages.push({ kind: 'sum', rows: walk.outer * walk.inner, cols: product(left), ...walk });
    left.splice(end - 1, 1);
  }
  return chained(stages, product(shape), left.length > 0 ? left : [1]);
}

function cutsOf(length: number, blockSize: number, offset: number): Int32Array {
  const cuts = [0];
  for (let at = offset || blockSize; at < length; at += blockSize) cuts.push(at);
  return Int32Array.from([...cuts, length]);
}

export function longestPiece(cuts: Int32Array): number {
  return cuts.reduce((longest, at, k) => Math.max(longest, at - (cuts[k - 1] ?? 0)), 0);
}

/** Undefined when the blocks are too large, or lie along more than three axes. */
function asSmallBlocks(shape: number[], cuts: (Int32Array | undefined)[]): Operator | undefined {
  const merged: { length: number; cuts?: Int32Array }[] = [];
  shape.forEach((length, axis) => {
    const last = merged.at(-1);
    if (last && !last.cuts && !cuts[axis]) last.length *= length;
    else merged.push({ length, cuts: cuts[axis] });
  });
  while (merged.length < 3) merged.unshift({ length: 1 });
  // A short last axis that is left alone (colour) travels with its block.
  const axes = merged.map(({ length, cuts: own }, k): BlockAxis => ({
    cuts: own ?? cutsOf(length, k === 2 ? 4 : 1, 0),
    transforms: own !== undefined,
  }));
  const sides = axes.map((axis) => longestPiece(axis.cuts));
  if (merged.length > 3 || Math.max(...sides) > SMALL_BLOCK.side || product(sides) > SMALL_BLOCK.volume)
    return undefined;
  const size = product(shape);
  return { kind: 'blockDct', rows: size, cols: size, shape: merged.map(({ length }) => length) as Triple, axes };
}

export function readDct(
  { axes: listed, blockSize, offset }: Input<'dct'>,
  shape: number[],
  path: string,
): ShapedOperator {
  const axes = readAxes(listed, shape, `${path}.axes`);
  if (offset && blockSize === undefined) throw new ProblemError(`${path}.offset`, 'needs a blockSize');
  if (offset && offset.length !== axes.length) {
    throw new ProblemError(
      `${path}.offset`,
      `has ${offset.length} entries, but needs one for each of the ${axes.length} axes`,
    );
  }
  const cuts = shape.map((length, axis) => {
    if (!axes.includes(axis)) return undefined;
    const first = offset?.[axes.indexOf(axis)] ?? 0;
    if (first < 0) throw new ProblemError(`${path}.offset`, `must not be negative, but holds ${first}`);
    return cutsOf(length, blockSize ?? length, first);
  });
  const size = product(shape);
  const alone = (axis: number): Operator =>
    asSmallBlocks(
      shape,
      cuts.map((own, other) => (other === axis ? own : undefined)),
    ) ?? { kind: 'dct', rows: size, cols: size, ...along(shape, axis), cuts: cuts[axis]! };
  const together = asSmallBlocks(shape, cuts);
  return chained(together ? [together] : axes.map(alone), size, shape);
}

export function readFourier(
  { axes: listed, complex = false }: Input<'fourier'>,
  input: number[],
  path: string,
): ShapedOperator {
  if (complex && (input.length < 2 || input.at(-1) !== 2)) {
    throw new ProblemError(
      `${path}.complex`,
      `needs a last axis of 2 (real, imaginary), but the input is ${showShape(input)}`,
    );
  }
  const shape = complex ? input.slice(0, -1) : input;
  const size = product(shape);
  const stages = readAxes(listed, shape, `${path}.axes`).map((axis, k): Operator => {
    const isComplex = complex || k > 0;
    return {
      kind: 'fourier',
      rows: 2 * size,
      cols: isComplex ? 2 * size : size,
      ...along(shape, axis),
      complex: isComplex,
    };
  });
  return chained(stages, product(input), [...shape, 2]);
}

/** The lines along `axis` within the corner of the array that has the shape `box`. */
function linesOf(shape: number[], box: number[], axis: number): WaveletPass {
  let starts = Int32Array.of(0);
  box.forEach((length, other) => {
    if (other === axis) return;
    const [earlier, { inner }] = [starts, along(shape, other)];
    starts = new Int32Array(earlier.length * length).map(
      (_, k) => earlier[Math.floor(k / length)] + (k % length) * inner,
    );
  });
  return { starts, length: box[axis], stride: along(shape, axis).inner };
}

export function readWavelet(
  { name = 'haar', levels = 1, axes: listed }: Input<'wavelet'>,
  shape: number[],
  path: string,
): ShapedOperator {
  const axes = readAxes(listed, shape, `${path}.axes`);
  const uneven = axes.find((axis) => shape[axis] % 2 ** levels !== 0);
  if (uneven !== undefined) {
    throw new ProblemError(
      `${path}.levels`,
      `${levels} needs lengths that are multiples of ${2 ** levels}, but axis ${uneven} has ${shape[uneven]}`,
    );
  }
  const passes = Array.from({ length: levels }, (_, level) => {
    const box = shape.map((length, axis) => (axes.includes(axis) ? length / 2 ** level : length));
    return axes.map((axis) => linesOf(shape, box, axis));
  }).flat();
  const size = product(shape);
  return {
    operator: { kind: 'wavelet', rows: size, cols: size, lowPass: Float64Array.from(LOW_PASS[name]), passes },
    shape,
  };
}

/** The low-pass taps, then the high-pass ones that mirror them. */
export function waveletFilters({ lowPass }: Operator<'wavelet'>): Float64Array {
  return Float64Array.from([...lowPass, ...lowPass.map((_, k) => (k % 2 ? 1 : -1) * lowPass[lowPass.length - 1 - k])]);
}

/**
 * What both backends need to run a block DCT. `pieces` holds three numbers for each piece of each axis in turn: its
 * start, its length, and where its matrix (a row for each coefficient) starts in `matrices`.
 */
export function blockTables({ axes }: Operator<'blockDct'>): {
  pieces: Int32Array;
  matrices: Float64Array;
  counts: number[];
} {
  const [pieces, matrices]: number[][] = [[], []];
  const starts = new Map<number, number>();
  for (const { cuts, transforms } of axes) {
    for (let piece = 1; piece < cuts.length; piece++) {
      const n = cuts[piece] - cuts[piece - 1];
      const key = transforms ? n : -n;
      if (!starts.has(key)) {
        starts.set(key, matrices.length);
        for (let at = 0; at < n * n; at++) {
          const [k, j] = [Math.floor(at / n), at % n];
          matrices.push(
            transforms ? Math.sqrt((k === 0 ? 1 : 2) / n) * Math.cos((Math.PI * k * (j + 0.5)) / n) : Number(k === j),
          );
        }
      }
      pieces.push(cuts[piece - 1], n, starts.get(key)!);
    }
  }
  return {
    pieces: Int32Array.from(pieces),
    matrices: Float64Array.from(matrices),
    counts: axes.map(({ cuts }) => cuts.length - 1),
  };
}
