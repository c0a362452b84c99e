export { problemSchema } from '../problem/schema.js';
export type { DenseArray, Depth } from './decoded.js';
export { decodeArray, decodeFile, encodeArray, type Decoded } from './formats.js';
export { encodeZip } from './npz.js';
export { decodeProblem, encodeProblem } from './problem-file.js';
