/** P doubles a grid along each axis: fine entry i is ¾ of coarse entry ⌊i/2⌋ and ¼ of the next nearest, or of the same at an edge. */
import { cut, type Vector } from '../workspace.js';

const half = (length: number): number => (length + 1) >> 1;

/** The two coarse entries of a fine one, with their shares. */
const parentsOf = (at: number, length: number): number[][] => [
  [at >> 1, 0.75],
  [Math.min(Math.max((at >> 1) + 2 * (at & 1) - 1, 0), half(length) - 1), 0.25],
];

export const pyramidLoops = {
  /** A part writes its share of the lines of the output. `_lines` is scratch for the SIMD twin. */
  resampleGrid(
    part: number,
    parts: number,
    planes: number,
    rows: number,
    pixels: number,
    channels: number,
    fine: Vector,
    coarse: Vector,
    isUp: boolean,
    _lines: Vector,
  ): void {
    const [lines, width] = [isUp ? planes * rows : half(planes) * half(rows), half(pixels) * channels];
    const [first, end] = [cut(lines, part, parts), cut(lines, part + 1, parts)];
    if (!isUp) coarse.fill(0, first * width, end * width);
    for (let line = 0; line < planes * rows; line++) {
      for (const [plane, ofPlane] of parentsOf(Math.floor(line / rows), planes)) {
        for (const [row, ofRow] of parentsOf(line % rows, rows)) {
          const parent = plane * half(rows) + row;
          if ((isUp ? line : parent) < first || (isUp ? line : parent) >= end) continue;
          for (let k = 0; k < pixels * channels; k++) {
            for (const [pixel, ofPixel] of parentsOf(Math.floor(k / channels), pixels)) {
              const [i, j] = [line * pixels * channels + k, parent * width + pixel * channels + (k % channels)];
              if (isUp) fine[i] += ofPlane * ofRow * ofPixel * coarse[j];
              else coarse[j] += ofPlane * ofRow * ofPixel * fine[i];
            }
          }
        }
      }
    }
  },
};
