/** Copies an image at the moment of the call, so that the caller may refill, close or destroy it at once. */
import { product } from '../../base/vectors.js';
import { FaultWatcher } from '../../gpu/faults.js';
import { BackendError, ProblemError } from '../../index.js';
import { readShaped } from '../arrays.js';
import type { Picture } from '../arrays.js';
import type { Samples } from '../layout.js';
import {
  isBuffer,
  isDrawable,
  isGpuCanvas,
  isOnDevice,
  isPen,
  isPixels,
  isTexture,
  readPixels,
  sizeOf,
} from './kinds.js';
import type { Drawable, Image, Output, Pixels, ShapedBuffer } from './kinds.js';
import { checkUsage, copySurface, createSurface, shapeOf, TEXTURE } from './texels.js';

export interface Snapshot {
  /** Equal for images that one frame's memory serves. */
  kind: string;
  shape: number[];
  /** Where the kind of image settles them. */
  axes?: string;
  image: Pixels | (Omit<Picture, 'data'> & { data: Samples }) | GPUTexture | GPUBuffer;
  /** Set where it lies on a device. */
  device?: GPUDevice;
  /** Rejects if the device failed to make the copy. */
  copied?: Promise<void>;
}

export interface SnapshotOptions {
  device?: GPUDevice;
  backend?: string;
  shape?: readonly number[];
  output?: Output;
  /** False leaves an array where it is. */
  copy?: boolean;
}

function ofPixels(pixels: Pixels, field: string): Snapshot {
  const [{ data, shape }, { width, height, colorSpace }] = [readPixels(pixels, field), pixels];
  return { kind: `pixels ${shape}`, shape, axes: 'YXA', image: { data: data.slice(), width, height, colorSpace } };
}

function checkBindable(shape: number[], { limits }: GPUDevice): void {
  const [size, most] = [4 * product(shape), Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize)];
  if (size > most)
    throw new BackendError(
      'limit',
      `the picture has ${size} bytes, but the device binds at most ${most}; pass it as a texture, an array or an ImageData`,
    );
}

/** Those on a device are used again once they are given back, so a steady loop creates nothing. */
export class Snapshots {
  private spares: Snapshot[] = [];
  private pen?: OffscreenCanvasRenderingContext2D;

  constructor(private readonly field: string) {}

  take(image: Image, options: SnapshotOptions): Snapshot {
    const [{ field }, { output, backend }] = [this, options];
    const canvas = isGpuCanvas(output) ? output.getConfiguration?.() : undefined;
    if (canvas === null) throw new ProblemError('output', "configure the canvas's context first");
    const device = options.device ?? canvas?.device;
    if (isDrawable(image) && (!device || backend === 'cpu' || isPen(output) || isPixels(output)))
      return ofPixels(this.draw(image, output), field);
    if (isPixels(image)) return ofPixels(image, field);
    if (!isDrawable(image) && !isOnDevice(image)) {
      const { data, shape } = readShaped(image, field);
      const own = { data: options.copy === false ? data : data.slice(), shape, origin: Object(image).origin };
      return { kind: `array ${shape}`, shape, image: own };
    }
    if (!device) throw new ProblemError('device', 'is needed for a GPUBuffer or a GPUTexture: the one that made it');
    if (backend === 'cpu') throw new ProblemError('backend', 'cpu cannot reach a GPUBuffer or a GPUTexture');
    if (isDrawable(image)) {
      const [width, height] = sizeOf(image, field);
      return this.onDevice(device, [height, width, 4], 'rgba8unorm', TEXTURE.drawn, (texture) =>
        device.queue.copyExternalImageToTexture(
          { source: image },
          { texture: texture as GPUTexture, colorSpace: canvas?.colorSpace },
          [width, height],
        ),
      );
    }
    const [shape, surface] = [
      shapeOf(image, options.shape, field),
      isTexture(image) || isBuffer(image) ? image : (image as ShapedBuffer).data,
    ];
    checkUsage(surface, shape, 'from', field);
    if (isBuffer(surface)) checkBindable(shape, device);
    return this.onDevice(device, shape, Object(surface).format, 0, (own) => {
      const encoder = device.createCommandEncoder();
      copySurface(encoder, surface, own, shape);
      device.queue.submit([encoder.finish()]);
    });
  }

  private draw(image: Drawable, output?: Output): Pixels {
    const [width, height] = sizeOf(image, this.field);
    const colorSpace = isPen(output) ? output.getContextAttributes?.().colorSpace : Object(output).colorSpace;
    if (this.pen?.canvas.width !== width || this.pen.canvas.height !== height)
      this.pen = new OffscreenCanvas(width, height).getContext('2d', { colorSpace, willReadFrequently: true })!;
    this.pen.globalCompositeOperation = 'copy';
    this.pen.drawImage(image, 0, 0, width, height);
    return this.pen.getImageData(0, 0, width, height);
  }

  private onDevice(
    device: GPUDevice,
    shape: number[],
    format: GPUTextureFormat | undefined,
    usage: number,
    fill: (own: GPUTexture | GPUBuffer) => void,
  ): Snapshot {
    const [kind, faults] = [`${format} ${usage} ${shape}`, new FaultWatcher(device)];
    if (this.spares.some((spare) => spare.kind !== kind || spare.device !== device)) this.destroy();
    let image = this.spares.pop()?.image as GPUTexture | GPUBuffer | undefined;
    const copy = async (): Promise<void> => {
      faults.capture(() => fill((image ??= createSurface(device, shape, format, usage))));
      await faults.wait(Promise.resolve());
    };
    const copied = copy().finally(() => faults.close());
    // It is awaited in its turn; until then a failure must not count as unhandled.
    copied.catch(() => image?.destroy());
    return { kind, shape, axes: format && (shape.length > 2 ? 'YXA' : 'YX'), image: image!, device, copied };
  }

  /** Everything that reads it must have been submitted. */
  async giveBack(snapshot: Snapshot): Promise<void> {
    await snapshot.copied?.then(
      () => this.spares.push(snapshot),
      () => {},
    );
  }

  destroy(): void {
    for (const { image } of this.spares.splice(0)) (image as GPUTexture | GPUBuffer).destroy();
  }
}
