/** Denoises the frames of a video with one restorer. On WebGPU a frame stays on the device from arrival to display. */
import { createRestorer, type FrameOptions, type Restored } from 'dykstra-webgpu/imaging';
import type { TaskContext } from './protocol.js';

export interface FrameRequest {
  frame: ImageBitmap;
  strength: number;
  onGpu: boolean;
  estimate: boolean;
}

interface Screen {
  restore(frame: ImageBitmap, options: FrameOptions): Promise<Restored>;
  canvas: OffscreenCanvas;
  destroy(): void;
}

function onCpu(width: number, height: number): Screen {
  const [canvas, restorer] = [new OffscreenCanvas(width, height), createRestorer('removeNoise', { backend: 'cpu' })];
  const pen = canvas.getContext('2d', { willReadFrequently: true })!;
  return {
    canvas,
    async restore(frame, options) {
      pen.drawImage(frame, 0, 0);
      const pixels = pen.getImageData(0, 0, width, height);
      const result = await restorer.restore(pixels, { ...options, output: pixels });
      pen.putImageData(pixels, 0, 0);
      return result;
    },
    destroy: () => restorer.destroy(),
  };
}

async function onDevice(width: number, height: number): Promise<Screen> {
  const device = await (await navigator.gpu.requestAdapter())!.requestDevice();
  const [canvas, size, format] = [new OffscreenCanvas(width, height), [width, height], 'rgba8unorm' as const];
  const usage = GPUTextureUsage.COPY_SRC | GPUTextureUsage.COPY_DST | GPUTextureUsage.RENDER_ATTACHMENT;
  const [context, texture] = [canvas.getContext('webgpu')!, device.createTexture({ size, format, usage })];
  context.configure({ device, format, usage });
  const restorer = createRestorer('removeNoise', { device, output: texture });
  return {
    canvas,
    async restore(frame, options) {
      device.queue.copyExternalImageToTexture({ source: frame }, { texture }, size);
      const result = await restorer.restore(texture, options);
      const encoder = device.createCommandEncoder();
      encoder.copyTextureToTexture({ texture }, { texture: context.getCurrentTexture() }, size);
      device.queue.submit([encoder.finish()]);
      return result;
    },
    destroy: () => device.destroy(),
  };
}

let open: { key: string; screen: Screen } | undefined;

export async function denoiseFrame(
  { frame, strength, onGpu, estimate }: FrameRequest,
  { signal }: TaskContext,
): Promise<{ frame: ImageBitmap; report: Restored['report'] }> {
  const key = `${frame.width} ${frame.height} ${onGpu}`;
  try {
    if (open?.key !== key) {
      open?.screen.destroy();
      open = undefined;
      open = { key, screen: await (onGpu ? onDevice : onCpu)(frame.width, frame.height) };
    }
    const { report } = await open.screen.restore(frame, { strength, estimate, signal });
    return { frame: open.screen.canvas.transferToImageBitmap(), report };
  } finally {
    frame.close();
  }
}
