// Runs one operator's shaders on their own.
import { scaledF32, scaledF64 } from '../../src/gpu/buffers.js';
import { Builder } from '../../src/gpu/dispatch.js';
import { FaultWatcher } from '../../src/gpu/faults.js';
import { createOperator } from '../../src/gpu/operators/index.js';
import { assignTo } from '../../src/gpu/operators/operator.js';
import { CommandQueue } from '../../src/gpu/queue.js';
import { operatorScale } from '../../src/problem/scaling.js';

/** `forward()` and `adjoint()` each compute their product and read it back. */
export async function gpuProducts(device, tuning, operator, x, y) {
  const builder = new Builder(device, tuning);
  const { buffers } = builder;
  const faults = new FaultWatcher(device);
  const queue = new CommandQueue(device, buffers, faults, tuning.submissionWork);
  const [map, scale] = [faults.capture(() => createOperator(operator, builder)), operatorScale(operator)];
  const prepare = (product, input, length) => {
    const output = buffers.vector(length);
    const commands = faults.capture(() => product(buffers.upload(scaledF32(input, 1)), assignTo(output)));
    return async () => {
      queue.push(commands);
      return scaledF64((await queue.read([output]))[0], length, scale);
    };
  };
  const products = { forward: prepare(map.forward, x, operator.rows), adjoint: prepare(map.adjoint, y, operator.cols) };
  await builder.compiled();
  return { ...products, destroy: () => buffers.destroy() };
}
