import linearStore from '../../../shaders/stores/linear.wgsl?raw';
import unfusedStore from '../../../shaders/stores/unfused.wgsl?raw';
import type { Dispatch, Fragment } from '../dispatch.js';

/** Fragments that define `store(i, value)`, which lets the next entry-wise step fuse into a product. */
export type Sink = readonly Fragment[];

export type Product = (input: GPUBuffer, sink: Sink) => Dispatch[];

/** A dense matrix that lies in one buffer, with rows padded to whole vec4s, and a copy of its last row. */
export interface WholeMatrix {
  matrix: GPUBuffer;
  lastRow: GPUBuffer;
}

/** A block DCT's blocks, for kernels that do more than transform them. */
export interface Blocks {
  /** Workgroups in all. */
  groups: number;
  /** The fragments define `main`, on the functions of block-dct.wgsl. */
  visit(fragments: readonly Fragment[]): Dispatch[];
}

/** A forward product whose every invocation ends with `finish(group, local)`, so that a sink can add up over a workgroup. */
export interface Fusing {
  /** Workgroups in all. */
  groups: number;
  /** `sinkAt` is told how many of them come before a dispatch. */
  forward(input: GPUBuffer, sinkAt: (firstGroup: number) => Sink): Dispatch[];
  /** For an input in the order of the forward product's `fallPlaceOf`. */
  adjoint: Product;
}

/** A linear map, divided by its `operatorScale` so that any units fit in f32. */
export interface GpuOperator {
  forward: Product;
  adjoint: Product;
  whole?(): WholeMatrix;
  blocks?: Blocks;
  fusing?: Fusing;
}

export const unfused = (sink: Sink): Sink => [...sink, { code: unfusedStore }];

export function assignTo(output: GPUBuffer): Sink {
  return [{ code: linearStore, bindings: { output, storing: { gain: 1, adds: 0 } } }];
}

export function addTo(output: GPUBuffer, gain: number): Sink {
  return [{ code: linearStore, bindings: { output, storing: { gain, adds: 1 } } }];
}
