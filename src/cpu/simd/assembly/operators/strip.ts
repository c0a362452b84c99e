// A strip is a run of whole blocks along a line, copied to a part's scratch, where it is transformed in the cache.
// Each thread has its own copy of the variables below, which describe the strip that it is on.
import { add, address, get, indexAt, LANES, put } from '../lanes';
import { transpose } from '../transpose';
import { transformLines } from './dct-lines';

// The places in a layout's header; see cpu/operators/strips.ts.
const PLANE_PIECES: usize = 0;
const ROW_PIECES: usize = 1;
const PIXEL_PIECES: usize = 2;
const CHUNKS: usize = 3;
const HEIGHT: usize = 4;
const LINE: usize = 5;
const CHANNELS: usize = 6;
const CHANNEL_MATRIX: usize = 7;
const PITCH: usize = 8;
const MOST_ROWS: usize = 9;
const SCRATCH: usize = 10;
const SIDES: usize = 11;
const HEADER_BYTES: usize = 56;
export const PIECE_BYTES: usize = 12;

export let planes: usize = 0;
export let rowsInPlane: usize = 0;
export let rows: usize = 0;
export let channels: usize = 0;
/** Values in a row, and between the rows in scratch. */
export let length: usize = 0;
let pitch: usize = 0;
/** The addresses of its first piece along the line, and past its last. */
export let firstPiece: usize = 0;
export let endPiece: usize = 0;
let spareRows: usize = 0;
let values: usize = 0;
let panel: usize = 0;
let planePiece: usize = 0;
let rowPiece: usize = 0;
let corner: usize = 0;
let line: usize = 0;
let plane: usize = 0;
let channelMatrix: usize = 0;

export function stripCount(layout: usize): usize {
  return indexAt(layout, PLANE_PIECES) * indexAt(layout, ROW_PIECES) * indexAt(layout, CHUNKS);
}

/** Of the planes, the rows or the pixels in a block. */
export function longestSide(layout: usize, axis: usize): usize {
  return indexAt(layout, SIDES + axis);
}

export function goTo(strip: usize, layout: usize, scratch: usize, part: usize): void {
  const chunks = indexAt(layout, CHUNKS);
  const rowPieces = layout + HEADER_BYTES + PIECE_BYTES * indexAt(layout, PLANE_PIECES);
  const pixelPieces = rowPieces + PIECE_BYTES * indexAt(layout, ROW_PIECES);
  const chunkStarts = pixelPieces + PIECE_BYTES * indexAt(layout, PIXEL_PIECES);
  planePiece = layout + HEADER_BYTES + PIECE_BYTES * (strip / chunks / indexAt(layout, ROW_PIECES));
  rowPiece = rowPieces + PIECE_BYTES * ((strip / chunks) % indexAt(layout, ROW_PIECES));
  firstPiece = pixelPieces + PIECE_BYTES * indexAt(chunkStarts, strip % chunks);
  endPiece = pixelPieces + PIECE_BYTES * indexAt(chunkStarts, (strip % chunks) + 1);
  planes = indexAt(planePiece, 1);
  rowsInPlane = indexAt(rowPiece, 1);
  rows = planes * rowsInPlane;
  channels = indexAt(layout, CHANNELS);
  channelMatrix = indexAt(layout, CHANNEL_MATRIX);
  length = columnOf(endPiece - PIECE_BYTES) + indexAt(endPiece - PIECE_BYTES, 1) * channels;
  line = indexAt(layout, LINE);
  plane = indexAt(layout, HEIGHT) * line;
  corner = indexAt(planePiece, 0) * plane + indexAt(rowPiece, 0) * line + indexAt(firstPiece, 0) * channels;
  pitch = indexAt(layout, PITCH);
  values = address(scratch, part * indexAt(layout, SCRATCH));
  spareRows = address(values, indexAt(layout, MOST_ROWS) * pitch);
  panel = spareRow(3);
}

/** Where a piece starts within the strip's rows. */
export function columnOf(piece: usize): usize {
  return (indexAt(piece, 0) - indexAt(firstPiece, 0)) * channels;
}

export function ownRow(row: usize): usize {
  return address(values, row * pitch);
}

/** One of three more rows of scratch, with room for a vector past its end. */
export function spareRow(k: usize): usize {
  return address(spareRows, k * (pitch + LANES));
}

/** The same row of a whole array. */
export function rowIn(array: usize, row: usize): usize {
  return address(array, corner + (row / rowsInPlane) * plane + (row % rowsInPlane) * line);
}

/** As `rowIn`. A single value that stands for all is spread over a spare row at row 0, which spares the loops a branch. */
export function rowOf(array: usize, varies: bool, row: usize, spare: usize): usize {
  if (varies) return rowIn(array, row);
  const spread = spareRow(spare);
  const value = get(array, 0, true);
  for (let i: usize = 0, count = row === 0 ? length : 0; i < count; i += LANES) put(spread, i, value, false);
  return spread;
}

/** to ← a + b, or just a where b is 0. */
export function addRows(to: usize, a: usize, b: usize): void {
  const count = length;
  let i: usize = 0;
  if (b === 0) for (; i + LANES <= count; i += LANES) put(to, i, get(a, i, false), false);
  for (; i + 2 * LANES <= count; i += 2 * LANES) {
    const first = add(get(a, i, false), get(b, i, false));
    const second = add(v128.load(address(a, i), 16), v128.load(address(b, i), 16));
    put(to, i, first, false);
    v128.store(address(to, i), second, 16);
  }
  for (; i < count; i++) put(to, i, b === 0 ? get(a, i, true) : add(get(a, i, true), get(b, i, true)), true);
}

function transformPieces(
  first: usize,
  width: usize,
  count: usize,
  n: usize,
  matrix: usize,
  matrices: usize,
  transposed: bool,
): void {
  if (n > 1 && i32(matrix) >= 0)
    transformLines(first, width, count, n, address(matrices, matrix), transposed, panel + (pitch << 4));
}

export function transform(matrices: usize, transposed: bool): void {
  const width = pitch / LANES;
  transformPieces(values, rowsInPlane * width, 1, planes, indexAt(planePiece, 2), matrices, transposed);
  transformPieces(values, width, planes, rowsInPlane, indexAt(rowPiece, 2), matrices, transposed);
  // Along the line, LANES rows are turned into a panel, so that each has a lane.
  const squares = (length + LANES - 1) / LANES;
  for (let row: usize = 0; row < rows; row += LANES) {
    inline.always(transpose(ownRow(row), width << 4, 16, panel, 16, LANES << 4, squares, false));
    for (let piece = firstPiece; piece < endPiece;) {
      const n = indexAt(piece, 1);
      const start = panel + (columnOf(piece) << 4);
      const matrix = indexAt(piece, 2);
      let count: usize = 0;
      for (; piece < endPiece && indexAt(piece, 1) === n; piece += PIECE_BYTES) count++;
      transformPieces(start, channels, count, n, matrix, matrices, transposed);
    }
    transformPieces(panel, 1, length / channels, channels, channelMatrix, matrices, transposed);
    inline.always(transpose(panel, 16, LANES << 4, ownRow(row), width << 4, 16, squares, false));
  }
}

/** Fills the strip with the coefficients of a + b, or of a where b is 0. */
export function takeCoefficients(a: usize, b: usize, matrices: usize): void {
  for (let row: usize = 0; row < rows; row++) addRows(ownRow(row), rowIn(a, row), b === 0 ? 0 : rowIn(b, row));
  transform(matrices, false);
}

/** Adds what the strip's coefficients stand for. */
export function addBackTo(out: usize, matrices: usize): void {
  transform(matrices, true);
  for (let row: usize = 0; row < rows; row++) addRows(rowIn(out, row), rowIn(out, row), ownRow(row));
}
