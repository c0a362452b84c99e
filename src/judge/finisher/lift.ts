/** Each set and cost as rows of a program, exactly, with helper variables where it needs them. */
import { norm } from '../../base/vectors.js';
import { strideOf, type ConvexSet, type Cost, type SetKind } from '../../problem/model.js';
import type { ProgramBuilder } from './program.js';

export interface Lifting {
  builder: ProgramBuilder;
  /** About the length of a row of the operator, so that helper variables come out on the scale of x. */
  unit: number;
  costScale: number;
  isOutlier?(row: number): boolean;
}

/** Takes a positive and a negative part, which cost these slopes, from the open row. Returns what bounds them at 0, and gives them. */
function takeParts({ builder, unit }: Lifting, slopes: number[]): () => number[] {
  const parts = slopes.map((slope) => builder.variable(slope * unit));
  builder.addVariable(parts[0], -unit).addVariable(parts[1], unit);
  return () => {
    for (const part of parts) builder.addVariable(part).require(0, Infinity);
    return parts;
  };
}

/** Splits (row − center) into its positive and negative parts, and returns their variables. */
function splitBySign(lifting: Lifting, row: number, center: number, slopes = [0, 0]): number[] {
  const close = takeParts(lifting, slopes);
  lifting.builder.add(row).require(center, center);
  return close();
}

/** Returns a variable that bounds the length of `count` rows less their centres, and costs `slope`. */
function boundLength(
  { builder, unit }: Lifting,
  first: number,
  count: number,
  center: (row: number) => number,
  slope = 0,
): number {
  const length = builder.variable(slope * unit);
  builder.addVariable(length, unit).addToCone(0);
  for (let row = first; row < first + count; row++) builder.add(row).addToCone(center(row));
  builder.closeCone();
  return length;
}

function liftNorm(set: ConvexSet<'norm'>, lifting: Lifting, first: number): void {
  const { builder, unit } = lifting;
  const center = (row: number): number => set.center[row * strideOf(set.center)];
  const end = first + set.blockSize - Number(set.cone);
  // The radius is (what this adds to a row) − floor.
  const addRadius = (factor: number): ProgramBuilder => (set.cone ? builder.add(end, factor) : builder);
  const floor = set.cone ? center(end) : -set.radius;
  if (set.p === Infinity || end - first === 1) {
    for (let row = first; row < end; row++) {
      for (const sign of [1, -1])
        addRadius(1)
          .add(row, sign)
          .require(floor + sign * center(row), Infinity);
    }
  } else if (set.p === 1) {
    const parts: number[] = [];
    for (let row = first; row < end; row++) parts.push(...splitBySign(lifting, row, center(row)));
    for (const part of parts) builder.addVariable(part, -unit);
    addRadius(1).require(floor, Infinity);
  } else {
    addRadius(1).addToCone(floor);
    for (let row = first; row < end; row++) builder.add(row).addToCone(center(row));
    builder.closeCone();
  }
}

/** Each writes the block that starts at row `first`. */
const LIFTS: { [K in SetKind]: ((set: ConvexSet<K>, lifting: Lifting, first: number) => void) | undefined } = {
  box({ lower, upper }, { builder }, row) {
    const [low, high] = [lower[row * strideOf(lower)], upper[row * strideOf(upper)]];
    if (low > -Infinity || high < Infinity) builder.add(row).require(low, high);
  },
  halfspace: ({ normal, offset, equality }, { builder }) =>
    builder.addNormal(normal, 0).require(equality ? offset : -Infinity, offset),
  simplex({ blockSize, total }, { builder }, first) {
    for (let row = first; row < first + blockSize; row++) builder.add(row).require(0, Infinity);
    builder.addNormal(new Float64Array(blockSize).fill(1), first).require(total, total);
  },
  norm: liftNorm,
  custom: undefined,
  groupBall({ size, groupSize, radius }, lifting) {
    const lengths: number[] = [];
    for (let first = 0; first < size; first += groupSize) {
      if (groupSize === 1) lengths.push(...splitBySign(lifting, first, 0));
      else lengths.push(boundLength(lifting, first, groupSize, () => 0));
    }
    for (const length of lengths) lifting.builder.addVariable(length, lifting.unit);
    lifting.builder.require(-Infinity, radius);
  },
  psd: undefined,
  nuclearBall: undefined,
};

/** A variable that equals (row − center) / unit, and costs `slope` per unit of the row. */
function copyOf({ builder, unit }: Lifting, row: number, center: number, slope: number): number {
  const copy = builder.variable(slope * unit);
  builder.add(row).addVariable(copy, -unit).require(center, center);
  return copy;
}

function liftCost(cost: Cost, lifting: Lifting, row: number): void {
  const { builder, costScale, unit } = lifting;
  const centerAt = (at: number): number => cost.center[at * strideOf(cost.center)];
  const [center, weight] = [centerAt(row), costScale * cost.weight[(row / cost.blockSize) * strideOf(cost.weight)]];
  const parameter = 'parameter' in cost ? cost.parameter[row * strideOf(cost.parameter)] : 0;
  const below = cost.kind === 'quantile' || cost.kind === 'expectile' ? costScale * parameter : weight;
  if (weight + below === 0) return;
  const rows = lifting.isOutlier && Array.from({ length: cost.blockSize }, (_, k) => row + k);
  if (rows?.some(lifting.isOutlier!)) {
    const steepness = (center > 0 ? below : weight) * (cost.kind === 'huber' ? parameter : 1);
    const length = norm(rows.map(centerAt));
    for (const each of rows) copyOf(lifting, each, 0, (-steepness * centerAt(each)) / length);
    return;
  }
  switch (cost.kind) {
    case 'squares':
      return builder.add(row).pull(center, weight);
    case 'l1':
    case 'quantile':
      return void splitBySign(lifting, row, center, [weight, below]);
    case 'expectile':
      return splitBySign(lifting, row, center).forEach((part, k) =>
        builder.addVariable(part, unit).pull(0, k ? below : weight),
      );
    case 'huber': {
      if (parameter === 0) return;
      const close = takeParts(lifting, [weight * parameter, weight * parameter]);
      builder.add(row).pull(center, weight);
      return void close();
    }
    case 'poisson':
      return builder.addVariable(copyOf(lifting, row, center, weight)).repel(weight * parameter);
    case 'linear':
      return void (parameter && copyOf(lifting, row, 0, costScale * parameter));
    default:
      boundLength(lifting, row, cost.blockSize, centerAt, weight);
  }
}

function liftSet<K extends SetKind>(set: ConvexSet<K>, lifting: Lifting, first: number): void {
  LIFTS[set.kind]!(set, lifting, first);
}

/** Only for a target that `hasExactRows`. */
export function liftBlock(target: ConvexSet | Cost, lifting: Lifting, first: number): void {
  if ('weight' in target) liftCost(target, lifting, first);
  else liftSet(target, lifting, first);
}
