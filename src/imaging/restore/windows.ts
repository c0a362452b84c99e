/** Compares a deblurred scene with its input, in windows about as wide as the blur, where the scene has most contrast. */
import { product } from '../../base/vectors.js';
import { applyOperator } from '../../index.js';
import type { Picture } from '../arrays.js';
import { stridesOf } from '../boxes.js';
import { eachLine, extremes, extremesOf, inSpace, type Extremes, type Scene, type View } from '../layout.js';
import { removedFrom, type Removed } from '../noise/removed.js';

/** The result is blurred again in at most this many parts, of about this many pixels and the kernel's reach. */
const PARTS = { most: 6, pixels: 16_384 };
/** A window reaches this many of the kernel's standard deviations, and a pixel more. */
const REACH = 2;

export interface Window {
  /** Of the result once it is blurred again, which is the input without its noise. */
  blurred: Extremes;
  result: Extremes;
  /** The mean square of the input less that, over neighbouring pixels together. White noise keeps its variance there. */
  unexplained: number;
  /** The mean square of the result less that. */
  added: number;
}

export interface Comparison {
  windows: Window[];
  /** For each part, what the input holds beyond the result once that is blurred again. */
  unexplained(strength: number): Removed[];
}

/** Along each of the three axes. */
function reachesOf({ data, shape }: Picture): number[] {
  const reaches = stridesOf(shape).map((stride, axis) => {
    const moment = (power: number): number =>
      data.reduce((sum, tap, at) => sum + tap * (Math.floor(at / stride) % shape[axis]) ** power, 0);
    return Math.floor(REACH * Math.sqrt(Math.max(moment(2) - moment(1) ** 2, 0))) + 1;
  });
  return inSpace(reaches, 0);
}

/** Boxes with these sides, `steps` apart, that lie at least `margins` inside the view. */
function boxesIn(view: View, sides: number[], steps: number[], margins = [0, 0, 0]): View[] {
  const offsets = sides.reduce(
    (outer, side, axis) => {
      const count = Math.max(Math.floor((view.sides[axis] - 2 * margins[axis] - side) / steps[axis]) + 1, 0);
      return outer.flatMap((offset) =>
        Array.from({ length: count }, (_, k) => offset + (margins[axis] + k * steps[axis]) * view.strides[axis]),
      );
    },
    [view.offset],
  );
  return offsets.map((offset) => ({ ...view, offset, sides: [...sides, view.sides[3]] }));
}

/** The mean of each pixel's colours; NaN where one of them is `unknown`. */
function greyOf({ samples, scale }: Scene, box: View, unknown?: (index: number) => boolean): Float64Array {
  const [[, , pixels, colours], [, , across, apart]] = [box.sides, box.strides];
  const grey = new Float64Array(product(box.sides) / colours);
  let at = 0;
  eachLine(box, (start) => {
    for (let k = 0; k < pixels; k++, at++) {
      for (let c = 0, i = start + k * across; c < colours; c++, i += apart)
        grey[at] += unknown?.(i) ? NaN : (scale * samples[i]) / colours;
    }
  });
  return grey;
}

function windowOf(box: View, input: Float64Array, result: Float64Array, blurred: Float64Array): Window {
  const [, rows, pixels] = box.sides;
  const neighbours = rows > 1 ? [0, 1, box.strides[1], box.strides[1] + 1] : [0, 1];
  const window = { blurred: extremes([]), result: extremes([]), unexplained: 0, added: 0 };
  let count = 0;
  eachLine(box, (start, _, row) => {
    window.blurred = extremes(blurred, start, pixels, 1, window.blurred);
    window.result = extremes(result, start, pixels, 1, window.result);
    for (let i = start; i < start + pixels - 1 && row < Math.max(rows - 1, 1); i++, count++) {
      let sum = 0;
      for (const step of neighbours) sum += input[i + step] - blurred[i + step] || 0;
      window.unexplained += (sum * sum) / neighbours.length;
      window.added += (result[i] - blurred[i]) ** 2;
    }
  });
  return { ...window, unexplained: window.unexplained / count, added: window.added / count };
}

/** No windows where the kernel is about as large as the scene. `unknown` tells the input's outliers and clipped values. */
export function compareBlurred(
  input: Scene,
  result: Scene,
  kernel: Picture,
  unknown: (index: number) => boolean,
): Comparison {
  const [margins, reaches] = [inSpace(kernel.shape, 1).map((taps) => taps >> 1), reachesOf(kernel)];
  const inner = reaches.map((reach) => Math.max(Math.round(PARTS.pixels ** (1 / input.rank)), 4 * reach));
  // A scene a little larger than a part is taken whole.
  const sides = inner.map((side, axis) =>
    input.sides[axis] < 2 * (side + margins[axis]) ? input.sides[axis] : side + 2 * margins[axis],
  );
  const parts = boxesIn(input, sides, inner)
    .map((box) => ({ box, ...extremesOf({ ...input, ...box }) }))
    .sort((a, b) => b.high - b.low - (a.high - a.low))
    .slice(0, PARTS.most);
  const own: View = { ...input, offset: 0, sides: [...sides, 1], strides: [...stridesOf(sides), 1] };
  const boxes = boxesIn(
    own,
    reaches.map((reach) => 2 * reach + 1),
    reaches.map((reach) => reach + 1),
    margins,
  );
  const greys = (boxes.length > 0 ? parts : []).map(({ box }) => {
    const [given, sharp] = [greyOf(input, box, unknown), greyOf(result, box)];
    const blurred = applyOperator(
      { type: 'convolution', kernel },
      { data: sharp, shape: sides.slice(-input.rank) },
    ).data;
    return { given, sharp, blurred };
  });
  const inside = [...margins.keys()].map((axis) => sides[axis] - 2 * margins[axis]);
  const sceneOf = (samples: Float64Array): Scene => ({
    ...boxesIn(own, inside, inside, margins)[0],
    samples,
    scale: 1,
  });
  return {
    windows: greys.flatMap(({ given, sharp, blurred }) => boxes.map((box) => windowOf(box, given, sharp, blurred))),
    unexplained: (strength) =>
      greys.map(({ given, blurred }) => {
        const known = given.map((value, i) => (Number.isNaN(value) ? blurred[i] : value));
        return removedFrom(sceneOf(known), sceneOf(blurred), new Set(), strength);
      }),
  };
}
