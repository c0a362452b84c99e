/** Splits an array into the scenes that a job treats one by one: channels, times and alpha never mix. */
import { describe, showShape } from '../base/messages.js';
import { ProblemError, type ArrayInput } from '../index.js';
import { gather, readArray } from '../problem/arrays.js';
import { product } from '../base/vectors.js';
import { crop, paste, permute } from './boxes.js';
import type { Picture } from './picture.js';

/** A signal, picture or volume with `rank` axes. A picture may have one more, of three colours. */
export interface Scene extends Picture {
  rank: number;
}

export interface Layout {
  scenes: Scene[];
  /** Puts results of the scenes' shapes together as the input was. */
  join(results: Picture[]): Picture;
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

/** With `holes`, NaN may stand in the array. Float64 data is not copied. */
export function readImage(input: ArrayInput, field: string, holes = false): Picture {
  const { data, shape } = holes ? gather(input, field, NaN) : readArray(input, field);
  if (shape.length === 0 || data.length === 0)
    throw new ProblemError(field, `must be a signal, picture or volume, not ${showShape(shape)}`);
  if (holes && data.some((value) => Math.abs(value) === Infinity))
    throw new ProblemError(field, 'holds an infinity; only NaN marks a hole');
  return { data: data instanceof Float64Array ? data : new Float64Array(data), shape };
}

/** `apart` names further axes to keep apart. A stack of colour pictures is taken slice by slice, unless S is among them. */
export function layOut(picture: Picture, given: string | undefined, apart = ''): Layout {
  const axes = checkAxes(given ?? usualAxes(picture.shape), picture.shape);
  const alphaAxis = axes.indexOf('A');
  if (alphaAxis >= 0) {
    const start = picture.shape.map(() => 0);
    const colours = crop(picture, { start, shape: picture.shape.with(alphaAxis, picture.shape[alphaAxis] - 1) });
    const { scenes, join } = layOut(colours, axes.replace('A', colours.shape[alphaAxis] === 3 ? 'S' : 'C'), apart);
    return {
      scenes,
      join(results) {
        const whole = { ...picture, data: picture.data.slice() };
        paste(whole, start, join(results));
        return whole;
      },
    };
  }
  const separate = `TC${apart}${axes.includes('S') && !apart.includes('S') ? 'Z' : ''}`;
  const where = (holds: (letter: string, axis: number) => boolean): number[] =>
    [...picture.shape.keys()].filter((axis) => holds(axes[axis], axis));
  const outer = where((letter) => separate.includes(letter));
  const space = where((letter) => !separate.includes(letter) && letter !== 'S');
  const order = [...outer, ...space, ...where((letter, axis) => letter === 'S' && !outer.includes(axis))];
  const { data, shape: sorted } = permute(picture, order);
  const shape = sorted.slice(outer.length);
  const size = product(shape);
  return {
    scenes: Array.from({ length: data.length / size }, (_, k) => ({
      data: data.subarray(k * size, (k + 1) * size),
      shape,
      rank: space.length,
    })),
    join(results) {
      const joined = results.length === 1 ? results[0].data : new Float64Array(data.length);
      if (results.length > 1) results.forEach((result, k) => joined.set(result.data, k * size));
      return permute(
        { data: joined, shape: sorted },
        order.map((_, axis) => order.indexOf(axis)),
      );
    },
  };
}

export const channelsOf = ({ shape, rank }: Pick<Scene, 'shape' | 'rank'>): number => shape[rank] ?? 1;

/** The least and the greatest value, leaving NaN out. */
export function extremes(data: Float64Array): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (let i = 0; i < data.length; i++) {
    if (data[i] < low) low = data[i];
    if (data[i] > high) high = data[i];
  }
  return [low, high];
}

/** Isotropic, with the colours sharing their edges; in one pass and no memory, as pictures can be large. */
export function variationOf(scene: Scene): number {
  const { data, shape, rank } = scene;
  const channels = channelsOf(scene);
  const [depth, height, width] = [1, 1, ...shape.slice(0, rank)].slice(-3);
  let total = 0;
  for (let line = 0, i = 0; line < depth * height; line++) {
    const deeper = line < (depth - 1) * height ? height * width * channels : 0;
    const down = line % height < height - 1 ? width * channels : 0;
    for (let col = 0; col < width; col++) {
      const across = col < width - 1 ? channels : 0;
      let squares = 0;
      for (const end = i + channels; i < end; i++) {
        squares +=
          (data[i + deeper] - data[i]) ** 2 + (data[i + down] - data[i]) ** 2 + (data[i + across] - data[i]) ** 2;
      }
      total += Math.sqrt(squares);
    }
  }
  return total;
}
