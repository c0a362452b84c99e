// Ways to make a device fail in the middle of a solve, by the code of the error that should follow.
import { tap } from './devices.mjs';

export const FAULTS = {
  'device-lost': (device) =>
    tap(
      device,
      'createCommandEncoder',
      onCall(5, () => device.destroy()),
    ),
  validation: (device) =>
    tap(
      device,
      'createCommandEncoder',
      onCall(5, (encoder) => encoder.popDebugGroup()),
    ),
  'out-of-memory': (device) => {
    // Drivers overcommit, so the error is planted in the scope that would catch it.
    const [push, pop] = [device.pushErrorScope.bind(device), device.popErrorScope.bind(device)];
    const open = [];
    device.pushErrorScope = (filter) => push(open[open.push(filter) - 1]);
    device.popErrorScope = () =>
      open.pop() === 'out-of-memory' ? pop().then(() => ({ message: 'no memory' })) : pop();
  },
};

function onCall(number, action) {
  let calls = 0;
  return (result) => ++calls === number && action(result);
}
