export { problemSchema } from '../problem/schema.js';
export type { DecodeOptions, DenseArray, Depth, OpenArray, Origin } from './decoded.js';
export { decodeArray, decodeFile, encodeArray, openMember, type Decoded, type Source } from './formats.js';
export { decodeFolder, type NamedFile } from './frames.js';
export { encodeZip } from './npz.js';
export { decodeProblem, encodeProblem } from './problem-file.js';
