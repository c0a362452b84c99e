/** Adds up the partial results of work that was sliced to fill the device. */
import lanesDriver from '../../shaders/drivers/slice-lanes.wgsl?raw';
import slicesDriver from '../../shaders/drivers/slices.wgsl?raw';
import productsShader from '../../shaders/operators/sum-slices.wgsl?raw';
import type { Builder, Dispatch, Fragment } from './dispatch.js';
import type { Sink } from './operators/operator.js';

/** A lane with fewer slices than this would spend its time on the barrier. */
const FEWEST_SLICES = 4;

/** The fragments define `part` and `total`. */
export function overSlices(
  fragments: readonly Fragment[],
  count: number,
  entries: number,
  builder: Builder,
): Dispatch[] {
  const { workgroup, fullGroups } = builder.tuning;
  let lanes = 1;
  while (lanes < workgroup && entries * lanes < fullGroups * workgroup && 2 * lanes * FEWEST_SLICES <= count)
    lanes *= 2;
  const whole = [...fragments, { code: slicesDriver, bindings: { slices: { count, entries, lanes } } }];
  if (lanes === 1) return builder.each(whole, entries, count);
  return [
    builder.dispatch([...whole, { code: lanesDriver }], Math.ceil((entries * lanes) / workgroup), count * entries),
  ];
}

/** `input` holds `count` products of `entries` values, one after another. */
export const addSlices = (input: GPUBuffer, count: number, entries: number, sink: Sink, builder: Builder): Dispatch[] =>
  overSlices([...sink, { code: productsShader, bindings: { input } }], count, entries, builder);
