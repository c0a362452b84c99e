/** Owns a solve's buffers, so that all of them are destroyed together. */
import { BackendError } from '../base/errors.js';
import { COPY_DST, COPY_SRC, MAP_READ, STORAGE, UNIFORM } from '../problem/buffers.js';

const LARGEST_F32 = 3e38;
const UNIFORM_SLAB = 16384;

const mebibytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;

/** WGSL promises no infinities, so they become the largest f32. */
export function toF32(value: number): number {
  return Math.max(-LARGEST_F32, Math.min(value, LARGEST_F32));
}

export function scaledF32(values: ArrayLike<number>, factor: number): Float32Array {
  const scaled = new Float32Array(values.length);
  for (let i = 0; i < values.length; i++) scaled[i] = toF32(values[i] * factor);
  return scaled;
}

export function scaledF64(values: Float32Array, length: number, factor: number): Float64Array {
  const scaled = new Float64Array(length);
  for (let i = 0; i < length; i++) scaled[i] = values[i] * factor;
  return scaled;
}

/** A run of a buffer's values. They stand for themselves times `unit`. */
export interface Span {
  buffer: GPUBuffer;
  start: number;
  length: number;
  unit: number;
}

/** An array and its unit on the device. A length in its place leaves that much room. */
export type Contents = readonly [values: Float64Array | number, unit: number];

export class Buffers {
  private owned: GPUBuffer[] = [];
  private slab?: GPUBuffer;
  private slabUsed = 0;

  constructor(private readonly device: GPUDevice) {}

  get largestBinding(): number {
    return Math.min(this.device.limits.maxStorageBufferBindingSize, this.device.limits.maxBufferSize);
  }

  /** Zeroed, and padded with zeros to whole vec4s. */
  vector(length: number, alsoUniform = false): GPUBuffer {
    const size = Math.max(1, Math.ceil(length / 4)) * 16;
    if (size > this.largestBinding) {
      const need = `this problem needs a ${mebibytes(size)} buffer, but the device binds at most`;
      const advice = 'use the cpu backend, or a device requested with higher limits';
      throw new BackendError('limit', `${need} ${mebibytes(this.largestBinding)}; ${advice}`);
    }
    return this.create(size, STORAGE | COPY_SRC | COPY_DST | (alsoUniform ? UNIFORM : 0));
  }

  upload(data: Float32Array | Int32Array): GPUBuffer {
    const buffer = this.vector(data.length);
    this.write(buffer, data);
    return buffer;
  }

  /** Several arrays in one buffer, which spares bindings. */
  pack(...arrays: Contents[]): Span[] {
    const lengths = arrays.map(([values]) => (typeof values === 'number' ? values : values.length));
    const buffer = this.vector(lengths.reduce((a, b) => a + b));
    return arrays.map(([values, unit], k) => {
      const start = lengths.slice(0, k).reduce((a, b) => a + b, 0);
      if (typeof values !== 'number') this.write(buffer, scaledF32(values, 1 / unit), 4 * start);
      return { buffer, start, length: lengths[k], unit };
    });
  }

  write(buffer: GPUBuffer, data: Float32Array | Int32Array, byteOffset = 0): void {
    // Dawn refuses shared memory.
    const own =
      typeof SharedArrayBuffer !== 'undefined' && data.buffer instanceof SharedArrayBuffer ? data.slice() : data;
    this.device.queue.writeBuffer(buffer, byteOffset, own.buffer, own.byteOffset, own.byteLength);
  }

  /** Uniforms share buffers, as a problem with many constraints has thousands. */
  uniform(data: Float32Array): GPUBufferBinding {
    if (!this.slab || this.slabUsed >= UNIFORM_SLAB) {
      this.slab = this.create(UNIFORM_SLAB, UNIFORM | COPY_DST);
      this.slabUsed = 0;
    }
    const offset = this.slabUsed;
    this.slabUsed += this.device.limits.minUniformBufferOffsetAlignment;
    this.write(this.slab, data, offset);
    return { buffer: this.slab, offset, size: data.byteLength };
  }

  staging(size: number): GPUBuffer {
    return this.create(size, MAP_READ | COPY_DST);
  }

  /** Makes the buffers that `make` creates a group of their own, and returns what destroys them early. */
  scoped(make: () => void): () => void {
    const first = this.owned.length;
    this.slab = undefined;
    make();
    this.slab = undefined;
    const group = new Set(this.owned.slice(first));
    return () => {
      for (const buffer of group) buffer.destroy();
      this.owned = this.owned.filter((buffer) => !group.has(buffer));
    };
  }

  destroy(): void {
    for (const buffer of this.owned.splice(0)) buffer.destroy();
  }

  private create(size: number, usage: number): GPUBuffer {
    const buffer = this.device.createBuffer({ size, usage });
    this.owned.push(buffer);
    return buffer;
  }
}
