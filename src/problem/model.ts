/** A validated problem, reduced to the few forms that the backends implement. */
import type { Boundary } from './types.js';

export type Floats = Float32Array | Float64Array;
export type Triple = [number, number, number];

/** One value per entry, or a single value that stands for all of them. */
export type Repeated = Float64Array;

export interface Csr {
  rows: number;
  cols: number;
  offsets: Int32Array;
  indices: Int32Array;
  values: Float64Array;
}

interface OperatorFields {
  identity: object;
  dense: { values: Floats; rowSquares: Float64Array };
  sparse: Csr;
  diagonal: { values: Float64Array };
  select: { indices: Int32Array };
  gradient: { axes: { stride: number; length: number }[] };
  /** Shapes are padded in front to three axes. */
  convolution: { shape: Triple; kernel: Float64Array; kernelShape: Triple; boundary: Boundary };
  radon: {
    height: number;
    width: number;
    detectors: number;
    center: number;
    cosines: Float64Array;
    sines: Float64Array;
  };
  compose: { stages: Operator[] };
}

export type OperatorKind = keyof OperatorFields;
export type Operator<K extends OperatorKind = OperatorKind> = {
  [P in K]: { kind: P; rows: number; cols: number } & OperatorFields[P];
}[K];

export interface ShapedOperator {
  operator: Operator;
  /** The shape of the output. */
  shape: number[];
}

interface SetFields {
  box: { lower: Repeated; upper: Repeated };
  /** `normal` has unit length. */
  halfspace: { normal: Float64Array; offset: number; equality: boolean };
  /** ‖z − center‖ₚ ≤ radius; in a cone, the last entry of each block takes the radius's place. */
  norm: { p: number; cone: boolean; radius: number; center: Repeated };
  simplex: { total: number };
  groupBall: { groupSize: number; radius: number };
  psd: { order: number };
}

export type SetKind = keyof SetFields;

/** Every set is a product of independent blocks of `blockSize` consecutive entries. */
export type ConvexSet<K extends SetKind = SetKind> = {
  [P in K]: { kind: P; size: number; blockSize: number } & SetFields[P];
}[K];

export interface RowScaling {
  /** Squared row norms relative to the largest, equal within a block; absent when all are alike. */
  weights?: Float64Array;
  /** The smallest share of its block's weight that a non-zero row has. */
  weakestRow: number;
}

export interface ModelConstraint extends RowScaling {
  name: string;
  operator: Operator;
  set: ConvexSet;
}

export interface Model {
  point: Float64Array;
  shape: number[];
  constraints: ModelConstraint[];
}

/** The index step that walks a `Repeated`. */
export function strideOf(values: Repeated): number {
  return values.length > 1 ? 1 : 0;
}
