/** Finds a device, and tells software adapters from hardware. */
import { BackendError, messageOf } from '../base/errors.js';
import type { AdapterReport } from '../solver/backend.js';

async function browserGpu(): Promise<GPU> {
  if (typeof navigator !== 'undefined' && navigator.gpu) return navigator.gpu;
  throw new Error('this browser does not offer it (it needs a recent browser, and https or localhost)');
}

let findGpu = browserGpu;
let lacksGpu = (): boolean => false;
let shared: Promise<GPUDevice> | undefined;

/** Lets the Node entry supply Dawn, which the browser entry must not import. */
export function setGpuSource(source: () => Promise<GPU>, isInVain: () => boolean): void {
  [findGpu, lacksGpu] = [source, isInVain];
}

async function requestDevice(): Promise<GPUDevice> {
  const gpu = await findGpu();
  const adapter =
    (await gpu.requestAdapter({ powerPreference: 'high-performance' })) ??
    (await gpu.requestAdapter({ featureLevel: 'compatibility' }));
  if (!adapter) throw new Error('no adapter was found');
  const {
    maxBufferSize,
    maxStorageBufferBindingSize,
    maxStorageBuffersPerShaderStage,
    maxComputeInvocationsPerWorkgroup,
    maxComputeWorkgroupSizeX,
  } = adapter.limits;
  return adapter.requestDevice({
    requiredFeatures: (['subgroups', 'timestamp-query'] as const).filter((feature) => adapter.features.has(feature)),
    requiredLimits: {
      maxBufferSize,
      maxStorageBufferBindingSize,
      maxStorageBuffersPerShaderStage,
      maxComputeInvocationsPerWorkgroup,
      maxComputeWorkgroupSizeX,
    },
  });
}

/** One device serves every solve, so shaders compile once. A lost device is replaced on the next call. */
export function sharedDevice(): Promise<GPUDevice> {
  return (shared ??= requestDevice().then(
    (device) => {
      void device.lost.then(() => (shared = undefined));
      return device;
    },
    (error: unknown) => {
      shared = undefined;
      throw new BackendError('unavailable', `WebGPU is unavailable: ${messageOf(error)}`);
    },
  ));
}

/** For `auto`, which has no use for a software adapter. */
export async function sharedHardware(): Promise<GPUDevice> {
  if (!shared && lacksGpu()) throw new BackendError('unavailable', 'WebGPU is unavailable: this machine has no GPU');
  return sharedDevice();
}

export function describeDevice(device: GPUDevice): AdapterReport {
  const info: Partial<GPUAdapterInfo> = device.adapterInfo ?? {};
  const parts = [info.vendor, info.architecture, info.device, info.description].filter(Boolean);
  const name = parts.join(' ') || 'unnamed adapter';
  // llvmpipe does not call itself a fallback adapter.
  const software =
    info.isFallbackAdapter === true || /swiftshader|llvmpipe|lavapipe|softpipe|basic[ -]render|\bwarp\b/i.test(name);
  return { name, software };
}
