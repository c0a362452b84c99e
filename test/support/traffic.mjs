// The bytes that each dispatch moves, worked out from what the device is given and from nothing that the library claims.
// A buffer counts once if the shader can read it and once if it can write it, whole, so the figure is an upper bound.
import { tap, texelBytes } from './devices.mjs';

/** A dispatch of fewer workgroups leaves a large GPU idle. */
const FULL_GROUPS = 128;

function endOfBlock(code, open) {
  for (let at = open, depth = 0; ; at++) {
    depth += (code[at] === '{') - (code[at] === '}');
    if (depth === 0) return at + 1;
  }
}

/** The functions that `main` reaches, without the branches that its uniforms rule out. */
function liveCode(code, valueOf) {
  for (const { 0: test, 1: name, 2: wanted, index } of [
    ...code.matchAll(/if \((\w+\.\w+) == (\d+)u\) \{/g),
  ].reverse()) {
    const value = valueOf(name);
    if (value !== undefined && value !== Number(wanted))
      code = code.slice(0, index) + code.slice(endOfBlock(code, index + test.length - 1));
  }
  const bodies = new Map(
    [...code.matchAll(/\bfn (\w+)[^{]*\{/g)].map(({ 0: head, 1: name, index }) => [
      name,
      code.slice(index + head.length, endOfBlock(code, index + head.length - 1)),
    ]),
  );
  const reached = new Set(['main']);
  for (const name of reached)
    for (const [, called] of bodies.get(name).matchAll(/(\w+)\(/g)) if (bodies.has(called)) reached.add(called);
  return [...reached].map((name) => bodies.get(name)).join();
}

/** 1 for reading or writing, and 2 for both. */
function passesOver(name, code) {
  const count = (pattern) => code.match(new RegExp(`(?<![.\\w])${name}${pattern}`, 'g'))?.length ?? 0;
  const [uses, stores, updates] = [count('\\['), count('\\[[^;{=]*\\] = '), count('\\[[^;{=]*\\] [-+*]= ')];
  const isAtomic = new RegExp(`atomic(Xor|Store)\\(&${name}\\[`).test(code);
  return Number(uses > stores) + Number(stores + updates > 0 || isAtomic);
}

/** Whole-number members of the bound uniforms, as `variable.member`. */
function uniformsOf(code, resourceAt, written) {
  const values = new Map();
  for (const [, binding, name, struct] of code.matchAll(/@binding\((\d+)\) var<uniform> (\w+): (\w+)/g)) {
    const { buffer, offset } = resourceAt(binding) ?? {};
    const words = offset === undefined ? undefined : written.get(buffer)?.get(offset);
    let at = 0;
    for (const [, member, type] of new RegExp(`struct ${struct} \\{([^}]*)`)
      .exec(code)?.[1]
      .matchAll(/(\w+): (\w+)/g) ?? []) {
      const width = type.startsWith('vec4') ? 4 : 1;
      at = Math.ceil(at / width) * width + width;
      if (words && type === 'u32') values.set(`${name}.${member}`, words[at - 1]);
    }
  }
  return values;
}

/** `bytes` includes copies. `narrowBytes` is the part in dispatches that do not fill a GPU, and `sweeps` counts their openings. Set `runs` to choose, by their code, the kernels that are not only counted. */
export function countTraffic(device) {
  const counts = { dispatches: 0, sweeps: 0, bytes: 0, narrowBytes: 0 };
  const [codeOf, written, groups] = [new WeakMap(), new WeakMap(), new WeakMap()];
  tap(device, 'createShaderModule', (module, { code }) => codeOf.set(module, code.replace(/\/\/.*/g, '')));
  tap(device, 'createComputePipeline', (pipeline, { compute }) => codeOf.set(pipeline, codeOf.get(compute.module)));
  tap(device, 'createComputePipelineAsync', (made, { compute }) =>
    made.then((pipeline) => codeOf.set(pipeline, codeOf.get(compute.module))),
  );
  tap(device, 'createBindGroup', (group, { entries }) => groups.set(group, { entries }));
  tap(device.queue, 'writeBuffer', (_, buffer, offset, data, start, size) => {
    if (size > 256 || !(data instanceof ArrayBuffer)) return;
    written.set(
      buffer,
      (written.get(buffer) ?? new Map()).set(offset, new Uint32Array(data.slice(start, start + size))),
    );
  });

  function bytesOf(code, entries) {
    const resourceAt = (binding) => entries.find((entry) => entry.binding === Number(binding))?.resource;
    const uniforms = uniformsOf(code, resourceAt, written);
    // Work that was cut into several dispatches is counted with the first.
    if (
      [...uniforms].some(
        ([name, value]) => /^(range|blocks|tiles|leg|grid)\.first$|^geometry\.firstGroup$/.test(name) && value > 0,
      )
    )
      return 0;
    const live = liveCode(code, (name) => uniforms.get(name));
    const storage = [...code.matchAll(/@binding\((\d+)\) var<storage[\w, ]*> (\w+)/g)];
    return storage.reduce(
      (sum, [, binding, name]) => sum + passesOver(name, live) * (resourceAt(binding)?.buffer.size ?? 0),
      0,
    );
  }

  tap(device, 'createCommandEncoder', (encoder) => {
    tap(encoder, 'copyBufferToBuffer', (...args) => (counts.bytes += 2 * args.at(-1)));
    for (const name of ['copyTextureToTexture', 'copyTextureToBuffer', 'copyBufferToTexture'])
      tap(
        encoder,
        name,
        (_, from, to, [width, height]) => (counts.bytes += 2 * width * height * texelBytes(from.texture ?? to.texture)),
      );
    tap(encoder, 'clearBuffer', (_, { size }) => (counts.bytes += size));
    tap(encoder, 'beginComputePass', (pass) => {
      let code, group;
      tap(pass, 'setPipeline', (_, pipeline) => (code = codeOf.get(pipeline)));
      tap(pass, 'setBindGroup', (_, __, bound) => (group = groups.get(bound)));
      const dispatch = pass.dispatchWorkgroups.bind(pass);
      pass.dispatchWorkgroups = (...sizes) => counts.runs?.(code) !== false && dispatch(...sizes);
      tap(pass, 'dispatchWorkgroups', (_, x, y = 1) => {
        group.bytes ??= bytesOf(code, group.entries);
        counts.dispatches++;
        counts.sweeps += Number(code.includes('plan.accelerate'));
        counts.bytes += group.bytes;
        if (x * y < FULL_GROUPS) counts.narrowBytes += group.bytes;
      });
    });
  });
  return counts;
}
