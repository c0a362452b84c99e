/** A frame that stays on the caller's device: a buffer of f32 values, or a texture. */
import { checkChoice, showShape } from '../../base/messages.js';
import { product } from '../../base/vectors.js';
import { ProblemError } from '../../index.js';
import type { Samples, View } from '../layout.js';
import type { OutlierRule } from '../noise/outliers.js';
import { NO_MARGINS, tilesOf, widened } from '../tiles.js';
import {
  isBuffer,
  isOnDevice,
  isTexture,
  type Cut,
  type Delivery,
  type Frame,
  type Image,
  type Layer,
  type Merging,
  type Piece,
  type Region,
  type ShapedBuffer,
  type Surface,
} from './frame.js';
import { Kernels, newBuffer, submit, USAGE, type Numbers } from './kernels.js';

/** For each format: its channels, and the mode of texels.wgsl. */
const FORMATS: Partial<Record<GPUTextureFormat, [channels: number, mode: number]>> = {
  rgba8unorm: [4, 1],
  'rgba8unorm-srgb': [4, 1],
  bgra8unorm: [4, 9],
  'bgra8unorm-srgb': [4, 9],
  rgba16float: [4, 2],
  rgba32float: [4, 4],
  r8unorm: [1, 1],
  r16float: [1, 2],
  r32float: [1, 4],
};
const TEXTURE_USAGE = { from: 1, to: 2, sampled: 4 };
const [ROW_BYTES, LARGEST_F32] = [256, 3e38];

export function shapeOf(image: Image, given: readonly number[] | undefined, field: string): number[] {
  if (isTexture(image)) {
    checkChoice(image.format, Object.keys(FORMATS), `${field}.format`);
    if (image.dimension !== '2d' || image.depthOrArrayLayers > 1 || image.sampleCount > 1)
      throw new ProblemError(field, 'a texture must be 2-D, with one layer and one sample');
    return [image.height, image.width, ...(FORMATS[image.format]![0] > 1 ? [4] : [])];
  }
  const shape = isBuffer(image) ? given : (image as ShapedBuffer).shape;
  if (Array.isArray(shape) && shape.length > 0 && shape.every((length) => Number.isInteger(length) && length > 0))
    return [...shape];
  throw new ProblemError('shape', 'a GPUBuffer needs one: a list of axis lengths');
}

function numbersOf({ view, tile, margins }: Region): Pick<Numbers, 'lists' | 'ramps'> {
  const colours = view.sides[3];
  const own = [
    tile.map(({ start }) => start),
    [...tile.map(({ length }) => length), colours],
    margins[0],
    [...widened(tile, margins), colours],
  ];
  return {
    lists: [view.sides, view.strides, ...own, [view.offset]],
    ramps: (['rise', 'fall', 'fade'] as const).map((key) => tile.map((span) => span[key])),
  };
}

export class DeviceFrame implements Frame {
  readonly axes?: string;
  private readonly kernels: Kernels;
  private readonly buffers = new Map<string, GPUBuffer>();
  private mask?: Uint8Array;

  constructor(
    readonly device: GPUDevice,
    readonly shape: number[],
    private readonly format: GPUTextureFormat | undefined,
    private readonly field: string,
  ) {
    if (this.format) this.axes = this.shape.length > 2 ? 'YXA' : 'YX';
    this.kernels = new Kernels(device);
  }

  private buffer(name: string, length = product(this.shape)): GPUBuffer {
    if (!this.buffers.has(name)) this.buffers.set(name, newBuffer(this.device, length));
    return this.buffers.get(name)!;
  }

  suits(image: Image, shape?: readonly number[]): boolean {
    return (
      isOnDevice(image) &&
      Object(image).format === this.format &&
      String(shapeOf(image, shape, this.field)) === String(this.shape)
    );
  }

  /** A texture's bytes pass through a buffer whose rows are padded. */
  private texels(): { rows: GPUTexelCopyBufferInfo; size: number[]; numbers: Omit<Numbers, 'count'> } {
    const [[height, width], [channels, mode]] = [this.shape, FORMATS[this.format!]!];
    const bytesPerRow = ROW_BYTES * Math.ceil((width * channels * (mode & 7)) / ROW_BYTES);
    return {
      rows: { buffer: this.buffer('texels', (height * bytesPerRow) / 4), bytesPerRow },
      size: [width, height],
      numbers: { mode, lists: [[width * channels, bytesPerRow / 4]] },
    };
  }

  private check(surface: GPUBuffer | GPUTexture, way: 'from' | 'to', field: string): void {
    const [kind, flag] = isTexture(surface) ? ['texture', TEXTURE_USAGE[way]] : ['buffer', USAGE[way]];
    if (!(surface.usage & flag))
      throw new ProblemError(field, `the ${kind} needs the usage ${way === 'from' ? 'COPY_SRC' : 'COPY_DST'}`);
    if (isTexture(surface)) return;
    if (surface.mapState !== 'unmapped') throw new ProblemError(field, 'the buffer must be unmapped');
    if (surface.size < 4 * product(this.shape))
      throw new ProblemError(
        field,
        `the buffer has ${surface.size} bytes, but f32 values of shape ${showShape(this.shape)} need ${4 * product(this.shape)}`,
      );
  }

  private copy(from: GPUBuffer, to: GPUBuffer): void {
    submit(this.device, (encoder) => encoder.copyBufferToBuffer(from, 0, to, 0, 4 * product(this.shape)));
  }

  take(image: Image, holes?: { mask: Uint8Array; views: View[] }): void {
    const [surface, input] = [
      isTexture(image) || isBuffer(image) ? image : (image as ShapedBuffer).data,
      this.buffer('input'),
    ];
    this.check(surface, 'from', this.field);
    if (isTexture(surface)) {
      const { rows, size, numbers } = this.texels();
      submit(this.device, (encoder) => encoder.copyTextureToBuffer({ texture: surface }, rows, size));
      this.kernels.run('unpack', [rows.buffer, input], { ...numbers, count: product(this.shape) });
    } else {
      this.copy(surface, input);
    }
    if (!holes) return;
    const mask = this.buffer('mask', Math.ceil(holes.mask.length / 4));
    if (holes.mask !== this.mask) {
      const bytes = new Uint8Array(mask.size);
      bytes.set((this.mask = holes.mask));
      this.device.queue.writeBuffer(mask, 0, bytes);
    }
    for (const view of holes.views) {
      const [tile] = tilesOf(view, [], Infinity);
      this.kernels.run('punch', [mask, input], {
        ...numbersOf({ view, tile, margins: NO_MARGINS }),
        count: product(view.shape),
      });
    }
  }

  async fetch(layer: 'input' | 'result'): Promise<{ samples: Samples; scale: number }> {
    const staging = this.device.createBuffer({ size: 4 * product(this.shape), usage: USAGE.read | USAGE.to });
    try {
      this.copy(this.buffer(layer), staging);
      await staging.mapAsync(USAGE.read);
      return { samples: new Float32Array(staging.getMappedRange().slice(0)), scale: 1 };
    } finally {
      staging.destroy();
    }
  }

  /** For a result that was made on the host. */
  put(values: Float64Array): void {
    this.device.queue.writeBuffer(this.buffer('result'), 0, new Float32Array(values));
  }

  begin(layer: Layer): void {
    this.copy(this.buffer('input'), this.buffer(layer));
  }

  sift(view: View, { least, ratio, low, high, isSalted }: OutlierRule): void {
    const { lists } = numbersOf({ view, tile: tilesOf(view, [], Infinity)[0], margins: NO_MARGINS });
    const numbers = {
      count: product(view.shape),
      mode: Number(isSalted),
      limits: [low, high],
      lists,
      ramps: [[...least, ratio]],
    };
    this.kernels.run('sift', [this.buffer('input'), this.buffer('sifted')], numbers);
  }

  crop(region: Region, { from, outside, keep }: Cut, into: Piece): void {
    const numbers = numbersOf(region);
    this.kernels.run('crop', [this.buffer(from), into as GPUBuffer], {
      ...numbers,
      count: product(numbers.lists[5]),
      mode: Number(outside === 'holes') + (keep ? 2 : 0),
      limits: keep?.map((limit) => Math.min(Math.max(limit, -LARGEST_F32), LARGEST_F32)),
    });
  }

  unbias(piece: Piece, length: number, sigma: number): void {
    this.kernels.run('unbias', [this.buffer('input'), piece as GPUBuffer], {
      count: length,
      limits: [sigma],
      lists: [],
    });
  }

  merge(region: Region, piece: Piece, { into, low, high, holesOnly }: Merging): void {
    const [numbers, mode] = [numbersOf(region), Number(holesOnly) + 2 * Number(into === 'preview')];
    const limits = [Math.max(low, -LARGEST_F32), Math.min(high, LARGEST_F32)];
    this.kernels.run('merge', [piece as GPUBuffer, this.buffer(into), this.buffer('input')], {
      ...numbers,
      count: product(numbers.lists[3]),
      mode,
      limits,
    });
  }

  checkOutput(output: Surface): void {
    const { format, shape } = this;
    const fits = format
      ? isTexture(output) && String(shapeOf(output, undefined, 'output')) === String(shape) && output.format === format
      : isBuffer(output);
    if (!fits)
      throw new ProblemError(
        'output',
        `must be a ${format ? `${format} texture of ${showShape(shape.slice(0, 2))} pixels` : 'GPUBuffer'}`,
      );
    this.check(output as GPUBuffer | GPUTexture, 'to', 'output');
  }

  deliver(layer: 'result' | 'preview', given?: Surface): Delivery {
    const { device, format } = this;
    const [values, data] = [this.buffer(layer), new Float64Array(0)];
    if (!format) {
      const output = (given as GPUBuffer | undefined) ?? newBuffer(device, product(this.shape));
      this.copy(values, output);
      return { data, output };
    }
    const { rows, size, numbers } = this.texels();
    const usage = TEXTURE_USAGE.from | TEXTURE_USAGE.to | TEXTURE_USAGE.sampled;
    const output = (given as GPUTexture | undefined) ?? device.createTexture({ size, format, usage });
    this.kernels.run('pack', [values, rows.buffer], { ...numbers, count: rows.buffer.size / 4 });
    submit(device, (encoder) => encoder.copyBufferToTexture(rows, { texture: output }, size));
    return { data, output };
  }

  destroy(): void {
    for (const buffer of this.buffers.values()) buffer.destroy();
    this.kernels.destroy();
  }
}
