/** Checks each operator against the shape of its input. */
import { ProblemError } from '../base/errors.js';
import { showShape } from '../base/messages.js';
import { expand, gather, readArray, readMatching, type NdArray } from './arrays.js';
import { chained, readAxes, readAxis } from './axes.js';
import { readConvolution } from './convolution.js';
import { readCustomOperator } from './custom.js';
import { readMultiply, readReshape, readSlice, readTranspose } from './indexing.js';
import { checkSize, LIMITS } from './limits.js';
import type { Floats, Operator, ShapedOperator } from './model.js';
import { readConeBeam, readRadon } from './radon.js';
import { fromDense, isCsr, readCsr } from './sparse.js';
import { readDct, readDifference, readFourier, readSum, readWavelet } from './transforms.js';
import type { OperatorInput } from './types.js';
import { maxAbs, product } from '../base/vectors.js';

function checkColumns(shape: readonly number[], cols: number, path: string): void {
  if (shape.length === 2 && shape[1] === cols) return;
  throw new ProblemError(
    path,
    `has shape ${showShape(shape)}, but must have 2 axes and ${cols} columns, one per input`,
  );
}

/** A flat array is read as whole rows. */
function asMatrix({ data, shape }: NdArray, cols: number, path: string): NdArray {
  checkSize(data.length, LIMITS.matrixEntries, path);

  if (shape.length > 1 || data.length % cols !== 0) checkColumns(shape, cols, path);
  return { data, shape: [data.length / cols, cols] };
}

function squaredRowNorms(values: Floats, rows: number, cols: number): Float64Array {
  const squares = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    // Two sums, so that each addition need not wait for the last.
    let even = 0;
    let odd = cols % 2 === 1 ? values[(row + 1) * cols - 1] ** 2 : 0;
    for (let k = row * cols, end = k + cols - 1; k < end; k += 2) {
      even += values[k] * values[k];
      odd += values[k + 1] * values[k + 1];
    }
    squares[row] = even + odd;
  }
  return squares;
}

function readDense(input: unknown, cols: number, path: string): ShapedOperator {
  const matrix = asMatrix(gather(input, path), cols, path);
  const [rows] = matrix.shape;
  const rowSquares = squaredRowNorms(matrix.data, rows, cols);
  // A bad entry shows in its row's norm, which saves a pass over a good matrix.
  if (!(maxAbs(rowSquares) <= LIMITS.magnitude ** 2)) readArray(matrix, path);
  return { operator: { kind: 'dense', rows, cols, values: matrix.data, rowSquares }, shape: [rows] };
}

function readGradient(listed: readonly number[] | undefined, shape: number[], path: string): ShapedOperator {
  const axes = readAxes(listed, shape, path);
  if (axes.length > LIMITS.gradientAxes) throw new ProblemError(path, `may hold at most ${LIMITS.gradientAxes} axes`);
  const cols = product(shape);
  const walks = axes.map((axis) => ({ stride: product(shape.slice(axis + 1)), length: shape[axis] }));
  return {
    operator: { kind: 'gradient', rows: cols * axes.length, cols, axes: walks },
    shape: [...shape, axes.length],
  };
}

function readComposition(inputs: readonly OperatorInput[], inputShape: number[], path: string): ShapedOperator {
  const stages: Operator[] = [];
  let shape = inputShape;
  for (const [index, input] of inputs.entries()) {
    const next = readOperator(input, shape, `${path}[${index}]`);
    if (next.operator.rows === 0 && index + 1 < inputs.length)
      throw new ProblemError(`${path}[${index}]`, 'has no output to compose with');
    stages.push(next.operator);
    shape = next.shape;
  }
  return chained(stages, product(inputShape), shape);
}

/** The outputs added up, or end to end along a new first axis. */
function readJoin(inputs: readonly OperatorInput[], isSum: boolean, input: number[], path: string): ShapedOperator {
  const all = inputs.map((each, k) => readOperator(each, input, `${path}[${k}]`));
  const [{ operator: first, shape: own }] = all;
  const odd = all.findIndex(({ shape }) => String(shape) !== String(own));
  if (odd >= 0)
    throw new ProblemError(
      `${path}[${odd}]`,
      `gives ${showShape(all[odd].shape)}, but the first operator gives ${showShape(own)}`,
    );
  const shape = isSum ? own : [all.length, ...own];
  if (all.length === 1 || first.rows === 0) return { operator: first, shape };
  const parts = all.flatMap(({ operator }) =>
    isSum && operator.kind === 'join' && operator.isSum ? operator.parts : operator,
  );
  return { operator: { kind: 'join', rows: product(shape), cols: first.cols, parts, isSum }, shape };
}

function readStack(inputs: readonly OperatorInput[], axis: number, input: number[], path: string): ShapedOperator {
  const joined = readJoin(inputs, false, input, `${path}.operators`);
  const axes = [...joined.shape.keys()].slice(1).toSpliced(readAxis(axis, joined.shape, `${path}.axis`), 0, 0);
  const { operator, shape } = readTranspose({ type: 'transpose', axes }, joined.shape, path);
  return chained([joined.operator, operator], product(input), shape);
}

function build(input: OperatorInput, shape: number[], path: string): ShapedOperator {
  const cols = product(shape);
  switch (input.type) {
    case 'identity':
      return { operator: { kind: 'identity', rows: cols, cols }, shape };
    case 'dense':
      return readDense(input.matrix, cols, `${path}.matrix`);
    case 'sparse': {
      const field = `${path}.matrix`;
      const matrix = isCsr(input.matrix)
        ? readCsr(input.matrix, field)
        : asMatrix(readArray(input.matrix, field), cols, field);
      const csr = 'offsets' in matrix ? matrix : fromDense(matrix.shape[0], cols, matrix.data);
      checkColumns([csr.rows, csr.cols], cols, field);
      return { operator: { kind: 'sparse', ...csr }, shape: [csr.rows] };
    }
    case 'diagonal': {
      const values = expand(readMatching(input.values, shape, `${path}.values`), cols);
      return { operator: { kind: 'diagonal', rows: cols, cols, values }, shape };
    }
    case 'select': {
      const mask = expand(readMatching(input.mask, shape, `${path}.mask`), cols);
      const kept = new Int32Array(cols);
      let rows = 0;
      for (let i = 0; i < cols; i++) if (mask[i] !== 0) kept[rows++] = i;
      return { operator: { kind: 'select', rows, cols, indices: kept.slice(0, rows) }, shape: [rows] };
    }
    case 'gradient':
      return readGradient(input.axes, shape, `${path}.axes`);
    case 'convolution': {
      const field = `${path}.kernel`;
      const operator = readConvolution(readArray(input.kernel, field), input.boundary ?? 'reflect', shape, field);
      return { operator, shape };
    }
    case 'radon':
      return readRadon(input, shape, path);
    case 'coneBeam':
      return readConeBeam(input, shape, path);
    case 'difference':
      return readDifference(input, shape, path);
    case 'sum':
      return readSum(input, shape, path);
    case 'dct':
      return readDct(input, shape, path);
    case 'wavelet':
      return readWavelet(input, shape, path);
    case 'fourier':
      return readFourier(input, shape, path);
    case 'slice':
      return readSlice(input, shape, path);
    case 'reshape':
      return readReshape(input, shape, path);
    case 'transpose':
      return readTranspose(input, shape, path);
    case 'multiply':
      return readMultiply(input, shape, path);
    case 'add':
      return readJoin(input.operators, true, shape, `${path}.operators`);
    case 'stack':
      return readStack(input.operators, input.axis ?? -1, shape, path);
    case 'custom':
      return readCustomOperator(input, shape, path);
    case 'compose':
      return readComposition(input.operators, shape, `${path}.operators`);
  }
}

export function readOperator(input: OperatorInput, shape: number[], path: string): ShapedOperator {
  const built = build(input, shape, path);
  checkSize(built.operator.rows, LIMITS.vectorLength, path);
  return built;
}
