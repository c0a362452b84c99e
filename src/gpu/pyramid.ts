/** A holder's passes over a pyramid of grids; see solver/holder.ts. */
import finestShader from '../../shaders/holding/pyramid-finest.wgsl?raw';
import topShader from '../../shaders/holding/pyramid-top.wgsl?raw';
import code from '../../shaders/holding/pyramid.wgsl?raw';
import { product } from '../base/vectors.js';
import type { Grid } from '../solver/holder.js';
import { declared, type Builder, type Dispatch, type Fragment } from './dispatch.js';
import { assignTo } from './operators/operator.js';

/** One workgroup takes all the levels above one with this many values to an invocation, in about the time of two dispatches. */
const TOP_VALUES = 64;
/** Multiply-adds for an entry. */
const WORK = { down: 32, up: 8 };

type Buffers = Record<'fine' | 'levels' | 'gains', GPUBuffer>;

const at = (level: number, grids: readonly Grid[], buffers: Buffers): Fragment => ({
  code,
  bindings: { ...buffers, pyramid: { grid: grids[0], level, last: grids.length - 1 } },
});

/** Fills the coarse levels up to `last`. */
export function descend(
  builder: Builder,
  grids: readonly Grid[],
  buffers: Buffers,
  last = grids.length - 1,
): Dispatch[] {
  return grids
    .slice(1, last + 1)
    .flatMap((grid, k) => builder.each([at(k + 1, grids, buffers)], product(grid), WORK.down, 'down'));
}

export function smooth(
  builder: Builder,
  grids: readonly Grid[],
  buffers: Buffers,
  fineGains: GPUBuffer,
  output: GPUBuffer,
): Dispatch[] {
  const finest = [...assignTo(output), at(0, grids, { ...buffers, gains: fineGains }), { code: finestShader }];
  const finish = builder.each(finest, product(grids[0]), WORK.up);
  if (grids.length === 1) return finish;
  const { wideWorkgroup } = builder.tuning;
  const most = TOP_VALUES * wideWorkgroup;
  const top = grids.findIndex((grid, level) => level === grids.length - 1 || (level > 0 && product(grid) <= most));
  const middle = grids
    .slice(1, top)
    .map((grid, k) => builder.each([at(k + 1, grids, buffers)], product(grid), WORK.up, 'up'));
  return [
    ...descend(builder, grids, buffers, top),
    builder.dispatch(
      [at(top, grids, buffers), declared({ WIDE: wideWorkgroup }), { code: topShader }],
      1,
      WORK.down * most,
    ),
    ...middle.reverse().flat(),
    ...finish,
  ];
}
