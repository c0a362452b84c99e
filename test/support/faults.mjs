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

/** Makes the buffers that `fails` picks run out of memory: they are useless, and the scope that would catch it says so. */
export function failAllocations(device, fails) {
  const [push, pop, create] = ['pushErrorScope', 'popErrorScope', 'createBuffer'].map((name) =>
    device[name].bind(device),
  );
  const [open, failures] = [[], { count: 0 }];
  device.pushErrorScope = (filter) => (open.push({ filter }), push(filter));
  device.popErrorScope = () => {
    const { error } = open.pop();
    return pop().then((own) => error ?? own);
  };
  device.createBuffer = (descriptor) => {
    const buffer = create(descriptor);
    if (!fails(descriptor)) return buffer;
    failures.count++;
    open.findLast(({ filter }) => filter === 'out-of-memory').error = { message: 'no memory' };
    buffer.destroy();
    return buffer;
  };
  return failures;
}
