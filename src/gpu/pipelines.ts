/** Compiles shaders once per device. Layouts are read from the WGSL, so the host binds by name. */

export type Uniforms = Record<string, number | readonly number[]>;

export interface Declaration {
  name: string;
  binding: number;
  type: GPUBufferBindingType;
  /** Members of a uniform's struct. */
  members: { name: string; type: string }[];
}

export interface Kernel {
  declarations: Declaration[];
  layout: GPUBindGroupLayout;
  compiled: Promise<void>;
  /** Set once `compiled` resolves. */
  pipeline?: GPUComputePipeline;
}

const COMPUTE_STAGE = 4;
const caches = new WeakMap<GPUDevice, Map<string, Kernel>>();

function declarationsOf(source: string): Declaration[] {
  const code = source.replace(/\/\/.*/g, '');
  // A variable that is never used would still count against the device's few storage bindings.
  const isUsed = ([, , , name]: string[]): boolean => code.split(new RegExp(`\\b${name}\\b`), 3).length > 2;
  return [...code.matchAll(/@binding\((\d+)\) var<([\w, ]+)> (\w+): (\w+)/g)]
    .filter(isUsed)
    .map(([, binding, space, name, struct]) => {
      const type = space === 'uniform' ? space : space.endsWith('write') ? 'storage' : 'read-only-storage';
      const body = new RegExp(`struct ${struct} \\{([^}]*)`).exec(code)?.[1] ?? '';
      const members = [...body.matchAll(/(\w+): (\w+)/g)].map((member) => ({ name: member[1], type: member[2] }));
      return { name, binding: Number(binding), type, members };
    });
}

/** Lays out scalars and four-vectors by WGSL's alignment rules. */
export function packUniforms({ name, members }: Declaration, values: Uniforms): Float32Array {
  const floats = new Float32Array(4 * members.length);
  const integers = new Int32Array(floats.buffer);
  let at = 0;
  for (const member of members) {
    const value = values[member.name];
    if (value === undefined) throw new Error(`no value for ${name}.${member.name}`);
    const width = member.type.startsWith('vec4') ? 4 : 1;
    at = Math.ceil(at / width) * width;
    (member.type.includes('f') ? floats : integers).set([value].flat(), at);
    at += width;
  }
  return floats.subarray(0, Math.ceil(at / 4) * 4);
}

export function kernelFor(device: GPUDevice, code: string): Kernel {
  const cache = caches.get(device) ?? new Map<string, Kernel>();
  caches.set(device, cache);
  const known = cache.get(code);
  if (known) return known;
  const declarations = declarationsOf(code);
  const layout = device.createBindGroupLayout({
    entries: declarations.map(({ binding, type }) => ({ binding, visibility: COMPUTE_STAGE, buffer: { type } })),
  });
  const descriptor = {
    layout: device.createPipelineLayout({ bindGroupLayouts: [layout] }),
    compute: { module: device.createShaderModule({ code }), entryPoint: 'main' },
  };
  const compiled: Promise<void> = device
    .createComputePipelineAsync(descriptor)
    .then((pipeline) => void (kernel.pipeline = pipeline));
  const kernel: Kernel = { declarations, layout, compiled };
  compiled.catch(() => cache.delete(code));
  cache.set(code, kernel);
  return kernel;
}
