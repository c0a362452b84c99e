// A job's host time, which no GPU can shorten: its readbacks are recorded once, and then served by a device that does nothing.
import { tap } from './devices.mjs';

/** The list fills with the bytes of each readback, in the order that they were read. */
export function recordReadbacks(device) {
  const tape = [];
  tap(device, 'createBuffer', (buffer) => tap(buffer, 'getMappedRange', (range) => tape.push(range.slice(0))));
  return tape;
}

const doing = (...methods) => Object.fromEntries(methods.map((name) => [name, () => {}]));

/** Poses as `model`. `play(tape)` sets what its readbacks return. */
export function idleDevice({ limits, features, adapterInfo }) {
  let tape = [];
  const pass = doing('setPipeline', 'setBindGroup', 'dispatchWorkgroups', 'end');
  const encoder = {
    ...doing(
      'copyBufferToBuffer',
      'copyTextureToBuffer',
      'copyBufferToTexture',
      'copyTextureToTexture',
      'clearBuffer',
      'finish',
    ),
    beginComputePass: () => pass,
  };
  const makers = ['BindGroup', 'BindGroupLayout', 'PipelineLayout', 'ShaderModule', 'ComputePipeline'];
  return {
    ...doing('pushErrorScope', 'addEventListener', 'removeEventListener'),
    ...Object.fromEntries(makers.map((kind) => [`create${kind}`, () => ({})])),
    limits,
    features,
    adapterInfo,
    lost: new Promise(() => {}),
    queue: { ...doing('submit', 'writeBuffer', 'writeTexture'), onSubmittedWorkDone: async () => {} },
    popErrorScope: async () => null,
    createComputePipelineAsync: async () => ({}),
    createCommandEncoder: () => encoder,
    createTexture: ({ size: [width, height], ...rest }) => ({
      ...doing('createView', 'destroy'),
      ...rest,
      width,
      height,
    }),
    createBuffer: ({ size, usage }) => ({
      ...doing('unmap', 'destroy'),
      size,
      usage,
      mapState: 'unmapped',
      mapAsync: async () => {},
      getMappedRange() {
        if (tape[0]?.byteLength !== size) throw new Error('the replay has left its recording');
        return tape.shift();
      },
    }),
    play: (recorded) => void (tape = [...recorded]),
  };
}
