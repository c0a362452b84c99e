import { create } from 'webgpu';

const gpu = create(process.env.DYKSTRA_DAWN_FLAGS?.split(' ') ?? []);

/** A device of its own, with default limits unless given others. Having no adapter is a failure, never a skip. */
export async function newDevice(requiredLimits) {
  const adapter = (await gpu.requestAdapter()) ?? (await gpu.requestAdapter({ featureLevel: 'compatibility' }));
  if (!adapter) throw new Error('no WebGPU adapter; run through `npm test` or `npm run with-adapter`');
  return adapter.requestDevice({
    requiredFeatures: adapter.features.has('subgroups') ? ['subgroups'] : [],
    // Compatibility mode would otherwise halve the widest workgroup.
    requiredLimits: {
      maxComputeInvocationsPerWorkgroup: 256,
      maxComputeWorkgroupSizeX: 256,
      ...requiredLimits?.(adapter.limits),
    },
  });
}

/** Makes the library take the device for hardware, and so use the kernels meant for it. */
export function posingAsHardware(device) {
  const value = { vendor: 'posing as hardware', isFallbackAdapter: false, subgroupMaxSize: 64 };
  return Object.defineProperty(device, 'adapterInfo', { value });
}

/** The values as f32, in a buffer that can be bound and copied both ways. */
export function bufferOf(device, values) {
  const buffer = device.createBuffer({ size: 4 * values.length, usage: 128 | 4 | 8 });
  device.queue.writeBuffer(buffer, 0, Float32Array.from(values));
  return buffer;
}

export async function contentsOf(device, buffer) {
  const [staging, encoder] = [device.createBuffer({ size: buffer.size, usage: 1 | 8 }), device.createCommandEncoder()];
  encoder.copyBufferToBuffer(buffer, 0, staging, 0, buffer.size);
  device.queue.submit([encoder.finish()]);
  await staging.mapAsync(1);
  return new Float32Array(staging.getMappedRange().slice(0));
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

export const texelBytes = ({ format }) =>
  ((format.startsWith('r') && format[1] !== 'g' ? 1 : 4) * /\d+/.exec(format)[0]) / 8;

/** Counts the work that a device is given. `matrixBytes` adds up the bound buffers of the given size. */
export function countWork(device, matrixSize) {
  const counts = {
    dispatches: 0,
    submissions: 0,
    readbacks: 0,
    bytesUp: 0,
    bytesDown: 0,
    created: 0,
    live: 0,
    bytes: 0,
    peakBytes: 0,
    matrixBytes: 0,
  };
  const matrixBytesOf = new WeakMap();
  const hold = (thing, size, live) => {
    counts.created++;
    counts.live += live;
    counts.peakBytes = Math.max(counts.peakBytes, (counts.bytes += size));
    tap(thing, 'destroy', () => {
      counts.live -= live;
      counts.bytes -= size;
      [live, size] = [0, 0];
    });
  };
  tap(device, 'createTexture', (texture) => hold(texture, texture.width * texture.height * texelBytes(texture), 0));
  tap(device, 'createBuffer', (buffer, { size }) => {
    hold(buffer, size, 1);
    tap(buffer, 'mapAsync', () => {
      counts.readbacks++;
      counts.bytesDown += size;
    });
  });
  tap(device.queue, 'writeBuffer', (_, __, ___, data, ____, size) => {
    counts.bytesUp += size === undefined ? data.byteLength : size * (data.BYTES_PER_ELEMENT ?? 1);
  });
  tap(device, 'createBindGroup', (group, { entries }) => {
    counts.created++;
    matrixBytesOf.set(
      group,
      entries.filter(({ resource }) => resource.buffer?.size === matrixSize).length * matrixSize || 0,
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

/** It is several times faster than SwiftShader, so the largest cases run there, and not in `npm test`. */
export const isOnLlvmpipe = process.env.DYKSTRA_ADAPTER === 'llvmpipe';

/** The tuning for hardware as one more case. SwiftShader meets it in test/hardware/kernels. */
export async function alsoAsHardware(name, ...rest) {
  if (!isOnLlvmpipe) return [];
  return [[name, { backend: 'webgpu', device: posingAsHardware(await newDevice()) }, ...rest]];
}
