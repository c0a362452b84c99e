/** Convex costs of an expression. */
import { ProblemError } from '../base/errors.js';
import { describe, showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { groupShape } from '../problem/costs.js';
import type { ArrayInput, CostInput, SetInput } from '../problem/types.js';
import { combined, readFilling, type Affine, type Data, type Repeating } from './affine.js';
import { Constraint } from './constraint.js';
import { checkExpression, textOf, type Expression } from './expression.js';

export class Cost {
  /** `cost` leaves out the weight, and the expression's constant. */
  constructor(
    readonly name: string,
    readonly of: Affine,
    readonly cost: CostInput,
    readonly weight: Repeating = 1,
    readonly isNamed = false,
  ) {}

  /** A number, or an array with a weight for each entry or group. Entries of weight 0 are left out, and may be NaN. */
  times(weight: Data): Cost {
    const [{ name, of, cost }, text] = [this, `${this.name}.times`];
    if (cost.type === 'nuclear' && typeof weight !== 'number') throw new ProblemError(text, 'takes a single number');
    const given = readFilling(
      weight,
      cost.type === 'group' ? groupShape([...of.shape], cost.groupSize) : of.shape,
      text,
    );
    const bad = (typeof given === 'number' ? [given] : given.data).find((value) => !(value >= 0 && value < Infinity));
    if (bad !== undefined && cost.type !== 'linear')
      throw new ProblemError(text, `a weight must be finite and 0 or more, not ${bad}`);
    return new Cost(
      name,
      of,
      cost,
      combined(this.weight, given, (a, b) => a * b),
      this.isNamed,
    );
  }

  plus(other: Cost | Costs): Costs {
    return sumOf([this, other]);
  }

  /** The name in reports, and for `update`. */
  named(name: string): Cost {
    return new Cost(name, this.of, this.cost, this.weight, true);
  }

  /** Bounds the cost, in place of adding it. For `squares` and the norms. */
  atMost(bound: number): Constraint {
    const [{ of, cost, weight }, text] = [this, `${this.name}.atMost(${textOf(bound)})`];
    if (typeof bound !== 'number' || !(bound >= 0))
      throw new ProblemError(text, 'the bound must be a number, 0 or more');
    if (typeof weight !== 'number')
      throw new ProblemError(text, 'takes no array of weights; multiply the expression by them');
    const radius = bound / weight;
    const bounded = (set: SetInput): Constraint => new Constraint(text, of, set);
    if (cost.type === 'squares') return bounded({ type: 'ball', radius: Math.sqrt(2 * radius) });
    if (cost.type === 'l1') return bounded({ type: 'ball', p: 1, radius });
    if (cost.type === 'group') return bounded({ type: 'groupBall', groupSize: cost.groupSize, radius });
    if (cost.type === 'nuclear') return bounded({ type: 'nuclearBall', rows: cost.rows, radius });
    throw new ProblemError(text, 'only squares, l1, groupNorm and nuclearNorm can be bounded');
  }
}

/** A sum of costs. It is a list like any other. */
export type Costs = readonly Cost[] & Pick<Cost, 'plus'>;

function sumOf(parts: readonly (Cost | readonly Cost[])[]): Costs {
  const all = parts.flat();
  return Object.assign(all, { plus: (other: Cost | Costs) => sumOf([all, other]) });
}

function costOf(name: string, input: Expression, describing: (text: string) => CostInput): Cost {
  checkExpression(input, name);
  const text = `${name}(${input.text})`;
  return new Cost(text, input, describing(text));
}

/** ½ Σ z² */
export const squares = (input: Expression): Cost => costOf('squares', input, () => ({ type: 'squares' }));

/** Σ |z| */
export const l1 = (input: Expression): Cost => costOf('l1', input, () => ({ type: 'l1' }));

/** ½ z² up to |z| = delta, and a straight line beyond. */
export const huber = (input: Expression, delta: ArrayInput): Cost =>
  costOf('huber', input, (text) => ({ type: 'huber', delta: readFilling(delta, input.shape, `${text}, delta`) }));

/** How unlikely these counts are, where z is their mean. */
export const poisson = (input: Expression, counts: ArrayInput): Cost =>
  costOf('poisson', input, (text) => ({
    type: 'poisson',
    counts: readFilling(counts, input.shape, `${text}, counts`),
  }));

/** Σ slope · z */
export const linear = (input: Expression, slope: ArrayInput = 1): Cost =>
  costOf('linear', input, () => ({ type: 'linear', slope: 1 })).times(slope);

/** The sum of the lengths of groups of consecutive entries. Default: each group is the last axis. */
export const groupNorm = (input: Expression, groupSize?: number): Cost =>
  costOf('groupNorm', input, (text) => {
    const size = groupSize ?? input.shape.at(-1)!;
    if (Number.isInteger(size) && size > 0 && product(input.shape) % size === 0)
      return { type: 'group', groupSize: size };
    throw new ProblemError(text, `${showShape(input.shape)} cannot be cut into groups of ${describe(size)}`);
  });

/** The sum of the singular values, with the first axis as the rows. */
export const nuclearNorm = (input: Expression): Cost =>
  costOf('nuclearNorm', input, () => ({ type: 'nuclear', rows: input.shape[0] }));
