/** Opens the GPU backend, once the device and the caller's shaders have passed their tests. */
import type { Model } from '../problem/model.js';
import { GpuBackend } from './backend.js';
import { checkCustomShaders } from './custom-check.js';
import { checkDevice } from './self-check.js';

export async function openChecked(model: Model, device: GPUDevice): Promise<GpuBackend> {
  await checkDevice(device);
  await checkCustomShaders(model, device);
  return GpuBackend.open(model, device);
}
