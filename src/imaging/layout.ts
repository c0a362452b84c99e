/** Finds the scenes in an array, which a job treats one by one: channels, times and alpha never mix. */
import { describe, showShape } from '../base/messages.js';
import { ProblemError } from '../index.js';
import { stridesOf } from './boxes.js';

/** A signal, picture or volume with `rank` axes. A picture may have one more, of three colours. */
export interface Form {
  shape: number[];
  rank: number;
}

/** Where a scene lies in its array. `sides` and `strides` are for its planes, rows, pixels and colours. */
export interface View extends Form {
  offset: number;
  sides: number[];
  strides: number[];
  /** Its place along the last time axis, and that axis's length and stride. */
  time?: { at: number; length: number; stride: number };
}

export type Samples = Float64Array | Float32Array | Uint8ClampedArray;

/** A scene on the host. Its values are the samples times `scale`. */
export interface Scene extends View {
  samples: Samples;
  scale: number;
}

/** A last axis this short holds channels, not depth. */
const MOST_CHANNELS = 8;

export function usualAxes(shape: readonly number[]): string {
  const last = shape[shape.length - 1];
  if (shape.length <= 2) return 'YX'.slice(-shape.length);
  const isChannels = last <= MOST_CHANNELS && last < Math.min(shape[shape.length - 3], shape[shape.length - 2]);
  const tail = last === 3 ? 'YXS' : isChannels ? 'YXC' : 'ZYX';
  return (tail === 'ZYX' ? tail : `Z${tail}`).padStart(shape.length, 'T').slice(-shape.length);
}

/** Takes the slices for times, unless there are times already. */
export const withTime = (axes: string): string => (axes.includes('T') ? axes : axes.replace('Z', 'T'));

function checkAxes(axes: unknown, shape: number[]): string {
  const letters = String(axes).toUpperCase();
  const lengthOf = (letter: string): number | undefined => shape[letters.indexOf(letter)];
  const isValid =
    /^[TCZYXSA]+$/.test(letters) &&
    letters.length === shape.length &&
    /[ZYX]/.test(letters) &&
    !/([ZYXSA]).*\1|S.*A|A.*S/.test(letters);
  if (isValid && (lengthOf('S') ?? 3) === 3 && [2, 4].includes(lengthOf('A') ?? 4)) return letters;
  throw new ProblemError(
    'axes',
    `${describe(axes)} does not name the axes of ${showShape(shape)}: Z, Y and X are space, S is three colours, ` +
      'A is grey or colours with alpha last, and C and T are kept apart',
  );
}

/** Pads a list over a scene's spatial axes to three. */
export const inSpace = (values: readonly number[], fill: number): number[] => [fill, fill, fill, ...values].slice(-3);

/** `apart` names further axes to keep apart. A stack of colour pictures is taken slice by slice, unless S is among them. */
export function viewsOf(whole: number[], given: string | undefined, apart = ''): View[] {
  const stated = checkAxes(given ?? usualAxes(whole), whole);
  const [lengths, steps] = [whole.map((length, axis) => length - Number(stated[axis] === 'A')), stridesOf(whole)];
  const axes = stated.replace('A', lengths[stated.indexOf('A')] === 3 ? 'S' : 'C');
  const separate = `TC${apart}${axes.includes('S') && !apart.includes('S') ? 'Z' : ''}`;
  const where = (holds: (letter: string) => boolean): number[] => [...whole.keys()].filter((axis) => holds(axes[axis]));
  const space = where((letter) => !separate.includes(letter) && letter !== 'S');
  const colours = where((letter) => !separate.includes(letter) && letter === 'S');
  const listed = (values: number[]): number[] => [
    ...inSpace(
      space.map((axis) => values[axis]),
      1,
    ),
    values[colours[0]] ?? 1,
  ];
  const offsets = where((letter) => separate.includes(letter)).reduce(
    (outer, axis) =>
      outer.flatMap((offset) => Array.from({ length: lengths[axis] }, (_, k) => offset + k * steps[axis])),
    [0],
  );
  const shape = [...space, ...colours].map((axis) => lengths[axis]);
  const [length, stride] = [lengths, steps].map((list) => list[axes.lastIndexOf('T')]);
  return offsets.map((offset) => ({
    shape,
    rank: space.length,
    offset,
    sides: listed(lengths),
    strides: listed(steps),
    ...(length > 1 && { time: { at: Math.floor(offset / stride) % length, length, stride } }),
  }));
}

/** The same for all the times of one channel or slice. */
export const seriesOf = ({ offset, time }: View): number => offset - (time ? time.at * time.stride : 0);

export const channelsOf = ({ shape, rank }: Form): number => shape[rank] ?? 1;

/** Calls `visit` with the index of the first value of each line of pixels. */
export function eachLine(
  { offset, sides, strides }: View,
  visit: (start: number, plane: number, row: number) => void,
): void {
  for (let plane = 0; plane < sides[0]; plane++)
    for (let row = 0; row < sides[1]; row++) visit(offset + plane * strides[0] + row * strides[1], plane, row);
}

export interface Extremes {
  low: number;
  high: number;
  /** How many values are NaN. They are left out of the other two. */
  holes: number;
}

export function extremes(
  samples: ArrayLike<number>,
  start = 0,
  count = samples.length,
  stride = 1,
  found?: Extremes,
): Extremes {
  let { low, high, holes } = found ?? { low: Infinity, high: -Infinity, holes: 0 };
  for (let i = start, end = start + count * stride; i < end; i += stride) {
    const value = samples[i];
    if (value >= low && value <= high) continue;
    if (value < low) low = value;
    if (value > high) high = value;
    if (Number.isNaN(value)) holes++;
  }
  return { low, high, holes };
}

export function extremesOf(scene: Scene): Extremes {
  const { samples, sides, strides, scale } = scene;
  let found = extremes([]);
  eachLine(scene, (start) => {
    for (let colour = 0; colour < sides[3]; colour++)
      found = extremes(samples, start + colour * strides[3], sides[2], strides[2], found);
  });
  return { low: scale * found.low, high: scale * found.high, holes: found.holes };
}

function variationAlong(
  samples: Samples,
  start: number,
  [, , pixels, colours]: number[],
  [deeper, down, across, apart]: number[],
): number {
  let total = 0;
  for (let pixel = 0; pixel < pixels; pixel++) {
    const next = pixel + 1 < pixels ? across : 0;
    let squares = 0;
    for (let colour = 0, i = start + pixel * across; colour < colours; colour++, i += apart) {
      const a = samples[i + deeper] - samples[i];
      const b = samples[i + down] - samples[i];
      const c = samples[i + next] - samples[i];
      squares += a * a + b * b + c * c;
    }
    total += Math.sqrt(squares);
  }
  return total;
}

/** Isotropic, with the colours sharing their edges; in one pass and no memory, as pictures can be large. */
export function variationOf(samples: Samples, view: View): number {
  const { sides, strides } = view;
  let total = 0;
  eachLine(view, (start, ...place) => {
    total += variationAlong(
      samples,
      start,
      sides,
      strides.map((stride, axis) => (place[axis] === sides[axis] - 1 ? 0 : stride)),
    );
  });
  return total;
}

/** The least step between two values that follow each other, among the first few thousand that differ. */
export function stepOf({ samples, scale, offset, strides }: Scene): number {
  let step = Infinity;
  for (let i = offset + strides[2], seen = 0; i < samples.length && seen < 4096; i += strides[2]) {
    const apart = Math.abs(samples[i] - samples[i - strides[2]]);
    if (apart > 0) [step, seen] = [Math.min(step, apart), seen + 1];
  }
  return scale * step;
}
