import code from '../../../shaders/sets/psd.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import type { Fragment } from '../dispatch.js';
import { MatrixMaker, type Matrices } from '../matrices.js';
import { entrywiseSet } from './entrywise.js';
import type { GpuSet, SetContext } from './set.js';

export function psd({ size, blockSize, order, floor }: ConvexSet<'psd'>, { builder, factor }: SetContext): GpuSet {
  const maker = new MatrixMaker(builder);
  const [x, positive] = [0, 1].map(() => maker.matrices(size / blockSize, order, order));
  const on = ({ buffer }: Matrices): Fragment => ({
    code,
    bindings: { matrix: buffer, psd: { order, floor: floor * factor } },
  });
  const sign = maker.polar(x, true);
  const products = [
    ...sign.dispatches,
    ...maker.product(positive, sign.result, x, { symmetric: true, gain: 0.5, keep: 0.5 }),
  ];
  const ending = entrywiseSet([on(positive)], size, builder);
  return {
    shares: ending.shares,
    bind(step) {
      const whole = [...builder.each([...step, on(x)], size, 2, 'load'), ...products, ...ending.bind(step)(0)];
      return () => whole;
    },
  };
}
