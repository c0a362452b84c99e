import entrywise from '../../../shaders/sets/entrywise.wgsl?raw';
import layout from '../../../shaders/sets/psd-layout.wgsl?raw';
import rotate from '../../../shaders/sets/psd-rotate.wgsl?raw';
import code from '../../../shaders/sets/psd.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import type { Fragment } from '../dispatch.js';
import type { GpuSet, SetContext } from './set.js';

/** Parallel Jacobi, one dispatch a round, which serves one large matrix and many small ones alike. */
export function psd({ size, blockSize, order }: ConvexSet<'psd'>, { builder }: SetContext): GpuSet {
  const padded = order + (order % 2);
  const entries = (size / blockSize) * padded * padded;
  const pair = [0, 1].map(() => builder.buffers.vector(2 * entries));
  const from = (side: number): Fragment => ({
    code: layout,
    bindings: { before: pair[side], after: pair[1 - side], psd: { order, padded } },
  });
  const rounds = [0, 1].map((side) => builder.each([from(side), { code: rotate }], entries / 4, 24));
  const usualCycles = Math.ceil(Math.log2(order)) + 3;
  return {
    shares: builder.tiles(size).groups,
    bind(step) {
      const load = builder.each([...step, from(1), { code }], entries, 2, 'load');
      const endings = [0, 1].map((side) => [
        ...builder.each([...step, from(side), { code }], size, 3 * padded, 'rebuild'),
        builder.sum([...step, from(1 - side), { code }, { code: entrywise }], size),
      ]);
      return (extraPasses) => {
        const count = order === 2 ? 1 : (padded - 1) * (usualCycles + Math.ceil(extraPasses / 4));
        return [...load, ...Array.from({ length: count }, (_, k) => rounds[k % 2]).flat(), ...endings[count % 2]];
      };
    },
  };
}
