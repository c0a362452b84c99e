import { setGpuSource } from './gpu/device.js';
import { dawnGpu, lacksGpu } from './node/dawn.js';

setGpuSource(dawnGpu, lacksGpu);

export * from './index.js';
export { loadProblem, readArrayFile, readFolder, saveProblem, writeArrayFile } from './node/files.js';
export { createVolumeWriter, openScanFile, type VolumeWriter } from './node/stored.js';
