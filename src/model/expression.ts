/** Variables, and what can be done with them while they stay affine. */
import { ProblemError } from '../base/errors.js';
import { checkKeys, describe } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { toArray } from '../problem/arrays.js';
import { checkSize, LIMITS } from '../problem/limits.js';
import type { ArrayInput, OperatorInput, SetInput, SliceRange } from '../problem/types.js';
import {
  combined,
  commonShape,
  filling,
  followedBy,
  forked,
  readFilling,
  readValues,
  unknownsIn,
  valueAt,
  type Values,
  type Affine,
  type Data,
  type Repeating,
  type Step,
} from './affine.js';
import { Constraint } from './constraint.js';

export type Operand = Expression | ArrayInput;

/** Numbers, or one list of them. */
type Listed = number[] | [readonly number[]];
const listOf = (given: Listed): number[] | undefined => (given[0] === undefined ? undefined : given.flat());

export const textOf = (operand: unknown): string =>
  operand instanceof Expression ? operand.text : typeof operand === 'number' ? String(operand) : '…';

/** An array whose entries are affine in the variables. Shapes broadcast as in NumPy. */
export class Expression implements Affine {
  readonly text: string;
  readonly shape: readonly number[];
  readonly steps: readonly Step[];
  readonly constant: Repeating;

  constructor(affine: Affine) {
    ({ text: this.text, shape: this.shape, steps: this.steps, constant: this.constant } = affine);
  }

  plus(other: Operand): Expression {
    return this.added(other, 1, this.calling('plus', textOf(other)));
  }

  minus(other: Operand): Expression {
    return this.added(other, -1, this.calling('minus', textOf(other)));
  }

  /** Entry by entry. */
  times(factors: Data): Expression {
    return this.multiplied(factors, false, this.calling('times', textOf(factors)));
  }

  /** For complex numbers, which have a last axis of 2: real, then imaginary. */
  timesComplex(factors: ArrayInput): Expression {
    return this.multiplied(factors, true, this.calling('timesComplex', textOf(factors)));
  }

  /** One range for each leading axis: a place, `null` for all, or [start, stop, step]. */
  slice(...ranges: SliceRange[]): Expression {
    return this.apply({ type: 'slice', ranges }, this.calling('slice', JSON.stringify(ranges).slice(1, -1)));
  }

  /** One length may be −1. */
  reshape(...lengths: Listed): Expression {
    const shape = lengths.flat();
    return this.apply({ type: 'reshape', shape }, this.calling('reshape', JSON.stringify(shape)));
  }

  /** Default: the axes reversed. */
  transpose(...order: Listed): Expression {
    const axes = listOf(order);
    return this.apply({ type: 'transpose', axes }, this.calling('transpose', JSON.stringify(axes)));
  }

  /** Default: along all axes. */
  sum(...summed: Listed): Expression {
    const axes = listOf(summed);
    return this.apply({ type: 'sum', axes }, this.calling('sum', JSON.stringify(axes)));
  }

  /** The entries where the mask is not 0, in a row. */
  select(mask: Data): Expression {
    const text = this.calling('select', '…');
    return this.apply({ type: 'select', mask: readFilling(mask, this.shape, text) }, text);
  }

  /** Any operator of the problem format, a custom one too. */
  apply(operator: OperatorInput, text = this.calling('apply', operator?.type)): Expression {
    return new Expression(followedBy(this, operator, text));
  }

  /** `null` leaves a side open. */
  between(lower: ArrayInput | null, upper: ArrayInput | null): Constraint {
    return this.boxed(lower, upper, this.calling('between', `${textOf(lower)}, ${textOf(upper)}`));
  }

  atLeast(bound: Operand): Constraint {
    return this.compared(bound, 'atLeast', [0, null]);
  }

  atMost(bound: Operand): Constraint {
    return this.compared(bound, 'atMost', [null, 0]);
  }

  equals(value: Operand): Constraint {
    return this.compared(value, 'equals', [0, 0]);
  }

  /** Any set of the problem format. */
  in(set: SetInput): Constraint {
    return new Constraint(this.calling('in', set?.type), this, set);
  }

  private calling(method: string, given = ''): string {
    return `${this.text}.${method}(${given})`;
  }

  private added(other: Operand, sign: 1 | -1, text: string): Expression {
    if (!(other instanceof Expression)) {
      const values = readValues(other, this.shape, text);
      const own = typeof values === 'number' ? this : filling(this, commonShape(this.shape, values.shape, text));
      const constant = combined(own.constant, readFilling(values, own.shape, text), (a, b) => a + sign * b);
      return new Expression({ ...own, text, constant });
    }
    const shape = commonShape(this.shape, other.shape, text);
    const both = [this, sign > 0 ? other : other.times(-1)].map((each) => filling(each, shape));
    const steps = forked(both, (operators) => ({ type: 'add', operators }));
    return new Expression({
      text,
      shape,
      steps,
      constant: combined(both[0].constant, both[1].constant, (a, b) => a + b),
    });
  }

  private multiplied(factors: Data, complex: boolean, text: string): Expression {
    if (factors instanceof Expression)
      throw new ProblemError(text, 'a product of two unknowns is not convex; multiply by a number or an array');
    const values = readValues(factors, this.shape, text);
    const scaled = this.apply({ type: 'multiply', values, ...(complex && { complex }) }, text);
    if (complex || scaled.constant === 0) return scaled;
    // A factor of 0 leaves a hole in the data out, as a weight of 0 does.
    const constant = combined(
      readFilling(values, scaled.shape, text),
      scaled.constant,
      (factor, value) => factor && value,
    );
    return new Expression({ ...scaled, constant });
  }

  private boxed(lower: ArrayInput | null, upper: ArrayInput | null, text: string): Constraint {
    if (lower instanceof Expression || upper instanceof Expression)
      throw new ProblemError(text, 'takes numbers or arrays; for an unknown bound use atLeast or atMost');
    const side = (bound: ArrayInput | null, open: number): Repeating | null =>
      bound === null ? null : readFilling(bound, this.shape, text, open);
    return new Constraint(text, this, { type: 'box', lower: side(lower, -Infinity), upper: side(upper, Infinity) });
  }

  /** `sides` bound this less the other. */
  private compared(other: Operand, method: string, sides: [0 | null, 0 | null]): Constraint {
    const text = this.calling(method, textOf(other));
    if (other instanceof Expression) return this.added(other, -1, text).boxed(...sides, text);
    if (sides.includes(null))
      return this.boxed(sides[0] === null ? null : other, sides[1] === null ? null : other, text);
    return new Constraint(text, this, { type: 'point', value: readFilling(other, this.shape, text) });
  }
}

export function checkExpression(value: unknown, text: string): asserts value is Expression {
  if (!(value instanceof Expression))
    throw new ProblemError(text, `needs an expression of variables, not ${describe(value)}`);
}

export interface VariableOptions {
  /** Used in errors and reports. */
  name?: string;
  /** Where the solve starts, if no variable has a `squares` cost of its own. Default 0. */
  start?: ArrayInput;
}

/** An unknown array. Pass a name, or options. */
export function variable(size: number | readonly number[], options: string | VariableOptions = {}): Expression {
  const shape = typeof size === 'number' ? [size] : size;
  const given = typeof options === 'string' ? { name: options } : options;
  checkKeys(given, ['name', 'start']);
  const text = given.name ?? `variable(${JSON.stringify(shape)})`;
  if (!Array.isArray(shape) || shape.length === 0 || !shape.every((length) => Number.isInteger(length) && length > 0))
    throw new ProblemError(text, 'the shape must be a list of lengths of 1 or more, such as [480, 640]');
  checkSize(product(shape), LIMITS.vectorLength, text);
  const start = readFilling(given.start ?? 0, shape, `${text}.start`);
  return new Expression({
    text,
    shape: [...shape],
    steps: [{ type: 'variable', shape: [...shape], start }],
    constant: 0,
  });
}

/** Runs a formula on known values, as for simulating a measurement. */
export function evaluate(formula: (input: Expression) => Expression, values: ArrayInput): Values {
  const { data, shape } = toArray(values, 'values');
  const input = variable(shape, 'values');
  const output = formula(input);
  checkExpression(output, 'formula');
  if (unknownsIn(output.steps).some((unknown) => unknown !== input.steps[0]))
    throw new ProblemError(output.text, 'has a variable besides the values');
  return valueAt(output, () => [], { data: Float64Array.from(data), shape });
}
