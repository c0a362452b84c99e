/** Runs the small shaders that cut, merge and convert frames on the caller's device. A repeated call creates nothing. */
import common from '../../../shaders/frames/common.wgsl?raw';
import outliers from '../../../shaders/frames/outliers.wgsl?raw';
import rician from '../../../shaders/frames/rician.wgsl?raw';
import texels from '../../../shaders/frames/texels.wgsl?raw';
import tiles from '../../../shaders/frames/tiles.wgsl?raw';
import { BackendError } from '../../index.js';
import { WINGS } from '../noise/outliers.js';

// Spelt out because Node has no GPUBufferUsage global.
export const USAGE = { read: 1, from: 4, to: 8, uniform: 64, storage: 128 };
const [COMPUTE_STAGE, WORKGROUP, MOST_GROUPS, NUMBER_WORDS] = [4, 64, 32768, 44];
const SOURCES = {
  crop: tiles,
  merge: tiles,
  punch: tiles,
  sift: `${tiles}${outliers}\nconst WINGS = ${WINGS};`,
  unbias: rician,
  pack: texels,
  unpack: texels,
};

export interface Numbers {
  count: number;
  mode?: number;
  limits?: number[];
  lists: number[][];
  ramps?: number[][];
}

const pipelines = new WeakMap<GPUDevice, Map<string, [GPUComputePipeline, GPUBindGroupLayout]>>();

function pipelineFor(device: GPUDevice, name: keyof typeof SOURCES): [GPUComputePipeline, GPUBindGroupLayout] {
  const known = pipelines.get(device) ?? new Map();
  pipelines.set(device, known);
  if (!known.has(name)) {
    const types = ['uniform', 'read-only-storage', 'read-only-storage', 'storage'] as const;
    const layout = device.createBindGroupLayout({
      entries: types.map((type, binding) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } })),
    });
    const module = device.createShaderModule({ code: common.replace('visit(', `${name}(`) + SOURCES[name] });
    const compute = { module, entryPoint: 'main' };
    known.set(name, [
      device.createComputePipeline({ layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }), compute }),
      layout,
    ]);
  }
  return known.get(name);
}

/** Room for f32 values that can be bound and copied both ways. */
export function newBuffer(device: GPUDevice, length: number): GPUBuffer {
  const [size, most] = [4 * length, Math.min(device.limits.maxStorageBufferBindingSize, device.limits.maxBufferSize)];
  if (size > most)
    throw new BackendError(
      'limit',
      `the picture needs a buffer of ${size} bytes, but the device binds at most ${most}; pass it as an array or an ImageData`,
    );
  return device.createBuffer({ size, usage: USAGE.storage | USAGE.from | USAGE.to });
}

export function submit(device: GPUDevice, encode: (encoder: GPUCommandEncoder) => void): void {
  const encoder = device.createCommandEncoder();
  encode(encoder);
  device.queue.submit([encoder.finish()]);
}

export class Kernels {
  private readonly numbers: GPUBuffer;
  private readonly groups: { name: string; buffers: GPUBuffer[]; group: GPUBindGroup }[] = [];

  constructor(private readonly device: GPUDevice) {
    this.numbers = device.createBuffer({ size: 4 * NUMBER_WORDS, usage: USAGE.uniform | USAGE.to });
  }

  run(
    name: keyof typeof SOURCES,
    [source, output, other = source]: GPUBuffer[],
    { count, mode = 0, limits = [], lists, ramps = [] }: Numbers,
  ): void {
    const { device, groups } = this;
    const words = new Int32Array(NUMBER_WORDS);
    const floats = new Float32Array(words.buffer);
    words.set([count, mode]);
    floats.set(limits, 2);
    lists.forEach((list, k) => words.set(list, 4 + 4 * k));
    ramps.forEach((ramp, k) => floats.set(ramp, 32 + 4 * k));
    device.queue.writeBuffer(this.numbers, 0, words);

    const [[pipeline, layout], buffers] = [pipelineFor(device, name), [this.numbers, source, other, output]];
    let found = groups.find((each) => each.name === name && each.buffers.every((buffer, k) => buffer === buffers[k]));
    if (!found) {
      const entries = buffers.map((buffer, binding) => ({ binding, resource: { buffer } }));
      groups.push((found = { name, buffers, group: device.createBindGroup({ layout, entries }) }));
    }
    const needed = Math.ceil(count / WORKGROUP);
    submit(device, (encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, found.group);
      pass.dispatchWorkgroups(Math.min(needed, MOST_GROUPS), Math.ceil(needed / MOST_GROUPS));
      pass.end();
    });
  }

  destroy(): void {
    this.numbers.destroy();
  }
}
