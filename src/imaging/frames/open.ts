import { ProblemError } from '../../index.js';
import { isOnDevice, type Frame, type Image } from './frame.js';
import { HostFrame } from './host.js';

export interface FrameOptions {
  device?: GPUDevice;
  backend?: string;
  shape?: readonly number[];
}

export async function openFrame(image: Image, { device, backend, shape }: FrameOptions, field: string): Promise<Frame> {
  if (!isOnDevice(image)) return new HostFrame(image, field);
  if (!device) throw new ProblemError('device', 'is needed for a GPUBuffer or a GPUTexture: the one that made it');
  if (backend === 'cpu') throw new ProblemError('backend', 'cpu cannot reach a GPUBuffer or a GPUTexture');
  const { DeviceFrame, shapeOf } = await import('./device.js');
  return new DeviceFrame(device, shapeOf(image, shape, field), Object(image).format, field);
}
