import driver from '../../../shaders/sets/entrywise.wgsl?raw';
import type { Builder, Fragment } from '../dispatch.js';
import type { GpuSet } from './set.js';

/** A projection of each entry on its own, by fragments that define `nearest(i, z)`. */
export function entrywiseSet(entrywise: Fragment[], size: number, builder: Builder): GpuSet {
  return {
    entrywise,
    shares: builder.tiles(size).groups,
    bind(step) {
      const whole = [builder.sum([...step, ...entrywise, { code: driver }], size)];
      return () => whole;
    },
  };
}
