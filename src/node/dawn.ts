import { existsSync, readdirSync } from 'node:fs';
import { messageOf } from '../base/errors.js';

/** Bundlers cannot take the native package in, and leave alone a name that they cannot read. */
const PACKAGE = ['web', 'gpu'].join('');
/** Where Linux shows a GPU: any with a kernel driver, NVIDIA's, WSL's, and those of Arm boards. */
const DEVICE_FILES = { '/dev/dri': /^renderD/, '/dev': /^(nvidia|dxg|mali|kgsl|nvgpu|nvhost)/ };

/** Dawn shuts down when this is collected, so it is kept. */
let instance: GPU | undefined;

/** DYKSTRA_DAWN_FLAGS holds space-separated Dawn options, such as `backend=opengles` or `adapter=NAME`. */
export async function dawnGpu(): Promise<GPU> {
  try {
    const { create }: typeof import('webgpu') = await import(
      /* webpackIgnore: true */ /* turbopackIgnore: true */ /* @vite-ignore */ PACKAGE
    );
    return (instance ??= create(process.env.DYKSTRA_DAWN_FLAGS?.split(' ').filter(Boolean) ?? []));
  } catch (error) {
    throw new Error(`the webgpu package (Dawn) did not load: ${messageOf(error).split('\n')[0]}`, { cause: error });
  }
}

/** Whether it is plain without Dawn, whose search for drivers takes time and prints warnings that cannot be caught. */
export function lacksGpu(): boolean {
  const { DYKSTRA_DAWN_FLAGS, VK_DRIVER_FILES, VK_ICD_FILENAMES } = process.env;
  if (process.platform !== 'linux' || DYKSTRA_DAWN_FLAGS) return false;
  try {
    if ((VK_DRIVER_FILES ?? VK_ICD_FILENAMES)?.split(':').some((file) => existsSync(file))) return false;
    return !Object.entries(DEVICE_FILES).some(
      ([folder, pattern]) => existsSync(folder) && readdirSync(folder).some((name) => pattern.test(name)),
    );
  } catch {
    return false;
  }
}
