/** The problem format's operators, as functions of expressions. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { product } from '../base/vectors.js';
import { readAxis } from '../problem/axes.js';
import { isCsr } from '../problem/sparse.js';
import type { ArrayInput, Boundary, CsrMatrix, OperatorInput } from '../problem/types.js';
import { applied, forked, inFull, type Values } from './affine.js';
import { checkExpression, Expression, textOf } from './expression.js';

type Options<T extends OperatorInput['type']> = Omit<Extract<OperatorInput, { type: T }>, 'type'>;

function called(name: string, input: Expression, operator: OperatorInput): Expression {
  checkExpression(input, name);
  return input.apply(operator, `${name}(${input.text})`);
}

/** Differences to the next entry along each axis (default: all), in a new last axis. */
export const gradient = (input: Expression, axes?: readonly number[]): Expression =>
  called('gradient', input, { type: 'gradient', axes });

export const difference = (input: Expression, options?: Options<'difference'>): Expression =>
  called('difference', input, { ...options, type: 'difference' });

/** Along the leading axes. */
export const convolve = (input: Expression, kernel: ArrayInput, boundary?: Boundary): Expression =>
  called('convolve', input, { type: 'convolution', kernel, boundary });

export const fourier = (input: Expression, options?: Options<'fourier'>): Expression =>
  called('fourier', input, { ...options, type: 'fourier' });

export const dct = (input: Expression, options?: Options<'dct'>): Expression =>
  called('dct', input, { ...options, type: 'dct' });

export const wavelet = (input: Expression, options?: Options<'wavelet'>): Expression =>
  called('wavelet', input, { ...options, type: 'wavelet' });

export const radon = (input: Expression, options: Options<'radon'>): Expression =>
  called('radon', input, { ...options, type: 'radon' });

export const coneBeam = (input: Expression, options: Options<'coneBeam'>): Expression =>
  called('coneBeam', input, { ...options, type: 'coneBeam' });

/** A dense or sparse matrix times the input's entries, taken in a row. */
export const matvec = (matrix: ArrayInput | CsrMatrix, input: Expression): Expression =>
  called('matvec', input, { type: isCsr(matrix) ? 'sparse' : 'dense', matrix });

/** Sets expressions of one shape side by side along a new axis (default: the last). */
export function stack(all: readonly Expression[], axis = -1): Expression {
  if (!Array.isArray(all) || all.length === 0) throw new ProblemError('stack', 'needs a list of expressions');
  const text = `stack([${all.map(textOf).join(', ')}])`;
  for (const each of all) checkExpression(each, text);
  const [{ shape: own }] = all as readonly Expression[];
  const odd = all.find(({ shape }) => String(shape) !== String(own));
  if (odd) throw new ProblemError(text, `the shapes ${showShape(own)} and ${showShape(odd.shape)} do not match`);
  const place = readAxis(axis, [all.length, ...own], text);
  const constants = (): Values => {
    const whole = inFull(0, [all.length, ...own]);
    all.forEach(({ constant }, k) => whole.data.set(inFull(constant, own).data, k * product(own)));
    return applied({ type: 'transpose', axes: own.map((_, k) => k + 1).toSpliced(place, 0, 0) }, whole);
  };
  return new Expression({
    text,
    shape: own.toSpliced(place, 0, all.length),
    steps: forked(all, (operators) => ({ type: 'stack', operators, axis })),
    constant: all.every(({ constant }) => constant === 0) ? 0 : constants(),
  });
}
