/**
 * The orthonormal DCT-II of each small block, in place: coefficient k of n is √((k ? 2 : 1)/n) Σⱼ xⱼ cos(πk(j + ½)/n)
 * along each axis. With an entry-wise cost, a block's whole step happens while it is in the cache.
 */
import { strideOf, type Operator } from '../../problem/model.js';
import { blockTables, SMALL_BLOCK } from '../../problem/transforms.js';
import { entryDual } from '../costs/entrywise.js';
import { cut, partsFor, type Vector, type Workspace } from '../workspace.js';
import type { CpuOperator } from './operator.js';

/** Two blocks, and room for the twin to read and write a pair past the end. */
const WORK_PER_PART = 2 * SMALL_BLOCK.volume + 128;

interface Block {
  /** Where each of its entries lies in the array. */
  places: number[];
  transform(values: number[], transposed: boolean): number[];
}

/** `layout` holds the three axes' counts of pieces, the last two axes' lengths, and then the pieces. */
function* blocksOf(part: number, parts: number, layout: Int32Array, matrices: Vector): Generator<Block> {
  const [planes, lines, runs, height, width] = layout;
  for (
    let block = cut(planes * lines * runs, part, parts);
    block < cut(planes * lines * runs, part + 1, parts);
    block++
  ) {
    const indices = [
      Math.floor(block / (lines * runs)),
      planes + (Math.floor(block / runs) % lines),
      planes + lines + (block % runs),
    ];
    const [a, b, c] = indices.map((piece) => layout.subarray(5 + 3 * piece));
    const places: number[] = [];
    for (let i = a[0]; i < a[0] + a[1]; i++) {
      for (let j = b[0]; j < b[0] + b[1]; j++)
        for (let k = c[0]; k < c[0] + c[1]; k++) places.push((i * height + j) * width + k);
    }
    // Each turn transforms the slowest axis and makes it the fastest.
    const turn = (values: number[], [, n, matrix]: Int32Array, transposed: boolean): number[] =>
      values.map((_, at) => {
        const [k, column, columns] = [at % n, Math.floor(at / n), values.length / n];
        let sum = 0;
        for (let j = 0; j < n; j++)
          sum += matrices[matrix + (transposed ? j * n + k : k * n + j)] * values[j * columns + column];
        return sum;
      });
    yield {
      places,
      transform: (values, transposed) => [a, b, c].reduce((now, piece) => turn(now, piece, transposed), values),
    };
  }
}

const loops = {
  /** out ← A input, or out += Aᵀ input. */
  transformBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _work: Vector,
    input: Vector,
    out: Vector,
    transposed: boolean,
  ): void {
    for (const { places, transform } of blocksOf(part, parts, layout, matrices)) {
      transform(
        places.map((i) => input[i]),
        transposed,
      ).forEach((value, k) => (out[places[k]] = value + (transposed ? out[places[k]] : 0)));
    }
  },

  /** `form` is 1 for squares, plus 2 if the weight varies, plus 4 if the centre does. The step size is 1. */
  stepBlocks(
    part: number,
    parts: number,
    layout: Int32Array,
    matrices: Vector,
    _work: Vector,
    u: Vector,
    base: Vector,
    p: Vector,
    y: Vector,
    next: Vector,
    weight: Vector,
    center: Vector,
    form: number,
    scale: number,
    beta: number,
  ): number {
    let restart = 0;
    for (const { places, transform } of blocksOf(part, parts, layout, matrices)) {
      const falls = transform(
        places.map((i) => u[i]),
        false,
      ).map((value, k) => {
        const i = places[k];
        const ahead = y[i] + beta * (y[i] - next[i]);
        const z = value + (base[i] + ahead);
        next[i] = entryDual(form % 2 === 1, z - center[form & 4 ? i : 0], scale * weight[form & 2 ? i : 0], 1);
        p[i] = z - next[i];
        restart += (ahead - next[i]) * (next[i] - y[i]);
        return ahead - next[i];
      });
      transform(falls, true).forEach((value, k) => (u[places[k]] += value));
    }
    return restart;
  },
};

export function blockDct(operator: Operator<'blockDct'>, { vector, adopt, split }: Workspace): CpuOperator {
  const { pieces, matrices: table, counts } = blockTables(operator);
  const header = new Int32Array(5 + pieces.length);
  header.set([...counts, ...operator.shape.slice(1)]);
  header.set(pieces, 5);
  const [run, parts] = [split(loops), partsFor(8 * operator.rows)];
  const [layout, matrices, work] = [adopt(header), adopt(table), vector(parts * WORK_PER_PART)];
  return {
    apply: (x, out) => run.transformBlocks(parts, layout, matrices, work, x, out, false),
    addAdjoint: (y, out) => run.transformBlocks(parts, layout, matrices, work, y, out, true),
    stepWith(u, { base, p, y, next, costScale, beta }, { isSquares, weight, center }) {
      const form = Number(isSquares) + 2 * strideOf(weight) + 4 * strideOf(center);
      return run.stepBlocks(parts, layout, matrices, work, u, base, p, y, next, weight, center, form, costScale, beta);
    },
  };
}
