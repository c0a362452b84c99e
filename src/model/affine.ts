/** An affine function of the variables: operators in a row, and then a constant. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { createOperator } from '../cpu/operators/index.js';
import { plainWorkspace } from '../cpu/workspace.js';
import { gather } from '../problem/arrays.js';
import { broadcastShape } from '../problem/indexing.js';
import { readOperator } from '../problem/operators.js';
import { checkPart } from '../problem/structure.js';
import type { ArrayInput, OperatorInput } from '../problem/types.js';

export interface Values {
  data: Float64Array;
  shape: number[];
}

export interface Unknown {
  type: 'variable';
  shape: readonly number[];
  start: Repeating;
}

/** Several rows of steps on one input. Expressions that share a step share the object. */
interface Fork {
  type: 'fork';
  branches: Step[][];
  join(operators: OperatorInput[]): OperatorInput;
}

export type Step = OperatorInput | Unknown | Fork;

type Flags = readonly (boolean | Flags)[];
/** An array, in which `true` and `false` stand for 1 and 0. */
export type Data = ArrayInput | Flags;

const asNumbers = (input: unknown): unknown =>
  Array.isArray(input) ? input.map(asNumbers) : typeof input === 'boolean' ? Number(input) : input;

/** One number for all entries, or one for each. */
export type Repeating = number | Values;

export interface Affine {
  /** How it was written, for errors and reports. */
  readonly text: string;
  readonly shape: readonly number[];
  readonly steps: readonly Step[];
  readonly constant: Repeating;
}

/** Runs `read`, and blames the expression for what it refuses. */
export function within<T>(text: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof ProblemError ? new ProblemError(text, error.message.replace(/^(\.|: )/, '')) : error;
  }
}

export function applied(operator: OperatorInput, { data, shape }: Values): Values {
  const built = readOperator(operator, shape, '');
  const out = new Float64Array(built.operator.rows);
  createOperator(built.operator, plainWorkspace).apply(data, out);
  return { data: out, shape: built.shape };
}

export const inFull = (values: Repeating, shape: readonly number[]): Values =>
  typeof values === 'number' ? { data: new Float64Array(product(shape)).fill(values), shape: [...shape] } : values;

export function combined(a: Repeating, b: Repeating, combine: (a: number, b: number) => number): Repeating {
  if (typeof a === 'number' && typeof b === 'number') return combine(a, b);
  const { shape } = typeof a === 'number' ? (b as Values) : a;
  const data = new Float64Array(product(shape));
  for (let i = 0; i < data.length; i++)
    data[i] = combine(typeof a === 'number' ? a : a.data[i], typeof b === 'number' ? b : b.data[i]);
  return { data, shape };
}

export const subtracted = (a: Repeating, b: Repeating): Repeating => combined(a, b, (p, q) => p - q);

/** Repeats the input as NumPy would, to fill the shape. */
function broadcasting(from: readonly number[], shape: readonly number[]): OperatorInput {
  const added = shape.map((length, k) => (from.at(k - shape.length) === length ? 1 : length));
  return { type: 'multiply', values: inFull(1, added) };
}

/** A number, or an array with its shape. Flat data takes the shape that it fills. `open` is what `null` stands for. */
export function readValues(input: Data, like: readonly number[], text: string, open = NaN): Repeating {
  const { data, shape } = within(text, () => gather(asNumbers(input), '', open));
  if (shape.length === 0) return data[0];
  return {
    data: new Float64Array(data),
    shape: shape.length === 1 && data.length === product(like) ? [...like] : shape,
  };
}

/** As `readValues`, repeated to exactly this shape. */
export function readFilling(input: Data, shape: readonly number[], text: string, open?: number): Repeating {
  const values = readValues(input, shape, text, open);
  if (typeof values === 'number' || String(values.shape) === String(shape)) return values;
  if (String(broadcastShape(values.shape, shape)) === String(shape))
    return applied(broadcasting(values.shape, shape), values);
  throw new ProblemError(text, `the array is ${showShape(values.shape)}, but must fit ${showShape(shape)}`);
}

export function followedBy(input: Affine, operator: OperatorInput, text: string): Affine {
  const { shape, steps, constant } = input;
  return within(text, () => {
    checkPart('operator', operator, '');
    const output = readOperator(operator, [...shape], '').shape;
    if (product(output) === 0) throw new ProblemError('', `leaves nothing of ${showShape(shape)}`);
    return {
      text,
      shape: output,
      steps: [...steps, operator],
      constant: constant === 0 ? 0 : applied(operator, inFull(constant, shape)),
    };
  });
}

/** The shape that both broadcast to. */
export function commonShape(a: readonly number[], b: readonly number[], text: string): number[] {
  const shape = broadcastShape(a, b);
  if (shape) return shape;
  throw new ProblemError(text, `the shapes ${showShape(a)} and ${showShape(b)} do not match`);
}

export const filling = (input: Affine, shape: readonly number[]): Affine =>
  String(input.shape) === String(shape) ? input : followedBy(input, broadcasting(input.shape, shape), input.text);

/** What they all start with is done once. */
export function forked(all: readonly Affine[], join: Fork['join']): Step[] {
  const [{ steps }] = all;
  const apart = steps.findIndex((step, k) => all.some((each) => each.steps[k] !== step));
  const shared = apart < 0 ? steps.length : apart;
  return [...steps.slice(0, shared), { type: 'fork', branches: all.map((each) => each.steps.slice(shared)), join }];
}

export const unknownsIn = (steps: readonly Step[]): Unknown[] =>
  steps.flatMap((step) =>
    step.type === 'variable' ? [step] : step.type === 'fork' ? step.branches.flatMap(unknownsIn) : [],
  );

/** `pick` gives the operators that take a variable out of x. */
export function operatorOf(steps: readonly Step[], pick: (unknown: Unknown) => OperatorInput[]): OperatorInput {
  const operators = steps.flatMap((step) => {
    if (step.type === 'variable') return pick(step);
    if (step.type !== 'fork') return [step];
    const joined = step.join(step.branches.map((branch) => operatorOf(branch, pick)));
    if (joined.type !== 'add') return [joined];
    // A long sum must not nest once for each of its terms.
    return [
      { ...joined, operators: joined.operators.flatMap((each) => (each.type === 'add' ? each.operators : each)) },
    ];
  });
  return operators.length > 1 ? { type: 'compose', operators } : (operators[0] ?? { type: 'identity' });
}

export function valueAt({ steps, constant }: Affine, pick: (unknown: Unknown) => OperatorInput[], x: Values): Values {
  const image = applied(operatorOf(steps, pick), x);
  return constant === 0 ? image : (combined(image, constant, (a, b) => a + b) as Values);
}
