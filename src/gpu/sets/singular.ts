/** With Z = H Q its polar form, shortening each singular value by θ gives (H − θ)₊ Q. */
import lowerShader from '../../../shaders/matrices/lower.wgsl?raw';
import code from '../../../shaders/sets/singular.wgsl?raw';
import type { Builder, Dispatch, Fragment } from '../dispatch.js';
import { MatrixMaker } from '../matrices.js';
import { entrywiseSet } from './entrywise.js';
import type { GpuSet } from './set.js';

export interface Shrinking {
  order: number;
  /** θ is its first entry. */
  threshold: GPUBuffer;
  /** `split` finds the sign of H − θ, and its positive part. */
  split: Dispatch[];
  sign: GPUBuffer;
  positive: GPUBuffer;
}

/** `settle` lists the dispatches that set θ and end with a `split` at it. */
export function shrunkSingularValues(
  rows: number,
  cols: number,
  builder: Builder,
  settle: (shrinking: Shrinking, step: readonly Fragment[]) => (extraPasses: number) => Dispatch[],
): GpuSet {
  const maker = new MatrixMaker(builder);
  const [order, size] = [Math.min(rows, cols), rows * cols];
  const z = maker.matrices(1, order, size / order);
  const [h, lowered, positive] = [0, 1, 2].map(() => maker.matrices(1, order, order));
  const threshold = builder.buffers.vector(1);
  const [q, sign] = [maker.polar(z, false), maker.polar(lowered, true)];
  const opening = [...q.dispatches, ...maker.product(h, z, q.result, { transposed: true, symmetric: true })];
  const lowering = { source: h.buffer, threshold, out: lowered.buffer, order: { value: order } };
  const split = [
    ...builder.each([{ code: lowerShader, bindings: lowering }], order * order),
    ...sign.dispatches,
    ...maker.product(positive, sign.result, lowered, { symmetric: true, gain: 0.5, keep: 0.5 }),
  ];
  const closing = maker.product(z, positive, q.result);
  const wide = { code, bindings: { wide: z.buffer, sides: { rows, cols } } };
  const ending = entrywiseSet([wide], size, builder);
  return {
    shares: ending.shares,
    bind(step) {
      const [load, commit] = [builder.each([...step, wide], size, 2, 'load'), ending.bind(step)(0)];
      const settling = settle({ order, threshold, split, sign: sign.result.buffer, positive: positive.buffer }, step);
      return (extraPasses) => [...load, ...opening, ...settling(extraPasses), ...closing, ...commit];
    },
  };
}
