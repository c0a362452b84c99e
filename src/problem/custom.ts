/** Operators and sets that the caller supplies as code. */
import { ProblemError } from '../base/errors.js';
import { describe, suggest } from '../base/messages.js';
import { readArray } from './arrays.js';
import { checkSize, LIMITS } from './limits.js';
import {
  isConstraint,
  leavesOf,
  termsOf,
  type ConvexSet,
  type Custom,
  type Model,
  type Operator,
  type ShapedOperator,
} from './model.js';
import type { CustomOperator, CustomSet, VectorFunction } from './types.js';
import { dot, noiseVector, norm, product } from '../base/vectors.js';

/** Of the size that the inner products have by chance; it leaves room for code that works in f32. */
const ADJOINT_TOLERANCE = 1e-4;

/** Clears `out`, runs the function, and refuses what is not a finite vector of the right length. */
export function callChecked(
  run: VectorFunction | undefined,
  input: Float64Array,
  out: Float64Array,
  path: string,
): Float64Array {
  if (!run) throw new ProblemError(path, 'is needed to run on the CPU');
  const returned: unknown = run(input, out.fill(0));
  if (returned instanceof Promise) throw new ProblemError(path, 'must not be async');
  if (ArrayBuffer.isView(returned) || Array.isArray(returned)) {
    const values = returned as unknown as ArrayLike<number>;
    if (values.length !== out.length)
      throw new ProblemError(path, `returned ${values.length} values, but must give ${out.length}`);
    out.set(values);
  }
  const bad = out.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0)
    throw new ProblemError(path, `gave ${out[bad]} for entry ${bad}; it may have read past the end of its input`);
  return out;
}

/** The x and y on which an operator's two products are tested. */
export const probesFor = ({ rows, cols }: Operator<'custom'>): Float64Array[] => [
  noiseVector(cols, 0x1b873593),
  noiseVector(rows, 0x5bd1e995),
];

export function checkAdjoint(
  x: Float64Array,
  y: Float64Array,
  image: Float64Array,
  pulled: Float64Array,
  path: string,
): void {
  const [there, back] = [dot(image, y), dot(x, pulled)];
  if (Math.abs(there - back) <= ADJOINT_TOLERANCE * (norm(image) + norm(pulled))) return;
  const values = `⟨A x, y⟩ is ${there.toPrecision(6)}, but ⟨x, Aᵀy⟩ is ${back.toPrecision(6)}`;
  throw new ProblemError(
    path,
    `adjoint is not the transpose of a linear forward: for a random x and y, ${values}; check its edges, signs and scale`,
  );
}

function readCode(input: CustomOperator | CustomSet, functions: string[], others: string[], path: string): Custom {
  const fields: Record<string, unknown> = { ...input };
  const known = ['type', 'wgsl', 'data', ...functions, ...others];
  const unknown = Object.keys(fields).find((key) => !known.includes(key));
  if (unknown) throw new ProblemError(`${path}.${unknown}`, `unknown key; ${suggest(unknown, known)}`);
  const { wgsl, data } = input;
  if (wgsl !== undefined && (typeof wgsl !== 'string' || wgsl.includes('@binding'))) {
    throw new ProblemError(
      `${path}.wgsl`,
      'must be WGSL text without bindings of its own; it reads `input` and `data`',
    );
  }
  const needsFunctions = wgsl === undefined || functions.some((key) => fields[key] !== undefined);
  const lacking = needsFunctions && functions.find((key) => typeof fields[key] !== 'function');
  if (lacking)
    throw new ProblemError(
      `${path}.${lacking}`,
      `must be a function, not ${describe(fields[lacking])}; or give only wgsl`,
    );
  return {
    path,
    wgsl,
    hasFunctions: needsFunctions,
    data: Float32Array.from(readArray(data ?? 0, `${path}.data`).data),
  };
}

export function readCustomOperator(input: CustomOperator, inputShape: number[], path: string): ShapedOperator {
  const { forward, adjoint, shape = inputShape } = input;
  if (!Array.isArray(shape) || shape.length === 0 || !shape.every((length) => Number.isInteger(length) && length > 0)) {
    throw new ProblemError(`${path}.shape`, "must list the lengths of the output's axes");
  }
  const [rows, cols] = [product(shape), product(inputShape)];
  checkSize(rows, LIMITS.vectorLength, `${path}.shape`);
  const operator = {
    kind: 'custom',
    rows,
    cols,
    forward,
    adjoint,
    ...readCode(input, ['forward', 'adjoint'], ['shape'], path),
  } as const;
  if (operator.hasFunctions) {
    const [x, y] = probesFor(operator);
    const image = callChecked(forward, x.slice(), new Float64Array(rows), `${path}.forward`);
    checkAdjoint(x, y, image, callChecked(adjoint, y.slice(), new Float64Array(cols), `${path}.adjoint`), path);
  }
  return { operator, shape: [...shape] };
}

/** A projection leaves its own output alone. */
export function checkProjection(z: Float64Array, p: Float64Array, again: Float64Array, path: string): void {
  const moved = norm(p.map((value, i) => value - again[i]));
  if (!(moved <= ADJOINT_TOLERANCE * (norm(p) + norm(z))))
    throw new ProblemError(path, 'is not a projection: it moves a point that it has just returned');
}

export function readCustomSet(input: CustomSet, size: number, path: string): ConvexSet {
  const set = {
    kind: 'custom',
    size,
    blockSize: size,
    project: input.project,
    ...readCode(input, ['project'], [], path),
  } as const;
  if (set.hasFunctions) {
    const nearest = (z: Float64Array): Float64Array =>
      callChecked(set.project, z.slice(), new Float64Array(size), `${path}.project`);
    const z = noiseVector(size);
    const p = nearest(z);
    checkProjection(z, p, nearest(p), `${path}.project`);
  }
  return set;
}

export function customParts(model: Model): (Operator<'custom'> | ConvexSet<'custom'>)[] {
  return termsOf(model)
    .flatMap((term) => [...leavesOf(term.operator), ...(isConstraint(term) ? [term.set] : [])])
    .filter((part) => part.kind === 'custom');
}

export const runsOnCpu = (model: Model): boolean => customParts(model).every(({ hasFunctions }) => hasFunctions);
