import inputShader from '../../../shaders/sets/custom-input.wgsl?raw';
import code from '../../../shaders/sets/custom.wgsl?raw';
import type { ConvexSet } from '../../problem/model.js';
import { callCustom } from '../custom.js';
import { entrywiseSet } from './entrywise.js';
import type { GpuSet, SetContext } from './set.js';

export function custom({ size, wgsl, data }: ConvexSet<'custom'>, { builder, factor }: SetContext): GpuSet {
  const { buffers } = builder;
  const [input, output] = [buffers.vector(size), buffers.vector(size)];
  const call = callCustom(builder, wgsl!, 'project', { input, output, data: buffers.upload(data) }, size);
  const commit = entrywiseSet([{ code, bindings: { staged: output, units: { factor } } }], size, builder);
  return {
    shares: commit.shares,
    bind(step) {
      const stage = builder.each(
        [...step, { code: inputShader, bindings: { staged: input, units: { factor: 1 / factor } } }],
        size,
      );
      const whole = [...stage, call, ...commit.bind(step)(0)];
      return () => whole;
    },
  };
}
