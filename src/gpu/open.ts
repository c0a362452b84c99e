/** Opens the GPU backend, once the device and the caller's shaders have passed their tests. */
import type { Model } from '../problem/model.js';
import { GpuBackend } from './backend.js';
import { checkCustomShaders } from './custom-check.js';
import { checkKernels } from './self-check.js';
import { tuningFor } from './tuning.js';

export async function openChecked(model: Model, device: GPUDevice, isPlain: boolean): Promise<GpuBackend> {
  await checkCustomShaders(model, device);
  const backend = await GpuBackend.open(model, device, { ...tuningFor(device), ...(isPlain && { variants: 'never' }) });
  try {
    await checkKernels(device, backend.families);
    backend.beforeHolding = () => checkKernels(device, new Set(['chain']));
    return backend;
  } catch (error) {
    backend.destroy();
    throw error;
  }
}
