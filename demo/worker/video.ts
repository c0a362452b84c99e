/** Denoises the frames of a video with one restorer. On WebGPU a frame stays on the device from arrival to display. */
import { createRestorer, type Restored, type Restorer } from 'dykstra-webgpu/imaging';
import type { TaskContext } from './protocol.js';

export interface FrameRequest {
  frame: ImageBitmap;
  strength: number;
  onGpu: boolean;
  temporal: boolean;
}

interface Screen {
  canvas: OffscreenCanvas;
  restorer: Restorer;
  device?: GPUDevice;
}

async function openScreen(onGpu: boolean, temporal: boolean): Promise<Screen> {
  const [canvas, options] = [new OffscreenCanvas(1, 1), { live: true, temporal }];
  if (!onGpu)
    return {
      canvas,
      restorer: createRestorer('removeNoise', { ...options, backend: 'cpu', output: canvas.getContext('2d')! }),
    };
  const device = await (await navigator.gpu.requestAdapter())!.requestDevice();
  const output = canvas.getContext('webgpu')!;
  output.configure({ device, format: navigator.gpu.getPreferredCanvasFormat() });
  return { canvas, device, restorer: createRestorer('removeNoise', { ...options, output }) };
}

let open: (Screen & { key: string }) | undefined;

function close(): void {
  open?.restorer.destroy();
  open?.device?.destroy();
  open = undefined;
}

export async function denoiseFrame(
  { frame, strength, onGpu, temporal }: FrameRequest,
  { signal }: TaskContext,
): Promise<{ frame: ImageBitmap; report: Restored['report'] }> {
  const key = `${onGpu} ${temporal}`;
  try {
    if (open?.key !== key) close();
    const { restorer, canvas } = (open ??= { key, ...(await openScreen(onGpu, temporal)) });
    const { report } = await restorer.restore(frame, { strength, signal });
    return { frame: canvas.transferToImageBitmap(), report };
  } catch (error) {
    // A lost device is replaced with the next frame.
    close();
    throw error;
  } finally {
    frame.close();
  }
}
