import { paddedSources } from '../../problem/convolution.js';
import type { Operator } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

/** The array seen as planes of lines. A short last axis that the kernel does not span (colour) joins the line. */
function linesOf(operator: Operator<'convolution'>): {
  shape: number[];
  taps: number[];
  channels: number;
  reach: number;
} {
  const joined = operator.kernelShape[2] === 1 && operator.shape[2] <= 4;
  const [shape, taps] = [operator.shape, operator.kernelShape].map((lengths) =>
    joined ? [1, lengths[0], lengths[1]] : lengths,
  );
  const channels = joined ? operator.shape[2] : 1;
  return { shape, taps, channels, reach: (taps[2] - 1) * channels };
}

export function convolutionBytes(operator: Operator<'convolution'>): number {
  const { shape, channels, reach } = linesOf(operator);
  const paddedLines = reach > 0 ? shape[0] * shape[1] + 1 : 0;
  return 8 * paddedLines * (shape[2] * channels + 2 * reach) + 12 * operator.kernel.length;
}

/** Each output line is a weighted sum of shifted input lines, which are padded first if the kernel runs along them. */
export function convolution(operator: Operator<'convolution'>, { kernels, vector, adopt }: Workspace): CpuOperator {
  const { kernel, boundary } = operator;
  const { shape, taps, channels, reach } = linesOf(operator);
  const [planes, lines, places] = shape.map((length, axis) => paddedSources(length, taps[axis], boundary));
  const [width, lineCount] = [shape[2] * channels, shape[0] * shape[1]];
  const pitch = width + 2 * reach;
  const [padded, wideLine] = reach > 0 ? [vector(lineCount * pitch), vector(width + reach)] : [];
  const before = ((taps[2] - 1) >> 1) * channels;
  const margins = Array.from({ length: reach }, (_, k) => (k < before ? k : k + width))
    .map((at) => ({ at, source: places[Math.floor(at / channels)] * channels + (at % channels) }))
    .filter(({ source }) => source >= 0);
  const [starts, weights] = [adopt(new Int32Array(kernel.length)), vector(kernel.length)];

  /** Lists the non-zero taps. `lineAt` gives the input line that a row of the kernel reads, or a negative number. */
  function listTaps(lineAt: (a: number, b: number) => number, first: number, step: number): number {
    let count = 0;
    for (let row = 0; row < taps[0] * taps[1]; row++) {
      const line = lineAt(Math.floor(row / taps[1]), row % taps[1]);
      for (let c = 0; line >= 0 && c < taps[2]; c++) {
        starts[count] = line * pitch + first + c * step;
        weights[count] = kernel[row * taps[2] + c];
        if (weights[count] !== 0) count++;
      }
    }
    return count;
  }

  const lineIndex = (plane: number, line: number): number =>
    plane >= 0 && plane < shape[0] && line >= 0 && line < shape[1] ? plane * shape[1] + line : -1;

  function padLines(input: Float64Array, offset: number, extend: boolean): Float64Array {
    if (!padded) return input;
    padded.fill(0);
    for (let line = 0; line < lineCount; line++) {
      padded.set(input.subarray(line * width, (line + 1) * width), line * pitch + offset);
      if (extend) for (const { at, source } of margins) padded[line * pitch + at] = input[line * width + source];
    }
    return padded;
  }

  return {
    apply(x, out) {
      const input = padLines(x, before, true);
      out.fill(0);
      for (let line = 0; line < lineCount; line++) {
        const lastPlane = Math.floor(line / shape[1]) + taps[0] - 1;
        const lastLine = (line % shape[1]) + taps[1] - 1;
        const count = listTaps((a, b) => lineIndex(planes[lastPlane - a], lines[lastLine - b]), reach, -channels);
        kernels.addRuns(out, line * width, width, input, starts, weights, count);
      }
    },
    addAdjoint(y, out) {
      const input = padLines(y, reach, false);
      for (let at = 0; at < planes.length * lines.length; at++) {
        const plane = Math.floor(at / lines.length);
        const line = at % lines.length;
        const start = lineIndex(planes[plane], lines[line]) * width;
        if (start < 0) continue;
        const count = listTaps((a, b) => lineIndex(plane - taps[0] + 1 + a, line - taps[1] + 1 + b), 0, channels);
        if (!wideLine) {
          kernels.addRuns(out, start, width, input, starts, weights, count);
          continue;
        }
        kernels.addRuns(wideLine.fill(0), 0, width + reach, input, starts, weights, count);
        kernels.addScaled(out.subarray(start, start + width), wideLine.subarray(before), 1);
        for (const margin of margins) out[start + margin.source] += wideLine[margin.at];
      }
    },
  };
}
