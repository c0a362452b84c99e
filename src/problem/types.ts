/** A problem as users write it. Without custom functions it is plain data, safe to post to a Worker. */

export type NumericArray =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray;

export type NestedList = readonly (number | null | NestedList)[];

export interface ShapedArray {
  data: NumericArray | readonly number[];
  shape: readonly number[];
}

/** A number (repeated as needed), a nested list, a typed array, or data with a shape. Always row-major. */
export type ArrayInput = number | NestedList | NumericArray | ShapedArray;

/** Compressed sparse rows, named as in SciPy. Duplicate entries add up. */
export interface CsrMatrix {
  shape: readonly number[];
  indptr: NumericArray | readonly number[];
  indices: NumericArray | readonly number[];
  data: NumericArray | readonly number[];
}

export type Boundary = 'reflect' | 'zero' | 'periodic';

export type WaveletName = 'haar' | 'db2' | 'db4';

/** Fills `out`, which starts as zeros, or returns the values. */
export type VectorFunction = (input: Float64Array, out: Float64Array) => unknown;

/** A linear map of the caller's own: functions for the CPU, WGSL for the GPU, or both. */
export interface CustomOperator {
  type: 'custom';
  /** Of the output. Default: that of the input. */
  shape?: readonly number[];
  forward?: VectorFunction;
  adjoint?: VectorFunction;
  /** Defines `fn forward(i: u32) -> f32` and `fn adjoint(i: u32) -> f32`, which read the arrays `input` and `data`. */
  wgsl?: string;
  data?: ArrayInput;
}

/** A closed convex set of the caller's own, given by its Euclidean projection. */
export interface CustomSet {
  type: 'custom';
  project?: VectorFunction;
  /** Defines `fn project(i: u32) -> f32`, which reads the arrays `input` and `data`. */
  wgsl?: string;
  data?: ArrayInput;
}

/** One place, which removes the axis; `null` for all of it; or [start, stop, step], where `null` is an open end. */
export type SliceRange = number | null | readonly [start: number | null, stop: number | null, step?: number | null];

export type OperatorInput =
  | CustomOperator
  | { type: 'identity' }
  | { type: 'dense'; matrix: ArrayInput | CsrMatrix }
  | { type: 'sparse'; matrix: CsrMatrix | ArrayInput }
  | { type: 'diagonal'; values: ArrayInput }
  | { type: 'select'; mask: ArrayInput }
  | { type: 'gradient'; axes?: readonly number[] }
  | { type: 'convolution'; kernel: ArrayInput; boundary?: Boundary }
  | {
      type: 'radon';
      angles: ArrayInput;
      detectors?: number;
      center?: number;
      spacing?: number;
      sourceDistance?: number;
    }
  | {
      type: 'coneBeam';
      angles: ArrayInput;
      sourceDistance: number;
      detectors?: number;
      rows?: number;
      center?: number;
      centerRow?: number;
      centerSlice?: number;
      sliceDistance?: number;
      circle?: boolean;
      spacing?: number;
    }
  | { type: 'difference'; order?: number; axis?: number }
  | { type: 'sum'; axes?: readonly number[] }
  | { type: 'dct'; axes?: readonly number[]; blockSize?: number; offset?: readonly number[] }
  | { type: 'wavelet'; name?: WaveletName; levels?: number; axes?: readonly number[] }
  | { type: 'fourier'; axes?: readonly number[]; complex?: boolean }
  | { type: 'slice'; ranges: readonly SliceRange[] }
  | { type: 'reshape'; shape: readonly number[] }
  | { type: 'transpose'; axes?: readonly number[] }
  | { type: 'multiply'; values: ArrayInput; complex?: boolean }
  | { type: 'add'; operators: readonly OperatorInput[] }
  | { type: 'stack'; operators: readonly OperatorInput[]; axis?: number }
  | { type: 'compose'; operators: readonly OperatorInput[] };

export type Exponent = number | 'inf';

export type SetInput =
  | CustomSet
  | { type: 'box'; lower?: ArrayInput | null; upper?: ArrayInput | null }
  | { type: 'point'; value: ArrayInput }
  | { type: 'halfspace'; normal: ArrayInput; offset: number }
  | { type: 'hyperplane'; normal: ArrayInput; offset: number }
  | { type: 'ball'; radius: number; p?: Exponent; center?: ArrayInput; blockSize?: number }
  | { type: 'cone'; p?: Exponent; apex?: ArrayInput; blockSize?: number }
  | { type: 'simplex'; total?: number; blockSize?: number }
  | { type: 'groupBall'; groupSize: number; radius: number }
  | { type: 'psd'; blockSize?: number; floor?: number }
  | { type: 'nuclearBall'; rows: number; radius: number };

export type CostInput =
  | { type: 'l1'; weight?: ArrayInput; weightBelow?: ArrayInput; center?: ArrayInput }
  | { type: 'squares'; weight?: ArrayInput; weightBelow?: ArrayInput; center?: ArrayInput }
  | { type: 'huber'; delta: ArrayInput; weight?: ArrayInput; center?: ArrayInput }
  | { type: 'poisson'; counts: ArrayInput; background?: ArrayInput; weight?: ArrayInput }
  | { type: 'linear'; slope: ArrayInput }
  | { type: 'group'; groupSize: number; weight?: ArrayInput; center?: ArrayInput }
  | { type: 'nuclear'; rows: number; weight?: number };

export interface Penalty {
  name?: string;
  operator?: OperatorInput;
  cost: CostInput;
}

export interface Constraint {
  name?: string;
  operator?: OperatorInput;
  set: SetInput;
  /** Lets the constraint be broken, at the cost ½ · soft · (the distance from operator · x to the set)². */
  soft?: number;
}

export interface Problem {
  $schema?: string;
  version?: 1;
  point: ArrayInput;
  shape?: readonly number[];
  /** Each entry's weight in the distance; default 1. Where it is 0 the point is left out, and may be NaN. */
  weights?: ArrayInput;
  penalties?: readonly Penalty[];
  constraints: readonly Constraint[];
}
