/**
 * The shortest v with G v = b, for a small G, by a Cholesky factor of G Gᵀ. It needs no ordering and no module of its own,
 * whose first use takes longer than a small solve. It squares the condition, so it gives up where the sparse factor would not.
 */
import { maxAbs } from '../../../base/vectors.js';
import { dense } from '../../../cpu/operators/dense.js';
import { buildFast } from '../../../cpu/simd/workspace.js';
import type { Csr } from '../../../problem/model.js';

/** Of a row's squared length, which is 1, a pivot must keep this much. Refinement then gains several digits a step. */
const LEAST_PIVOT = 1e-8;
const REFINEMENTS = 4;

export interface Wanted {
  b: Float64Array;
  /** The most by which a row may miss. */
  enough: number;
}

/** Solves L y = y in place, for the first `count` rows of a factor with rows `pitch` apart. */
function forwards(factor: Float64Array, pitch: number, y: Float64Array, count: number): void {
  for (let i = 0; i < count; i++) {
    let sum = y[i];
    for (let k = 0; k < i; k++) sum -= factor[i * pitch + k] * y[k];
    y[i] = sum / factor[i * pitch + i];
  }
}

function backwards(factor: Float64Array, y: Float64Array): void {
  for (let i = y.length - 1; i >= 0; i--) {
    y[i] /= factor[i * y.length + i];
    for (let k = 0; k < i; k++) y[k] -= factor[i * y.length + k] * y[i];
  }
}

/** For rows of unit length. Undefined if it would take more than `mostWork` multiply-adds, or cannot meet them all. */
export async function shortestSolutions(
  { rows, cols, offsets, indices, values }: Csr,
  wanted: Wanted[],
  mostWork: number,
): Promise<Float64Array[] | undefined> {
  // A row of one entry fixes that entry, which leaves the rest of the problem.
  const [fixing, others]: number[][] = [[], []];
  for (let row = 0; row < rows; row++) (offsets[row + 1] - offsets[row] === 1 ? fixing : others).push(row);
  const count = others.length;
  const work = count * count * (cols + count / 6);
  if (work > mostWork) return undefined;
  const matrix = new Float64Array(count * cols);
  others.forEach((row, i) => {
    for (let k = offsets[row]; k < offsets[row + 1]; k++) matrix[i * cols + indices[k]] += values[k];
  });
  const { workspace, map, v, move, y } = await buildFast(work, (space) => ({
    workspace: space,
    map: dense({ kind: 'dense', rows: count, cols, values: matrix, rowSquares: new Float64Array(0) }, space),
    v: space.vector(cols),
    move: space.vector(cols),
    y: space.vector(count),
  }));
  const factor = new Float64Array(count * count);
  const clearFixed = (): void => fixing.forEach((row) => (move[indices[offsets[row]]] = 0));

  function solve({ b, enough }: Wanted): Float64Array | undefined {
    v.fill(0);
    for (const row of fixing) v[indices[offsets[row]]] = b[row] / values[offsets[row]];
    if (fixing.some((row) => Math.abs(b[row] - values[offsets[row]] * v[indices[offsets[row]]]) > enough))
      return undefined;
    for (let step = 0; step <= REFINEMENTS; step++) {
      map.apply(v, y);
      others.forEach((row, i) => (y[i] = b[row] - y[i]));
      if (maxAbs(y) <= enough) return v.slice();
      forwards(factor, count, y, count);
      backwards(factor, y);
      map.addAdjoint(y, move.fill(0));
      clearFixed();
      for (let col = 0; col < cols; col++) v[col] += move[col];
    }
    return undefined;
  }

  try {
    for (let i = 0; i < count; i++) {
      move.set(matrix.subarray(i * cols, (i + 1) * cols));
      clearFixed();
      map.apply(move, y);
      forwards(factor, count, y, i);
      for (let k = 0; k < i; k++) y[i] -= y[k] * y[k];
      if (!(y[i] > LEAST_PIVOT)) return undefined;
      y[i] = Math.sqrt(y[i]);
      factor.set(y.subarray(0, i + 1), i * count);
    }
    const solutions = wanted.map(solve);
    return solutions.every((each) => each !== undefined) ? solutions : undefined;
  } finally {
    workspace.release();
  }
}
