/**
 * How the CPU walks a block DCT. The array is seen as planes of rows of pixels, with a short last axis as the pixels'
 * channels. A strip is one piece of the planes and of the rows, and a run of pieces along the line.
 */
import type { Operator } from '../../problem/model.js';
import { blockTables, longestPiece, SMALL_BLOCK } from '../../problem/transforms.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';

/** A strip of about this many values stays near a core, and its rows are long enough to be fetched ahead. */
const STRIP_VALUES = 8192;
const MOST_CHANNELS = 4;
/** The most values in a SIMD vector. */
const LANES = 4;
const HEADER = 14;

const roundedUp = (count: number): number => LANES * Math.ceil(count / LANES);

/** The first arguments of every loop over strips. */
export type Strips = [parts: number, layout: Int32Array, matrices: Vector, scratch: Vector];

/** Whether the operator's last axis is the pixels' channels. */
export const hasChannels = ({ shape, axes }: Operator<'blockDct'>): boolean =>
  axes[2].cuts.length === 2 && shape[2] <= MOST_CHANNELS;

/** A layout is a header, each axis's pieces (start, length and matrix; −1 is none), and the pieces that start a strip. */
export function stripsOf(operator: Operator<'blockDct'>, { adopt, vector }: Workspace): Strips {
  const { pieces: table, matrices, counts } = blockTables(operator);
  const all = operator.axes.map(({ transforms }, axis) => {
    const first = 3 * counts.slice(0, axis).reduce((a, b) => a + b, 0);
    return table.slice(first, first + 3 * counts[axis]).map((value, k) => (k % 3 === 2 && !transforms ? -1 : value));
  });
  const one = Int32Array.of(0, 1, -1);
  const [planes, rows, pixels, [, channels, channelMatrix]] = hasChannels(operator) ? [one, ...all] : [...all, one];
  const [height, width] = operator.shape.slice(hasChannels(operator) ? 0 : 1);
  const sides = operator.axes.map(({ cuts }) => longestPiece(cuts));
  const mostRows = roundedUp(hasChannels(operator) ? sides[0] : sides[0] * sides[1]);

  const pieceCount = pixels.length / 3;
  const chunks = Math.min(Math.ceil((mostRows * width * channels) / STRIP_VALUES), pieceCount);
  const starts = Array.from({ length: chunks + 1 }, (_, k) => cut(pieceCount, k, chunks));
  const edges = starts.map((piece) => pixels[3 * piece] ?? width);
  const pitch = roundedUp(channels * longestPiece(Int32Array.from(edges)));
  // The strip, three spare rows, the panel, and one line of vectors.
  const scratch = (mostRows + 3 + LANES) * pitch + LANES * (SMALL_BLOCK.side + 7);
  const header = [
    planes.length / 3,
    rows.length / 3,
    pieceCount,
    chunks,
    height,
    width * channels,
    channels,
    channelMatrix,
    pitch,
    mostRows,
    scratch,
    ...(hasChannels(operator) ? [1, sides[0], sides[1]] : sides),
  ];
  const parts = partsFor(4 * operator.rows);
  return [
    parts,
    adopt(Int32Array.from([...header, ...planes, ...rows, ...pixels, ...starts])),
    adopt(matrices),
    vector(parts * scratch),
  ];
}

/** Of a whole block's planes, rows, pixels and channels. */
export const longestSides = (layout: Int32Array): number[] => [...layout.subarray(HEADER - 3, HEADER), layout[6]];

export interface Block {
  /** Its planes, rows, pixels and channels. */
  sides: number[];
  /** Where each of its entries lies in the array. */
  places: number[];
  transform(values: number[], transposed: boolean): number[];
}

/** For the plain loops: the blocks of one part's strips. */
export function* blocksOf(part: number, parts: number, layout: Int32Array, matrices: Vector): Generator<Block> {
  const [planes, rows, pixels, chunks, height, line, channels, channelMatrix] = layout;
  const pieceAt = (k: number): Int32Array => layout.subarray(HEADER + 3 * k);
  const [starts, strips] = [pieceAt(planes + rows + pixels), planes * rows * chunks];
  // Each turn transforms the slowest axis and makes it the fastest.
  const turn = (values: number[], [, n, matrix]: Iterable<number>, transposed: boolean): number[] => {
    const [turned, columns] = [values.slice(), values.length / n];
    const [down, across] = transposed ? [1, n] : [n, 1];
    for (let column = 0; column < columns; column++) {
      for (let k = 0; k < n; k++) {
        let sum = matrix < 0 ? values[k * columns + column] : 0;
        for (let j = 0; j < n && matrix >= 0; j++)
          sum += matrices[matrix + k * down + j * across] * values[j * columns + column];
        turned[column * n + k] = sum;
      }
    }
    return turned;
  };
  for (let strip = cut(strips, part, parts); strip < cut(strips, part + 1, parts); strip++) {
    const [a, b] = [Math.floor(strip / chunks / rows), planes + (Math.floor(strip / chunks) % rows)].map(pieceAt);
    for (let piece = starts[strip % chunks]; piece < starts[(strip % chunks) + 1]; piece++) {
      const c = pieceAt(planes + rows + piece);
      const axes = [a, b, c, [0, channels, channelMatrix]];
      const places: number[] = [];
      for (let i = a[0]; i < a[0] + a[1]; i++) {
        for (let j = b[0]; j < b[0] + b[1]; j++)
          for (let k = c[0] * channels; k < (c[0] + c[1]) * channels; k++) places.push((i * height + j) * line + k);
      }
      yield {
        sides: axes.map((axis) => axis[1]),
        places,
        transform: (values, transposed) =>
          axes.reduce((now: number[], axis) => (axis[1] > 1 ? turn(now, axis, transposed) : now), values),
      };
    }
  }
}
