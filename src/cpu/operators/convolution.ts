/**
 * z = kernel ∗ x, as `scipy.ndimage.convolve`. Each output line is a weighted sum of shifted input lines, which are
 * padded first if the kernel runs along them. The adjoint sums into a wider line, and folds its margins back.
 */
import { paddedSources } from '../../problem/convolution.js';
import type { Operator } from '../../problem/model.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** `margins` pairs a place in a padded line with the entry that it repeats. */
const loops = {
  padLines(
    part: number,
    parts: number,
    lines: number,
    width: number,
    pitch: number,
    offset: number,
    input: Vector,
    padded: Vector,
    margins: Int32Array,
    marginCount: number,
  ): void {
    for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line++) {
      padded.fill(0, line * pitch, (line + 1) * pitch);
      padded.set(input.subarray(line * width, (line + 1) * width), line * pitch + offset);
      for (let k = 0; k < 2 * marginCount; k += 2)
        padded[line * pitch + margins[k]] = input[line * width + margins[k + 1]];
    }
  },

  /**
   * `reads` starts with each line's first place in it; a read is an input line's start and its first and last tap.
   * A line of `span` sums is made in the part's run of `wide`. Its entries from `before` are the output.
   */
  sumLines(
    part: number,
    parts: number,
    lines: number,
    width: number,
    span: number,
    before: number,
    input: Vector,
    out: Vector,
    adds: boolean,
    reads: Int32Array,
    shifts: Int32Array,
    weights: Vector,
    wide: Vector,
    margins: Int32Array,
    marginCount: number,
  ): void {
    const sums = wide.subarray(part * span, (part + 1) * span);
    for (let line = cut(lines, part, parts), end = cut(lines, part + 1, parts); line < end; line++) {
      sums.fill(0);
      for (let read = reads[line]; read < reads[line + 1]; read += 3) {
        for (let tap = reads[read + 1]; tap < reads[read + 2]; tap++) {
          const from = reads[read] + shifts[tap];
          for (let i = 0; i < span; i++) sums[i] += weights[tap] * input[from + i];
        }
      }
      for (let i = 0; i < width; i++) out[line * width + i] = sums[before + i] + (adds ? out[line * width + i] : 0);
      for (let k = 0; k < 2 * marginCount; k += 2) out[line * width + margins[k + 1]] += sums[margins[k]];
    }
  },
};

/** Lists, for each output line and for each input line, the lines at the other end of the kernel's rows. */
function listReads(
  { boundary }: Operator<'convolution'>,
  shape: number[],
  taps: number[],
  pitch: number,
  firstTaps: number[],
): Int32Array[] {
  const [planes, lines] = [0, 1].map((axis) => paddedSources(shape[axis], taps[axis], boundary));
  const count = shape[0] * shape[1];
  const eachPair = (visit: (output: number, input: number, row: number) => void): void => {
    for (let output = 0; output < count; output++) {
      for (let row = 0; row < taps[0] * taps[1]; row++) {
        const plane = planes[Math.floor(output / shape[1]) + taps[0] - 1 - Math.floor(row / taps[1])];
        const line = lines[(output % shape[1]) + taps[1] - 1 - (row % taps[1])];
        if (plane >= 0 && line >= 0 && firstTaps[row] < firstTaps[row + 1]) visit(output, plane * shape[1] + line, row);
      }
    }
  };
  return [false, true].map((transposed) => {
    const next = new Int32Array(count + 1).fill(count + 1, 0, 1);
    eachPair((output, input) => (next[(transposed ? input : output) + 1] += 3));
    for (let line = 0; line < count; line++) next[line + 1] += next[line];
    const reads = new Int32Array(next[count]);
    reads.set(next);
    eachPair((output, input, row) => {
      const at = (next[transposed ? input : output] += 3) - 3;
      reads[at] = (transposed ? output : input) * pitch;
      reads[at + 1] = firstTaps[row];
      reads[at + 2] = firstTaps[row + 1];
    });
    return reads;
  });
}

export function convolution(operator: Operator<'convolution'>, { vector, adopt, split }: Workspace): CpuOperator {
  const { kernel, boundary } = operator;
  // A short last axis that the kernel does not span (colour) joins the line.
  const joined = operator.kernelShape[2] === 1 && operator.shape[2] <= 4;
  const [shape, taps] = [operator.shape, operator.kernelShape].map((lengths) =>
    joined ? [1, lengths[0], lengths[1]] : lengths,
  );
  const channels = joined ? operator.shape[2] : 1;
  const [width, lines, reach] = [shape[2] * channels, shape[0] * shape[1], (taps[2] - 1) * channels];
  const [pitch, before] = [width + 2 * reach, ((taps[2] - 1) >> 1) * channels];

  const places = paddedSources(shape[2], taps[2], boundary);
  const repeats = Array.from({ length: reach }, (_, k) => (k < before ? k : k + width))
    .map((at) => [at, places[Math.floor(at / channels)] * channels + (at % channels)])
    .filter(([, source]) => source >= 0);
  const margins = adopt(Int32Array.from(repeats.flat()));

  const used = [...kernel.keys()].filter((tap) => kernel[tap] !== 0);
  const firstTaps = Array.from({ length: taps[0] * taps[1] + 1 }, () => 0);
  for (const tap of used) firstTaps[Math.floor(tap / taps[2]) + 1]++;
  for (let row = 1; row < firstTaps.length; row++) firstTaps[row] += firstTaps[row - 1];
  const weights = adopt(Float64Array.from(used, (tap) => kernel[tap]));
  const backShifts = adopt(Int32Array.from(used, (tap) => (tap % taps[2]) * channels));
  const shifts = adopt(backShifts.map((shift) => reach - shift));
  const [reads, backReads] = listReads(operator, shape, taps, pitch, firstTaps).map(adopt);

  const [run, parts] = [split(loops), Math.min(partsFor(operator.rows * (2 + used.length / 2)), lines)];
  const [padded, wide] = [vector(reach > 0 ? lines * pitch : 0), vector(parts * (width + reach))];
  const pad = (input: Vector, offset: number, marginCount: number): Vector => {
    if (reach === 0) return input;
    run.padLines(parts, lines, width, pitch, offset, input, padded, margins, marginCount);
    return padded;
  };
  return {
    apply: (x, out) =>
      run.sumLines(
        parts,
        lines,
        width,
        width,
        0,
        pad(x, before, repeats.length),
        out,
        false,
        reads,
        shifts,
        weights,
        wide,
        margins,
        0,
      ),
    addAdjoint: (y, out) =>
      run.sumLines(
        parts,
        lines,
        width,
        width + reach,
        before,
        pad(y, reach, 0),
        out,
        true,
        backReads,
        backShifts,
        weights,
        wide,
        margins,
        repeats.length,
      ),
  };
}
