/** A validated problem, reduced to the few forms that the backends implement. */
import type { Boundary, VectorFunction } from './types.js';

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

/** An array seen along one axis, as [outer, length, inner]. */
export interface Along {
  outer: number;
  length: number;
  inner: number;
}

/** One axis of a block DCT. It is cut at `cuts`, which start at 0 and end at its length. */
export interface BlockAxis {
  cuts: Int32Array;
  transforms: boolean;
}

/** One level of a wavelet along one axis: lines of `length` entries, `stride` apart. */
export interface WaveletPass {
  starts: Int32Array;
  length: number;
  stride: number;
}

/** One axis of a view, with its steps through the input and through the factors. A step of 0 repeats an entry. */
export interface ViewAxis {
  length: number;
  stride: number;
  factorStride: number;
}

/** What the caller's own operators and sets share. */
export interface Custom {
  /** Where it stands in the problem, for errors. */
  path: string;
  hasFunctions: boolean;
  wgsl?: string;
  data: Float32Array;
}

/** A scanner's views of a stack of slices. */
export interface Orbit {
  slices: number;
  height: number;
  width: number;
  detectors: number;
  center: number;
  spacing: number;
  /** 1 / the source's distance; 0 for parallel rays. */
  divergence: number;
  cosines: Float64Array;
  sines: Float64Array;
}

interface OperatorFields {
  custom: Custom & { forward?: VectorFunction; adjoint?: VectorFunction };
  /** The matrix on each of `count` points. */
  batch: { matrix: Operator<'dense'>; count: number };
  identity: object;
  dense: { values: Floats; rowSquares: Float64Array };
  sparse: Csr;
  diagonal: { values: Float64Array };
  select: { indices: Int32Array };
  gradient: { axes: { stride: number; length: number }[] };
  /** Shapes are padded in front to three axes. */
  convolution: { shape: Triple; kernel: Float64Array; kernelShape: Triple; boundary: Boundary };
  radon: Orbit;
  /** The source circles in the plane of slice `centerSlice`, which meets the detector in row `centerRow`. */
  coneBeam: Orbit & {
    detectorRows: number;
    centerRow: number;
    centerSlice: number;
    sliceDistance: number; /** Pixels further than this from the axis are not seen. */
    radius: number;
  };
  /** `length` is the input's. */
  difference: Along & { taps: Float64Array };
  sum: Along;
  dct: Along & { cuts: Int32Array };
  /** Blocks small enough to be transformed along all three axes in one go. */
  blockDct: { shape: Triple; axes: BlockAxis[] };
  /** `inner` does not count the real and imaginary parts. */
  fourier: Along & { complex: boolean };
  wavelet: { lowPass: Float64Array; passes: WaveletPass[] };
  /** See view.ts. The last axis of a complex one is the pairs. */
  view: { offset: number; axes: ViewAxis[]; values: Float64Array; isComplex: boolean };
  compose: { stages: Operator[] };
  /** The sum of the parts' outputs, or else those end to end. All have one length. */
  join: { parts: Operator[]; isSum: boolean };
}

export type OperatorKind = keyof OperatorFields;
export type Operator<K extends OperatorKind = OperatorKind> = {
  [P in K]: { kind: P; rows: number; cols: number } & OperatorFields[P];
}[K];

/** The operators in it that are not made of others. */
export function leavesOf(operator: Operator): Operator[] {
  if (operator.kind === 'compose') return operator.stages.flatMap(leavesOf);
  return operator.kind === 'join' ? operator.parts.flatMap(leavesOf) : [operator];
}

/** The entries of a join's output that its k-th part gives, or adds to. */
export const shareOfPart = ({ parts, isSum }: Operator<'join'>, z: Float64Array, k: number): Float64Array =>
  isSum ? z : z.subarray(k * parts[k].rows, (k + 1) * parts[k].rows);

export interface ShapedOperator {
  operator: Operator;
  /** The shape of the output. */
  shape: number[];
}

interface SetFields {
  custom: Custom & { project?: VectorFunction };
  box: { lower: Repeated; upper: Repeated };
  /** `normal` has unit length. */
  halfspace: { normal: Float64Array; offset: number; equality: boolean };
  /** ‖z − center‖ₚ ≤ radius; in a cone, the last entry of each block takes the radius's place. */
  norm: { p: number; cone: boolean; radius: number; center: Repeated };
  simplex: { total: number };
  groupBall: { groupSize: number; radius: number };
  psd: { order: number; floor: number };
  nuclearBall: { rows: number; radius: number };
}

export type SetKind = keyof SetFields;

/** Every set is a product of independent blocks of `blockSize` consecutive entries. */
export type ConvexSet<K extends SetKind = SetKind> = {
  [P in K]: { kind: P; size: number; blockSize: number } & SetFields[P];
}[K];

/** The entry-wise costs that have a third array, in the order that the CPU's loops number them. */
export const PARAMETRIC = ['quantile', 'expectile', 'huber', 'poisson', 'linear'] as const;
export type ParametricKind = (typeof PARAMETRIC)[number];

/**
 * `quantile` and `expectile` are `l1` and `squares` whose parameter is the weight below the centre. Huber's is delta,
 * Poisson's the counts, with minus the background for a centre, and that of `linear` the slope.
 */
interface CostFields extends Record<ParametricKind, { weight: Repeated; center: Repeated; parameter: Repeated }> {
  l1: { weight: Repeated; center: Repeated };
  squares: { weight: Repeated; center: Repeated };
  /** A block is a group, and has one weight. */
  group: { weight: Repeated; center: Repeated };
  nuclear: { rows: number; weight: Repeated; center: Repeated };
}

export type CostKind = keyof CostFields;

/** Every cost is a sum over blocks of `blockSize` consecutive entries. */
export type Cost<K extends CostKind = CostKind> = {
  [P in K]: { kind: P; size: number; blockSize: number } & CostFields[P];
}[K] & {
  /** The centre is 0 under a weight of 0. This is the one that was given, for when other weights are loaded. */
  givenCenter?: Repeated;
};

export interface RowScaling {
  /** Squared row norms relative to the largest, equal within a block; absent when all are alike. */
  weights?: Float64Array;
  /** The smallest share of its block's weight that a non-zero row has. */
  weakestRow: number;
}

export interface PosedConstraint extends ShapedOperator {
  name: string;
  set: ConvexSet;
  /** Where given, the set may be missed at the cost ½ · soft · distance². */
  soft?: number;
}

export interface PosedPenalty extends ShapedOperator {
  name: string;
  cost: Cost;
}

export type PosedTerm = PosedConstraint | PosedPenalty;

/** minimise ½ Σ weights · (x − point)² + the costs, subject to the constraints: the user's own numbers, and none that the solver chose. */
export interface Posed {
  point: Float64Array;
  shape: number[];
  weights: Repeated;
  constraints: PosedConstraint[];
  penalties: PosedPenalty[];
}

export type ModelConstraint = PosedConstraint & RowScaling;
export type ModelPenalty = PosedPenalty & RowScaling;
export type Term = ModelConstraint | ModelPenalty;

/**
 * minimise ½ Σ (x − point)² over the entries that are not free + costScale · Σ costs, subject to the constraints.
 * The user's weights are taken out by a change of units: see weights.ts.
 */
export interface Model {
  point: Float64Array;
  shape: number[];
  constraints: ModelConstraint[];
  penalties: ModelPenalty[];
  /** The model's duals are the user's times this, too. */
  costScale: number;
  /** The model's x is the user's times these; absent when all are 1. */
  roots?: Float64Array;
  /** 1 for each entry of weight 0; absent when there is none. */
  free?: Uint8Array;
  isAllFree?: boolean;
  /** Whether the free entries' units follow the sizes of their columns. */
  isBalanced?: boolean;
  /** What the change of units took out: the user's weights, and each term's own operator. */
  posed: { weights: Repeated; operators: Operator[] };
}

/** In the order of the duals. A sweep visits the penalties first. */
export const termsOf = ({ constraints, penalties }: Model): Term[] => [...constraints, ...penalties];

export const isConstraint = <T extends PosedTerm>(term: T): term is Extract<T, PosedConstraint> => 'set' in term;

/** A constraint's `soft`; undefined for a hard one, and for a penalty. */
export const softOf = (term: PosedTerm): number | undefined => ('set' in term ? term.soft : undefined);

export const isHard = (term: PosedTerm): boolean => 'set' in term && !term.soft;

/** Whether anything but the distance is to be kept low. */
export const hasCosts = (model: Model): boolean => !termsOf(model).every(isHard);

/** A term's set or cost. */
export const targetOf = (term: PosedTerm): ConvexSet | Cost => ('set' in term ? term.set : term.cost);

/** Puts a list that follows `termsOf` in the order of a sweep. */
export function inSweepOrder<T>({ constraints }: Model, list: readonly T[]): T[] {
  return [...list.slice(constraints.length), ...list.slice(0, constraints.length)];
}

/** The index step that walks a `Repeated`. */
export function strideOf(values: Floats): number {
  return values.length > 1 ? 1 : 0;
}

/** An l1 cost behind a block DCT, which both backends step and check in one pass each. */
export const isSparseBlocks = (term: Term): boolean =>
  term.operator.kind === 'blockDct' && targetOf(term).kind === 'l1';

/** A norm of each pixel's slopes behind a gradient, which a GPU steps without storing the product. */
export function isVariation(term: Term): boolean {
  const [{ operator, weights }, target] = [term, targetOf(term)];
  const groupSize = target.kind === 'groupBall' ? target.groupSize : target.kind === 'group' && target.blockSize;
  return operator.kind === 'gradient' && !weights && !softOf(term) && groupSize === operator.axes.length;
}
