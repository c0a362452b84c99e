/**
 * One level turns a line x of n entries into Σⱼ filter[j] · x[(2i + taps/2 − j) mod n]: low-pass in its first half,
 * high-pass in its second. That is PyWavelets' `periodization`. The transform is orthogonal, so its adjoint undoes it.
 */
import type { Operator } from '../../problem/model.js';
import { waveletFilters } from '../../problem/transforms.js';
import { vectorsIn } from '../vectors.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

const loops = {
  waveletPass(
    part: number,
    parts: number,
    lines: number,
    starts: Int32Array,
    length: number,
    stride: number,
    filters: Vector,
    taps: number,
    undoes: boolean,
    work: Vector,
    data: Vector,
  ): void {
    const sums = work.subarray(part * length, (part + 1) * length);
    for (let line = cut(lines, part, parts); line < cut(lines, part + 1, parts); line++) {
      const start = starts[line];
      sums.fill(0);
      for (let low = 0, high = length / 2; high < length; low++, high++) {
        for (let j = 0; j < taps; j++) {
          const k = (2 * low + taps / 2 - j + taps * length) % length;
          if (undoes) {
            sums[k] += filters[j] * data[start + low * stride] + filters[taps + j] * data[start + high * stride];
          } else {
            sums[low] += filters[j] * data[start + k * stride];
            sums[high] += filters[taps + j] * data[start + k * stride];
          }
        }
      }
      for (let k = 0; k < length; k++) data[start + k * stride] = sums[k];
    }
  },
};

export function wavelet(operator: Operator<'wavelet'>, workspace: Workspace): CpuOperator {
  const { vector, adopt } = workspace;
  const [{ waveletPass }, { addScaled, copy }] = [workspace.split(loops), vectorsIn(workspace)];
  const [filters, taps] = [adopt(waveletFilters(operator)), operator.lowPass.length];
  const passes = operator.passes.map(({ starts, length, stride }) => {
    return {
      starts: adopt(starts),
      length,
      stride,
      parts: Math.min(partsFor(starts.length * length * taps), starts.length),
    };
  });
  // The SIMD twin takes two lines at once, and continues them.
  const [work, undone] = [
    vector(Math.max(...passes.map(({ parts, length }) => 2 * parts * (length + taps)))),
    vector(operator.rows),
  ];
  const run = (order: typeof passes, undoes: boolean, data: Vector): void => {
    for (const { starts, length, stride, parts } of order)
      waveletPass(parts, starts.length, starts, length, stride, filters, taps, undoes, work, data);
  };
  return {
    apply(x, out) {
      copy(out, x);
      run(passes, false, out);
    },
    addAdjoint(y, out) {
      copy(undone, y);
      run(passes.toReversed(), true, undone);
      addScaled(out, undone, 1);
    },
  };
}
