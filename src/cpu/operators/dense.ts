/** z = A x, for a row-major matrix in f32 or f64. Sums are in the workspace's precision. */
import { strideOf, type Floats, type Operator, type Repeated } from '../../problem/model.js';
import { isReadOnce } from '../../problem/work.js';
import { vectorsIn } from '../vectors.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** Each part of Aᵀy fills a vector of its own; with this many rows to a part, adding those up costs little. */
const LEAST_PART_ROWS = 64;

const loops = {
  /** With z += A u, adds each of the listed rows times keep·ŷ − (z − clamp(z))/γ to its part's run of `sums`. `strides` holds one bit for each Repeated, and then one for f32. */
  denseGather(
    part: number,
    parts: number,
    matrix: Floats,
    rows: Int32Array,
    count: number,
    cols: number,
    u: Vector,
    z: Vector,
    ahead: Vector,
    keep: number,
    steps: Repeated,
    lower: Repeated,
    upper: Repeated,
    strides: number,
    factors: Vector,
    sums: Vector,
  ): void {
    for (let k = cut(count, part, parts), end = cut(count, part + 1, parts); k < end; k++) {
      const row = rows[k];
      let sum = 0;
      for (let col = 0; col < cols; col++) sum += matrix[row * cols + col] * u[col];
      z[row] += sum;
      const nearest = Math.min(Math.max(z[row], lower[strides & 2 ? row : 0]), upper[strides & 4 ? row : 0]);
      factors[k] = keep * ahead[row] - (z[row] - nearest) / steps[strides & 1 ? row : 0];
      for (let col = 0; col < cols; col++) sums[part * cols + col] += factors[k] * matrix[row * cols + col];
    }
  },

  denseProduct(
    part: number,
    parts: number,
    matrix: Floats,
    _narrow: boolean,
    rows: number,
    cols: number,
    x: Vector,
    out: Vector,
  ): void {
    for (let row = cut(rows, part, parts), end = cut(rows, part + 1, parts); row < end; row++) {
      let sum = 0;
      for (let col = 0; col < cols; col++) sum += matrix[row * cols + col] * x[col];
      out[row] = sum;
    }
  },

  /** Adds a part's rows to its own run of `sums`. */
  addDenseAdjoint(
    part: number,
    parts: number,
    matrix: Floats,
    _narrow: boolean,
    rows: number,
    cols: number,
    y: Vector,
    sums: Vector,
  ): void {
    for (let row = cut(rows, part, parts), end = cut(rows, part + 1, parts); row < end; row++) {
      const factor = y[row];
      if (factor !== 0)
        for (let col = 0; col < cols; col++) sums[part * cols + col] += factor * matrix[row * cols + col];
    }
  },
};

export function dense(operator: Operator<'dense'>, workspace: Workspace): CpuOperator {
  const { rows, cols, values } = operator;
  const matrix = workspace.adopt(values);
  const narrow = matrix instanceof Float32Array;
  const [run, { addScaled }] = [workspace.split(loops), vectorsIn(workspace)];
  const parts = Math.min(partsFor(values.length / 2), Math.ceil(rows / 4));
  const sumParts = Math.min(parts, 2 ** Math.max(0, Math.floor(Math.log2(rows / LEAST_PART_ROWS))));
  const gathers = isReadOnce(operator) && sumParts > 1;
  const [sums, factors] = [workspace.vector(sumParts > 1 ? sumParts * cols : 0), workspace.vector(gathers ? rows : 0)];
  const gather: CpuOperator['gather'] = (u, { z, next, steps }, listed, { lower, upper }, keep, out) => {
    const strides = strideOf(steps) + 2 * strideOf(lower) + 4 * strideOf(upper) + 8 * Number(narrow);
    const used = listed.inTurn ? 1 : Math.min(sumParts, partsFor((listed.count * cols) / 2));
    run.denseGather(
      used,
      matrix,
      listed.rows,
      listed.count,
      cols,
      u,
      z,
      next,
      keep,
      steps,
      lower,
      upper,
      strides,
      factors,
      listed.inTurn ? out : sums.fill(0, 0, used * cols),
    );
    if (!listed.inTurn) for (const partial of runs.slice(0, used)) addScaled(out, partial, 1);
  };
  const runs = Array.from({ length: sumParts }, (_, part) => sums.subarray(part * cols, (part + 1) * cols));
  return {
    ...(gathers && { gather }),
    apply: (x, out) => run.denseProduct(parts, matrix, narrow, rows, cols, x, out),
    addAdjoint(y, out) {
      run.addDenseAdjoint(sumParts, matrix, narrow, rows, cols, y, sumParts > 1 ? sums.fill(0) : out);
      if (sumParts > 1) for (const partial of runs) addScaled(out, partial, 1);
    },
  };
}
