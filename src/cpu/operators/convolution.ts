import { paddedSources } from '../../problem/convolution.js';
import type { Operator } from '../../problem/model.js';
import type { Workspace } from '../kernels.js';
import type { CpuOperator } from './operator.js';

/**
 * Works a line at a time: a padded copy of each input line is added, shifted, to the output lines it reaches.
 * When the kernel does not span the last axis (colour channels), that axis joins the line.
 */
export function convolution(operator: Operator<'convolution'>, { kernels, vector }: Workspace): CpuOperator {
  const { kernel, boundary } = operator;
  const joined = operator.kernelShape[2] === 1 && operator.shape[2] <= 4;
  const lineWise = (lengths: number[]): number[] => (joined ? [1, lengths[0], lengths[1]] : lengths);
  const [shape, taps] = [lineWise(operator.shape), lineWise(operator.kernelShape)];
  const channels = joined ? operator.shape[2] : 1;
  const [planes, lines, places] = shape.map((length, axis) => paddedSources(length, taps[axis], boundary));
  const width = shape[2] * channels;
  const padded = vector(places.length * channels);
  const before = (taps[2] - 1 - (taps[2] >> 1)) * channels;
  const margins = [...padded.keys()]
    .filter((at) => (at < before || at >= before + width) && places[Math.floor(at / channels)] >= 0)
    .map((at) => ({ at, source: places[Math.floor(at / channels)] * channels + (at % channels) }));

  /** Visits every tap that links the padded line (plane, line) to an output line. */
  function eachTap(plane: number, line: number, visit: (output: number, shift: number, weight: number) => void): void {
    for (let i = Math.max(0, plane - taps[0] + 1); i <= Math.min(plane, shape[0] - 1); i++) {
      for (let j = Math.max(0, line - taps[1] + 1); j <= Math.min(line, shape[1] - 1); j++) {
        const first = ((i + taps[0] - 1 - plane) * taps[1] + j + taps[1] - 1 - line) * taps[2];
        for (let k = 0; k < taps[2]; k++) {
          if (kernel[first + k] !== 0)
            visit((i * shape[1] + j) * width, (taps[2] - 1 - k) * channels, kernel[first + k]);
        }
      }
    }
  }

  function eachLine(visit: (plane: number, line: number, start: number) => void): void {
    for (let plane = 0; plane < planes.length; plane++) {
      for (let line = 0; line < lines.length; line++) {
        if (planes[plane] >= 0 && lines[line] >= 0)
          visit(plane, line, (planes[plane] * shape[1] + lines[line]) * width);
      }
    }
  }

  return {
    apply(x, out) {
      out.fill(0);
      const add = (to: number, shift: number, weight: number): void =>
        kernels.addRun(out, to, padded, shift, width, weight);
      eachLine((plane, line, start) => {
        kernels.addRun(padded.fill(0), before, x, start, width, 1);
        for (const { at, source } of margins) padded[at] = x[start + source];
        eachTap(plane, line, add);
      });
    },
    addAdjoint(y, out) {
      const add = (from: number, shift: number, weight: number): void =>
        kernels.addRun(padded, shift, y, from, width, weight);
      eachLine((plane, line, start) => {
        padded.fill(0);
        eachTap(plane, line, add);
        kernels.addRun(out, start, padded, before, width, 1);
        for (const { at, source } of margins) out[start + source] += padded[at];
      });
    },
  };
}
