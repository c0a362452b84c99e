import code from '../../../shaders/sets/nuclear-ball.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import { toF32 } from '../buffers.js';
import type { GpuSet, SetContext } from './set.js';
import { shrunkSingularValues } from './singular.js';

export function nuclearBall({ size, rows, radius }: ConvexSet<'nuclearBall'>, { builder, factor }: SetContext): GpuSet {
  return shrunkSingularValues(rows, size / rows, builder, ({ order, threshold, split, sign, positive }, step) => {
    // Only `outputs` is needed of the step, for its flag.
    const outputs = step.filter(({ bindings }) => bindings?.shares || bindings?.blockStep);
    const [pass, last] = [0, 1].map((isLast) => {
      const bindings = { threshold, signs: sign, positive, ball: { order, radius: toF32(radius * factor), isLast } };
      return [...split, ...builder.each([...outputs, { code, bindings }], 1, order)];
    });
    return (extraPasses) => [...Array.from({ length: 1 + Math.ceil(extraPasses / 2) }, () => pass).flat(), ...last];
  });
}
