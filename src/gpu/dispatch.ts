/** Joins shader fragments and their buffers into dispatches, all ahead of the loop. */
import eachDriver from '../../shaders/drivers/each.wgsl?raw';
import rangeShader from '../../shaders/drivers/range.wgsl?raw';
import sumDriver from '../../shaders/drivers/sum.wgsl?raw';
import reduceShader from '../../shaders/reduce.wgsl?raw';
import { isBuffer } from '../problem/buffers.js';
import { Buffers } from './buffers.js';
import { kernelFor, packUniforms, type Kernel, type Uniforms } from './pipelines.js';
import type { Tuning } from './tuning.js';

/** WGSL, with a buffer (or values, for a uniform) for each variable that it declares. */
export interface Fragment {
  code: string;
  bindings?: Record<string, GPUBuffer | Uniforms>;
}

export interface Dispatch {
  kernel: Kernel;
  bindGroup: GPUBindGroup;
  groups: readonly [number, number];
  /** Multiply-adds, roughly. */
  work: number;
}

/** Kernels that rest on the same features of a driver, and are checked together. */
export type Family =
  | 'sums'
  | 'chain'
  | 'dense'
  | 'one-pass'
  | 'variation'
  | 'block DCT'
  | 'picture DCT'
  | 'tiled convolution'
  | 'Radon'
  | 'parallel Radon'
  | 'cone beam'
  | 'FFT'
  | 'matrix product'
  | 'tiled product';

export const REDUCE: Fragment = { code: reduceShader };
export const MOST_GROUPS = 65535;
/** Few enough partial sums for one workgroup to add up quickly. */
const MOST_SUMMING_GROUPS = 1024;

type Constant = number | boolean | readonly number[] | Int32Array;

/** Whole numbers, vectors and arrays of them, and switches that a shader is compiled for. */
export function declared(constants: Record<string, Constant>, type: 'u' | 'i' = 'u'): Fragment {
  const written = (value: Constant): string =>
    typeof value === 'object'
      ? `${value instanceof Int32Array ? `array<i32, ${value.length}>` : `vec${value.length}${type}`}(${value})`
      : `${value}${typeof value === 'number' ? type : ''}`;
  return {
    code: Object.entries(constants)
      .map(([name, value]) => `const ${name} = ${written(value)};`)
      .join('\n'),
  };
}

export class Builder {
  readonly buffers: Buffers;
  /** Those that have been built. */
  readonly families = new Set<Family>(['sums']);
  private readonly kernels = new Map<string, Kernel>();

  constructor(
    private readonly device: GPUDevice,
    public tuning: Tuning,
  ) {
    this.buffers = new Buffers(device);
  }

  compiled(): Promise<unknown> {
    return Promise.all([...this.kernels.values()].map((kernel) => kernel.compiled));
  }

  dispatch(fragments: readonly Fragment[], groups: number | readonly [number, number], work: number): Dispatch {
    const code = `${fragments.map((fragment) => fragment.code).join('\n')}\nconst WORKGROUP = ${this.tuning.workgroup}u;`;
    const kernel = kernelFor(this.device, code);
    this.kernels.set(code, kernel);
    const bindings: Fragment['bindings'] = Object.assign({}, ...fragments.map((fragment) => fragment.bindings));
    const entries = kernel.declarations.map((declaration) => {
      const value = bindings?.[declaration.name];
      if (!value) throw new Error(`nothing is bound to ${declaration.name}`);
      const resource = isBuffer(value) ? { buffer: value } : this.buffers.uniform(packUniforms(declaration, value));
      return { binding: declaration.binding, resource };
    });
    const bindGroup = this.device.createBindGroup({ layout: kernel.layout, entries });
    return { kernel, bindGroup, groups: typeof groups === 'number' ? [groups, 1] : groups, work };
  }

  /** Whether to take a variant that has only this many workgroups. */
  takesVariant(groups: number): boolean {
    const { variants, fullGroups } = this.tuning;
    return variants === 'always' || (variants === 'large' && groups >= fullGroups);
  }

  /** Runs `groups` workgroups in as many dispatches as keep each within a submission. `at` is told how many come before. */
  inPortions(groups: number, workPerGroup: number, at: (first: number) => readonly Fragment[]): Dispatch[] {
    const portions = Math.ceil(groups / Math.min(Math.ceil(this.tuning.submissionWork / workPerGroup), MOST_GROUPS));
    const portion = Math.ceil(groups / portions);
    return Array.from({ length: Math.ceil(groups / portion) }, (_, k) => {
      const count = Math.min(portion, groups - k * portion);
      return this.dispatch(at(k * portion), count, count * workPerGroup);
    });
  }

  /** Cuts `count` entries into at most `most` tiles. */
  tiles(count: number, most = MOST_SUMMING_GROUPS, workPerEntry = 1): { tile: number; groups: number } {
    const { workgroup, entriesPerInvocation, fullGroups } = this.tuning;
    const usual = Math.min(entriesPerInvocation / workPerEntry, Math.floor(count / workgroup / fullGroups) || 1);
    const turns = Math.max(Math.ceil(usual), Math.ceil(count / workgroup / most));
    return { tile: turns * workgroup, groups: Math.ceil(count / (turns * workgroup)) };
  }

  /** Calls the WGSL function `visit` for each index, in as many dispatches as keep each within a submission. */
  each(fragments: readonly Fragment[], count: number, workPerEntry = 1, visit = 'visit'): Dispatch[] {
    const driver = { code: eachDriver.replaceAll('VISIT', visit) };
    const portion = Math.ceil(count / Math.ceil(count / Math.max(4096, this.tuning.submissionWork / workPerEntry)));
    const dispatches: Dispatch[] = [];
    for (let first = 0; first < count; first += portion) {
      const end = Math.min(first + portion, count);
      const { tile, groups } = this.tiles(end - first, MOST_GROUPS, workPerEntry);
      const range = { code: rangeShader, bindings: { range: { first, end, tile } } };
      dispatches.push(this.dispatch([...fragments, range, driver], groups, (end - first) * (workPerEntry + 3)));
    }
    return dispatches;
  }

  /** Adds up `term` over the indices, leaving `tiles(count, most).groups` partial sums. */
  sum(fragments: readonly Fragment[], count: number, most?: number): Dispatch {
    const { tile, groups } = this.tiles(count, most);
    const range = { code: rangeShader, bindings: { range: { first: 0, end: count, tile } } };
    return this.dispatch([...fragments, REDUCE, range, { code: sumDriver }], groups, 8 * count);
  }
}
