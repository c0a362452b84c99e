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

/** Entry i of a product, times `gain`, is stored at `start` + i, or added there. */
export interface Place {
  output: GPUBuffer;
  gain: number;
  adds: boolean;
  start: number;
}

const places = new WeakMap<Sink, Place>();

export function storeAt(place: Place): Sink {
  const { output, gain, adds, start } = place;
  const sink = [{ code: linearStore, bindings: { output, storing: { gain, adds: Number(adds), start } } }];
  places.set(sink, place);
  return sink;
}

/** Undefined for a sink that does more than store. */
export const placeOf = (sink: Sink): Place | undefined => places.get(sink);

export const assignTo = (output: GPUBuffer): Sink => storeAt({ output, gain: 1, adds: false, start: 0 });
export const addTo = (output: GPUBuffer, gain: number): Sink => storeAt({ output, gain, adds: true, start: 0 });
