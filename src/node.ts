import { setGpuSource } from './gpu/device.js';
import { dawnGpu } from './node/dawn.js';

setGpuSource(dawnGpu);

export * from './index.js';
export { loadProblem, readArrayFile, saveProblem, writeArrayFile } from './node/files.js';
