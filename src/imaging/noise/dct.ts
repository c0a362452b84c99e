/** The DCT of many small blocks, on the host. */
import { applyOperator } from '../../index.js';
import { stridesOf } from '../boxes.js';
import type { Form } from '../layout.js';

/** The DCT of each line, in place. */
function transformLines(values: Float64Array, length: number, stride: number): void {
  const identity = {
    data: new Float64Array(length ** 2).map((_, i) => Number(i % (length + 1) === 0)),
    shape: [length, length],
  };
  const matrix = applyOperator({ type: 'dct', axes: [0] }, identity).data;
  // Even waves are symmetric about the middle and odd ones antisymmetric, so half a line's sums and differences serve.
  const half = Math.ceil(length / 2);
  const [sums, differences] = [new Float64Array(half), new Float64Array(half)];
  for (let outer = 0; outer < values.length; outer += length * stride) {
    for (let start = outer; start < outer + stride; start++) {
      for (let j = 0, i = start, mirror = start + (length - 1) * stride; j < half; j++, i += stride, mirror -= stride) {
        sums[j] = i < mirror ? values[i] + values[mirror] : values[i];
        differences[j] = values[i] - values[mirror];
      }
      for (let k = 0; k < length; k += 2) {
        const oddRow = Math.min(k + 1, length - 1);
        let even = 0;
        let odd = 0;
        for (let j = 0; j < half; j++) {
          even += matrix[k * length + j] * sums[j];
          odd += matrix[oddRow * length + j] * differences[j];
        }
        values[start + oddRow * stride] = odd;
        values[start + k * stride] = even;
      }
    }
  }
}

/** The DCT of each block of this shape, in place. */
export function transformBlocks(values: Float64Array, { shape }: Pick<Form, 'shape'>): void {
  stridesOf(shape).forEach((stride, axis) => transformLines(values, shape[axis], stride));
}
