// From WGSL to AMD's RDNA2 machine code: Dawn's SPIR-V, and then Mesa's RADV.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { modules, swiftShaderEnvironment } from '../../support/swiftshader.mjs';

const DRIVER = '/usr/share/vulkan/icd.d/radeon_icd.x86_64.json';
/** A laptop's integrated GPU. */
const CHIP = 'rembrandt';
export const NEEDS = 'gcc, and the Debian packages mesa-vulkan-drivers, libvulkan-dev and spirv-tools';

const PRINT_SPIRV = `const { readFileSync } = await import('node:fs');
const gpu = (await import('webgpu')).create(['backend=vulkan', 'enable-dawn-features=dump_shaders,disable_symbol_renaming']);
const device = await (await gpu.requestAdapter()).requestDevice();
const module = device.createShaderModule({ code: readFileSync(0, 'utf8') });
await device.createComputePipelineAsync({ layout: 'auto', compute: { module } });
await device.queue.onSubmittedWorkDone();
process.exit(0);`;

/** Undefined where this machine lacks what it `NEEDS`. */
export function openCompiler() {
  if (!existsSync(DRIVER) || spawnSync('spirv-as', ['--version']).status !== 0) return undefined;
  const folder = mkdtempSync(join(tmpdir(), 'dykstra-machine-code-'));
  const [program, text, binary] = ['radv', 'kernel.txt', 'kernel.spv'].map((name) => join(folder, name));
  const close = () => rmSync(folder, { recursive: true });
  if (spawnSync('gcc', [fileURLToPath(new URL('radv.c', import.meta.url)), '-o', program, '-lvulkan']).status !== 0)
    return close();

  /** `bindings` has the WGSL variables' names, in the order of their descriptors. */
  function compile(code) {
    const options = { encoding: 'utf8', maxBuffer: 2 ** 26 };
    const env = { ...process.env, ...swiftShaderEnvironment() };
    const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', PRINT_SPIRV], {
      ...options,
      input: code,
      env,
      cwd: modules,
    });
    const [spirv] = /; SPIR-V[^]*OpFunctionEnd/.exec(stdout + stderr);
    writeFileSync(text, spirv);
    execFileSync('spirv-as', ['--target-env', 'spv1.4', text, '-o', binary]);
    const [bindings, letters] = [[], []];
    for (const [, variable, at] of spirv.matchAll(/OpDecorate (%\w+) Binding (\d+)/g)) {
      const [, space, name] = new RegExp(`${variable} = OpVariable %_ptr_([A-Za-z]+)_(\\w+?)_block`).exec(spirv);
      [bindings[at], letters[at]] = [name, space === 'Uniform' ? 'u' : 's'];
    }
    const driver = {
      VK_ICD_FILENAMES: DRIVER,
      RADV_FORCE_FAMILY: CHIP,
      RADV_DEBUG: 'nocache',
      XDG_RUNTIME_DIR: folder,
    };
    const listing = execFileSync(program, [binary, letters.join('')], { ...options, env: driver, stdio: 'pipe' });
    const statistics = Object.fromEntries(
      [...listing.matchAll(/^# (.+): (\d+)$/gm)].map(([, name, value]) => [name, Number(value)]),
    );
    return { listing, statistics, bindings, knowsGroups: spirv.includes('NumWorkgroups') };
  }
  return { compile, close };
}
