import type { Frame } from './frame.js';
import type { Gpu } from './gpu.js';
import { HostFrame } from './host.js';
import type { Snapshot } from './snapshot.js';

/** The shaders load only when they are used. */
export async function openGpu(device: GPUDevice): Promise<Gpu> {
  const [{ Gpu }, { checkFrames }] = await Promise.all([import('./gpu.js'), import('./self-check.js')]);
  await checkFrames(device);
  return new Gpu(device);
}

/** A snapshot that lies on a device needs `gpu`. */
export async function openFrame(snapshot: Snapshot, gpu?: Gpu): Promise<Frame> {
  return snapshot.device ? new (await import('./device.js')).DeviceFrame(gpu!, snapshot) : new HostFrame();
}
