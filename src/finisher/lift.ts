/** Each set and cost as rows of a program, exactly, with helper variables where it needs them. */
import { strideOf, type ConvexSet, type Cost, type SetKind } from '../problem/model.js';
import type { ProgramBuilder } from './program.js';

export interface Lifting {
  builder: ProgramBuilder;
  /** About the length of a row of the operator, so that helper variables come out on the scale of x. */
  unit: number;
  costScale: number;
}

/** Splits (row − center) into its positive and negative parts, which cost `slope` each, and returns their variables. */
function splitBySign({ builder, unit }: Lifting, row: number, center: number, slope = 0): number[] {
  const [above, below] = [builder.variable(slope * unit), builder.variable(slope * unit)];
  builder.add(row).addVariable(above, -unit).addVariable(below, unit).require(center, center);
  builder.addVariable(above).require(0, Infinity);
  builder.addVariable(below).require(0, Infinity);
  return [above, below];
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

function liftCost(cost: Cost, lifting: Lifting, first: number): void {
  const center = (row: number): number => cost.center[row * strideOf(cost.center)];
  const weight = lifting.costScale * cost.weight[(first / cost.blockSize) * strideOf(cost.weight)];
  if (weight === 0) return;
  if (cost.kind === 'squares') lifting.builder.add(first).pull(center(first), weight);
  else if (cost.kind === 'l1') splitBySign(lifting, first, center(first), weight);
  else boundLength(lifting, first, cost.blockSize, center, weight);
}

function liftSet<K extends SetKind>(set: ConvexSet<K>, lifting: Lifting, first: number): void {
  LIFTS[set.kind]!(set, lifting, first);
}

/** Only for a target that `hasExactRows`. */
export function liftBlock(target: ConvexSet | Cost, lifting: Lifting, first: number): void {
  if ('weight' in target) liftCost(target, lifting, first);
  else liftSet(target, lifting, first);
}
