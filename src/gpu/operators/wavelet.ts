import code from '../../../shaders/operators/wavelet.wgsl?raw';
import type { Operator } from '../../problem/model.js';
import { waveletFilters } from '../../problem/transforms.js';
import { scaledF32 } from '../buffers.js';
import type { Builder } from '../dispatch.js';
import { identity } from './entrywise.js';
import { assignTo, type GpuOperator, type Product } from './operator.js';

export function wavelet(operator: Operator<'wavelet'>, builder: Builder): GpuOperator {
  const { buffers } = builder;
  const { rows, cols, lowPass } = operator;
  const [data, sums, filters] = [
    buffers.vector(rows),
    buffers.vector(rows),
    buffers.upload(scaledF32(waveletFilters(operator), 1)),
  ];
  const copy = identity({ kind: 'identity', rows, cols }, builder).forward;
  const levels = operator.passes.map(({ starts, length, stride }) => {
    const bindings = {
      data,
      sums,
      filters,
      starts: buffers.upload(starts),
      level: { length, stride, taps: lowPass.length },
    };
    return (entry: string) => builder.each([{ code, bindings }], starts.length * length, 2 * lowPass.length, entry);
  });
  const product = (direction: string, order: typeof levels): Product => {
    const passes = order.flatMap((level) => [...level(direction), ...level('keep')]);
    return (input, sink) => [...copy(input, assignTo(data)), ...passes, ...copy(data, sink)];
  };
  return { forward: product('forward', levels), adjoint: product('adjoint', levels.toReversed()) };
}
