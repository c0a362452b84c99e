import { create } from 'webgpu';

const gpu = create(process.env.DYKSTRA_DAWN_FLAGS?.split(' ') ?? []);

/** A device of its own, with default limits unless given others. Having no adapter is a failure, never a skip. */
export async function newDevice(requiredLimits) {
  const adapter = (await gpu.requestAdapter()) ?? (await gpu.requestAdapter({ featureLevel: 'compatibility' }));
  if (!adapter) throw new Error('no WebGPU adapter; run through `npm test` or `npm run with-adapter`');
  return adapter.requestDevice({
    requiredFeatures: adapter.features.has('subgroups') ? ['subgroups'] : [],
    requiredLimits: requiredLimits?.(adapter.limits),
  });
}

/** Makes the library take the device for hardware, and so use the kernels meant for it. */
export function posingAsHardware(device) {
  const value = { vendor: 'posing as hardware', isFallbackAdapter: false, subgroupMaxSize: 64 };
  return Object.defineProperty(device, 'adapterInfo', { value });
}

/** Calls `after(result, ...args)` whenever the method is called. */
export function tap(object, method, after) {
  const original = object[method].bind(object);
  object[method] = (...args) => {
    const result = original(...args);
    after(result, ...args);
    return result;
  };
}

/** Counts the work that a device is given. `matrixBytes` adds up the bound buffers of the given size. */
export function countWork(device, matrixSize) {
  const counts = {
    dispatches: 0,
    submissions: 0,
    readbacks: 0,
    created: 0,
    live: 0,
    bytes: 0,
    peakBytes: 0,
    matrixBytes: 0,
  };
  const matrixBytesOf = new WeakMap();
  tap(device, 'createBuffer', (buffer, { size }) => {
    counts.created++;
    counts.live++;
    counts.peakBytes = Math.max(counts.peakBytes, (counts.bytes += size));
    tap(buffer, 'destroy', () => {
      counts.live--;
      counts.bytes -= size;
    });
    tap(buffer, 'mapAsync', () => counts.readbacks++);
  });
  tap(device, 'createBindGroup', (group, { entries }) => {
    counts.created++;
    matrixBytesOf.set(
      group,
      entries.filter(({ resource }) => resource.buffer.size === matrixSize).length * matrixSize || 0,
    );
  });
  for (const method of ['createComputePipeline', 'createComputePipelineAsync'])
    tap(device, method, () => counts.created++);
  tap(device, 'createCommandEncoder', (encoder) => {
    tap(encoder, 'finish', () => counts.submissions++);
    tap(encoder, 'beginComputePass', (pass) => {
      tap(pass, 'setBindGroup', (_, __, group) => (counts.matrixBytes += matrixBytesOf.get(group)));
      tap(pass, 'dispatchWorkgroups', () => counts.dispatches++);
    });
  });
  return counts;
}
