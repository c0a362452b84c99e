import code from '../../../shaders/costs/nuclear.wgsl?raw';
import type { Cost } from '../../problem/model.js';
import type { Fragment } from '../dispatch.js';
import type { GpuSet, SetContext } from '../sets/set.js';
import { shrunkSingularValues } from '../sets/singular.js';

export function nuclear({ size, rows }: Cost<'nuclear'>, data: Fragment, { builder }: SetContext): GpuSet {
  return shrunkSingularValues(rows, size / rows, builder, ({ threshold, split }, step) => {
    const whole = [...builder.each([...step, data, { code, bindings: { threshold } }], 1), ...split];
    return () => whole;
  });
}
