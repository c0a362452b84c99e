import { messageOf } from '../base/errors.js';

/** Dawn shuts down when this is collected, so it is kept. */
let instance: GPU | undefined;

/** DYKSTRA_DAWN_FLAGS holds space-separated Dawn options, such as `backend=opengles` or `adapter=NAME`. */
export async function dawnGpu(): Promise<GPU> {
  try {
    const { create } = await import('webgpu');
    return (instance ??= create(process.env.DYKSTRA_DAWN_FLAGS?.split(' ').filter(Boolean) ?? []));
  } catch (error) {
    throw new Error(`the webgpu package (Dawn) did not load: ${messageOf(error).split('\n')[0]}`, { cause: error });
  }
}
