/** Puts a problem's vectors in WebAssembly memory, where the SIMD kernels can reach them. */
import type { Floats, Model, ModelConstraint, Operator } from '../../problem/model.js';
import { sweepWork } from '../../problem/work.js';
import { plainWorkspace, type Workspace } from '../kernels.js';
import { convolutionBytes } from '../operators/convolution.js';
import base64 from './assembly/index.ts?wasm';
import { simdKernels, type WasmFunctions } from './kernels.js';

const PAGE = 65536;
const MOST_PAGES = 65535;
/** Left to the module's own static data. */
const RESERVED = 2048;
/** Smaller problems are done before a memory has been mapped. */
const LEAST_WORK = 512;

let compiled: Promise<WebAssembly.Module> | undefined;

/** Growing a memory would detach its views, so it is sized once. Pages that are never touched cost nothing. */
export async function simdWorkspace(bytes: number): Promise<Workspace> {
  compiled ??= WebAssembly.compile(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
  const memory = new WebAssembly.Memory({ initial: Math.ceil((RESERVED + bytes) / PAGE) });
  const { exports } = new WebAssembly.Instance(await compiled, { env: { memory } });
  let used = RESERVED;
  const take = (size: number): number => {
    const start = used;
    // The extra line keeps equal-sized vectors from competing for the same cache sets.
    used += Math.ceil(size / 64) * 64 + 64;
    return start;
  };
  return {
    description: 'WebAssembly SIMD',
    kernels: simdKernels(exports as WasmFunctions),
    vector: (length) => new Float64Array(memory.buffer, take(8 * length), length),
    adopt<T extends Floats | Int32Array>(array: T): T {
      const Type =
        array instanceof Int32Array ? Int32Array : array instanceof Float32Array ? Float32Array : Float64Array;
      const copy = new Type(memory.buffer, take(array.byteLength), array.length);
      copy.set(array);
      return copy as T;
    },
  };
}

function operatorBytes(operator: Operator): number {
  switch (operator.kind) {
    case 'dense':
      return operator.values.byteLength;
    case 'sparse':
      return 12 * operator.values.length + operator.offsets.byteLength;
    case 'convolution':
      return convolutionBytes(operator);
    case 'radon':
      return 8 * (operator.detectors + operator.height + operator.width);
    case 'compose':
      return operator.stages.reduce((bytes, stage) => bytes + operatorBytes(stage) + 8 * stage.cols + 1024, 0);
    default:
      return 0;
  }
}

/** Four vectors of state, the set's data or scratch, and the weights and steps. */
function constraintBytes({ operator, set, weights }: ModelConstraint): number {
  const setEntries =
    set.kind === 'box' ? 2 * (set.lower.length + set.upper.length) : (set.kind === 'norm' ? 2 : 1) * set.size;
  return operatorBytes(operator) + 8 * (4 * set.size + setEntries + 2 * (weights?.length ?? 0)) + 4096;
}

/** The plain loops serve where WebAssembly SIMD is missing or forbidden, or the problem exceeds its 4 GiB. */
export async function workspaceFor(model: Model): Promise<Workspace> {
  const { point, constraints } = model;
  const longest = constraints.reduce((most, { set }) => Math.max(most, set.size), point.length);
  const bytes = constraints.reduce((sum, each) => sum + constraintBytes(each), 8 * (3 * point.length + longest) + 1024);
  if (sweepWork(model) < LEAST_WORK || bytes > (MOST_PAGES - 1) * PAGE) return plainWorkspace;
  return simdWorkspace(bytes).catch(() => plainWorkspace);
}
