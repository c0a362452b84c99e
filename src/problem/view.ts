/**
 * A strided view of x, times factors: z[i] = values[Σ iₖ · factorStrideₖ] · x[offset + Σ iₖ · strideₖ].
 * Slices, transposes and broadcast products are all views, and two in a row are nearly always one.
 */
import { product } from '../base/vectors.js';
import { onceIfAlike } from './arrays.js';
import type { Operator, ViewAxis } from './model.js';

type View = Operator<'view'>;

const ONE: Float64Array = Float64Array.of(1);

export const stridesOf = (shape: readonly number[]): number[] => shape.map((_, axis) => product(shape.slice(axis + 1)));
const sizeOf = (axes: readonly ViewAxis[]): number => product(axes.map(({ length }) => length));

/** Drops axes of length 1, and joins those that run on into each other. A complex view keeps its pairs. */
function fewestAxes(given: readonly ViewAxis[], isComplex: boolean): ViewAxis[] {
  const axes: ViewAxis[] = [];
  for (const axis of isComplex ? given.slice(0, -1) : given) {
    const [last, { length, stride, factorStride }] = [axes.at(-1), axis];
    if (last?.stride === stride * length && last.factorStride === factorStride * length)
      axes[axes.length - 1] = { ...axis, length: last.length * length };
    else if (length > 1) axes.push(axis);
  }
  if (axes.length === 0) axes.push({ length: 1, stride: isComplex ? 2 : 1, factorStride: 0 });
  return isComplex ? [...axes, given.at(-1)!] : axes;
}

export function viewOf(
  cols: number,
  offset: number,
  given: readonly ViewAxis[],
  factors = ONE,
  isComplex = false,
): View {
  const values = isComplex ? factors : onceIfAlike(factors);
  const axes = fewestAxes(values.length > 1 ? given : given.map((axis) => ({ ...axis, factorStride: 0 })), isComplex);
  return { kind: 'view', rows: sizeOf(axes), cols, offset, axes, values, isComplex };
}

/** The `length` entries from `offset` on. */
export const windowOf = (cols: number, offset: number, length: number): View =>
  viewOf(cols, offset, [{ length, stride: 1, factorStride: 0 }]);

const isRun = ({ axes }: View): boolean => axes.length === 1 && axes[0].stride === 1;

export const isWindow = (operator: Operator): operator is View =>
  operator.kind === 'view' && isRun(operator) && operator.values.length === 1 && operator.values[0] === 1;

/** How often it reads each entry that it reads at all. */
export const repeatsOf = ({ axes }: View): number => sizeOf(axes.filter(({ stride }) => stride === 0));

/** Whether each row is a multiple of one entry, and no two have the same one. */
export const picksEntries = (operator: Operator): boolean =>
  operator.kind === 'view'
    ? !operator.isComplex && repeatsOf(operator) === 1
    : ['identity', 'diagonal', 'select'].includes(operator.kind);

/** Whether its output is just entries of x, such as one variable of several. */
export const isPartOfX = (operator: Operator): boolean =>
  operator.kind === 'identity' ||
  (operator.kind === 'view' && picksEntries(operator) && operator.values.every((value) => value === 1));

/** The identity or a diagonal, where the view is one. */
export function plainest(view: View): Operator {
  const { rows, cols, values } = view;
  if (rows !== cols || !isRun(view)) return view;
  return values.length > 1
    ? { kind: 'diagonal', rows, cols, values }
    : isWindow(view)
      ? { kind: 'identity', rows, cols }
      : view;
}

function asView(operator: Operator): View | undefined {
  const { cols } = operator;
  if (operator.kind === 'diagonal')
    return viewOf(cols, 0, [{ length: cols, stride: 1, factorStride: 1 }], operator.values);
  return operator.kind === 'view' ? operator : undefined;
}

/** An axis of the second of two views, with its steps through x and through the first view's factors. */
interface Traced extends ViewAxis {
  earlierStride: number;
}

/** Follows the second view's axes back through the first's. Undefined where a step would carry from one axis into the next. */
function traced(first: View, second: View): { axes: Traced[]; offset: number; factorOffset: number } | undefined {
  const spans = stridesOf(first.axes.map(({ length }) => length));
  const digits = first.axes.map(({ length }, k) => Math.floor(second.offset / spans[k]) % length);
  const [lowest, highest] = [[...digits], [...digits]];
  const follow = ({ length, stride, factorStride }: ViewAxis): Traced[] | undefined => {
    if (stride === 0 || length === 1) return [{ length, stride: 0, factorStride, earlierStride: 0 }];
    const k = spans.findIndex((span) => span <= Math.abs(stride));
    const [step, own] = [stride / spans[k], first.axes[k]];
    const run = Math.min(length, Math.ceil(own.length / Math.abs(step)));
    if (!Number.isInteger(step) || length % run !== 0 || (run < length && own.length % step !== 0)) return undefined;
    (step < 0 ? lowest : highest)[k] += step * (run - 1);
    const outer =
      run < length ? follow({ length: length / run, stride: stride * run, factorStride: factorStride * run }) : [];
    return (
      outer && [
        ...outer,
        { length: run, stride: step * own.stride, factorStride, earlierStride: step * own.factorStride },
      ]
    );
  };
  const axes = second.axes.map(follow);
  if (axes.includes(undefined) || first.axes.some(({ length }, k) => lowest[k] < 0 || highest[k] >= length))
    return undefined;
  const start = (key: 'stride' | 'factorStride'): number =>
    digits.reduce((sum, digit, k) => sum + digit * first.axes[k][key], 0);
  return { axes: axes.flat() as Traced[], offset: first.offset + start('stride'), factorOffset: start('factorStride') };
}

/** The two as one, where both are views or diagonals and that can be done. */
export function merged(earlier: Operator, later: Operator): Operator | undefined {
  const [first, second] = [asView(earlier), asView(later)];
  const trace = first && second && traced(first, second);
  if (!trace) return undefined;
  const { axes, offset, factorOffset } = trace;
  const isComplex = first.isComplex || second.isComplex;
  if (isComplex && !endsInPairs(axes, first, second)) return undefined;
  const lengths = axes.map((axis) => (axis.factorStride || axis.earlierStride ? axis.length : 1));
  const strides = stridesOf(lengths);
  const values = new Float64Array(product(lengths));
  const gathered = (from: View, start: number, key: 'factorStride' | 'earlierStride'): Float64Array => {
    const places = axes.map((axis, k) => ({ length: lengths[k], stride: axis[key], factorStride: 0 }));
    const factors = viewOf(from.values.length, start, places);
    return throughView(factors, from.values, new Float64Array(values.length));
  };
  const [a, b] = [gathered(first, factorOffset, 'earlierStride'), gathered(second, 0, 'factorStride')];
  if (first.isComplex && second.isComplex) {
    for (let i = 0; i < values.length; i += 2) {
      values[i] = a[i] * b[i] - a[i + 1] * b[i + 1];
      values[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
    }
  } else for (let i = 0; i < values.length; i++) values[i] = a[i] * b[i];
  const own = axes.map(({ length, stride }, k) => ({ length, stride, factorStride: lengths[k] > 1 ? strides[k] : 0 }));
  return plainest(viewOf(first.cols, offset, own, values, isComplex));
}

/** Whether each complex product still meets whole pairs, and each real one treats both halves alike. */
function endsInPairs(axes: Traced[], first: View, second: View): boolean {
  const { length, stride, factorStride, earlierStride } = axes.at(-1)!;
  return (
    length === 2 &&
    stride === 1 &&
    factorStride === Number(second.isComplex) &&
    earlierStride === Number(first.isComplex)
  );
}

/** A run of this many entries is long enough to hide the work of finding it. */
const LONG_RUN = 16;
/** Runs are taken in pieces of this length, so that lines which interleave meet in the cache. */
const PIECE = 1024;

/**
 * How the loops walk a view or its adjoint: the count of lines, of those that write to the same entries, and of axes;
 * where reading and writing start; and for each axis its length and its strides in reading, writing and the factors.
 * The first axis is the innermost loop.
 */
export function walkOf(
  { offset, axes: all, isComplex }: View,
  isAdjoint: boolean,
): { walk: Int32Array; isParallel: boolean } {
  const spans = stridesOf(all.map(({ length }) => length));
  const axes = (isComplex ? all.slice(0, -1) : all).map(({ length, stride, factorStride }, k) =>
    isAdjoint ? [length, spans[k], stride, factorStride] : [length, stride, spans[k], factorStride],
  );
  const run = axes.at(-1)![0] >= LONG_RUN ? axes.at(-1)! : axes.reduce((a, b) => (b[0] >= a[0] ? b : a));
  const others = axes.filter((axis) => axis !== run).reverse();
  const [repeated, apart] = [others.filter(([, , to]) => to === 0), others.filter(([, , to]) => to !== 0)];
  const counts = [others, repeated].map((list) => product(list.map(([length]) => length)));
  const starts = isAdjoint ? [0, offset] : [offset, 0];
  return {
    walk: Int32Array.from([...counts, axes.length, ...starts, ...run, ...repeated.flat(), ...apart.flat()]),
    isParallel: run[2] !== 0,
  };
}

/** What the imaginary part of a factor is multiplied by, in the real and in the imaginary part of a product. 0: it is real. */
export const TWISTS = { forward: [-1, 1], adjoint: [1, -1], squares: [1, 1], real: [0, 0] } as const;

/** The CPU's loop. It lives here because setting a problem up needs it too. */
export function walkView(
  part: number,
  parts: number,
  walk: Int32Array,
  values: Float64Array,
  input: Float64Array,
  out: Float64Array,
  realTwist: number,
  imaginaryTwist: number,
  adds: boolean,
): void {
  const [lines, together, axes, inputStart, outStart, length, inputStep, outStep, factorStep] = walk;
  const groups = lines / together;
  const items = groups * Math.ceil(length / PIECE);
  for (let item = Math.floor((items * part) / parts); item < Math.floor((items * (part + 1)) / parts); item++) {
    const first = PIECE * Math.floor(item / groups);
    for (let line = (item % groups) * together, end = line + together; line < end; line++) {
      let from = inputStart + first * inputStep;
      let to = outStart + first * outStep;
      let at = first * factorStep;
      for (let k = 9, rest = line; k < 5 + 4 * axes; rest = Math.floor(rest / walk[k]), k += 4) {
        from += (rest % walk[k]) * walk[k + 1];
        to += (rest % walk[k]) * walk[k + 2];
        at += (rest % walk[k]) * walk[k + 3];
      }
      for (
        let left = Math.min(PIECE, length - first);
        left > 0;
        left--, from += inputStep, to += outStep, at += factorStep
      ) {
        out[to] = values[at] * input[from] + (adds ? out[to] : 0);
        if (realTwist === 0) continue;
        out[to] += realTwist * values[at + 1] * input[from + 1];
        out[to + 1] =
          values[at] * input[from + 1] + imaginaryTwist * values[at + 1] * input[from] + (adds ? out[to + 1] : 0);
      }
    }
  }
}

function throughView(view: View, input: Float64Array, out: Float64Array, isAdjoint = false): Float64Array {
  const [real, imaginary] = view.isComplex ? TWISTS.squares : TWISTS.real;
  walkView(0, 1, walkOf(view, isAdjoint).walk, view.values, input, out, real, imaginary, isAdjoint);
  return out;
}

/** Σⱼ Aᵢⱼ² inputⱼ for each row, or with `isAdjoint` Σᵢ Aᵢⱼ² inputᵢ for each column. */
export function viewSquares(view: View, input: Float64Array, isAdjoint = false): Float64Array {
  const values = view.values.slice();
  for (let i = 0; i < values.length; i++) values[i] *= values[i];
  return throughView({ ...view, values }, input, new Float64Array(isAdjoint ? view.cols : view.rows), isAdjoint);
}
