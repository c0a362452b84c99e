/** Functions of a batch of matrices, by matrix products alone: the dispatches do not grow with the order. */
import normaliseShader from '../../shaders/matrices/normalise.wgsl?raw';
import productShader from '../../shaders/matrices/product.wgsl?raw';
import type { Builder, Dispatch } from './dispatch.js';
import { assignTo } from './operators/operator.js';
import { plainProduct, tiledProduct } from './products.js';
import { addSlices } from './slices.js';

/** `count` row-major matrices, one after another. */
export interface Matrices {
  buffer: GPUBuffer;
  count: number;
  rows: number;
  cols: number;
}

/**
 * A step X ← X (3s − s³ XᵀX)/2 moves every singular value towards 1. With s = 1.6 the small ones grow 2.4 times and the
 * large ones stay above a third, so these steps resolve values down to f32's rounding; the last few settle them on 1.
 */
const STRETCHES = [...Array.from({ length: 16 }, () => 1.6), 1.42, 1.18, 1.025, 1, 1];
/** The longest sum in one invocation. */
const SLICE = 2048;

export class MatrixMaker {
  private partials?: GPUBuffer;

  constructor(private readonly builder: Builder) {
    builder.families.add('matrix product');
  }

  matrices(count: number, rows: number, cols: number): Matrices {
    return { buffer: this.builder.buffers.vector(count * rows * cols), count, rows, cols };
  }

  /** out = gain · A B + keep · C, where B is transposed if it is asked to be; a square out may be known to be symmetric. */
  product(
    out: Matrices,
    a: Matrices,
    b: Matrices,
    { transposed = false, symmetric = false, gain = 1, keep = 0, c = out.cols === b.cols ? b : a } = {},
  ): Dispatch[] {
    const { builder } = this;
    const [entries, slices] = [out.count * out.rows * out.cols, Math.ceil(a.cols / SLICE)];
    const product = {
      aStrides: [a.rows * a.cols, a.cols, 1],
      bStrides: transposed ? [b.rows * b.cols, 1, b.cols] : [b.rows * b.cols, b.cols, 1],
      gain,
      keep,
    };
    const flags = { symmetric: Number(symmetric), isTransposed: Number(transposed) };
    const grid = { blocks: out.count, rows: out.rows, cols: out.cols, terms: a.cols, slice: SLICE, ...flags };
    const target = slices > 1 ? this.partialsOf(slices * entries) : out.buffer;
    const factors = [
      { code: productShader, bindings: { a: a.buffer, b: b.buffer, c: c.buffer, out: target, product } },
    ];
    const sums = tiledProduct(factors, grid, builder) ?? plainProduct(factors, grid, builder);
    return slices === 1 ? sums : [...sums, ...addSlices(target, slices, entries, assignTo(out.buffer), builder)];
  }

  private partialsOf(length: number): GPUBuffer {
    if (!this.partials || this.partials.size < 4 * length) this.partials = this.builder.buffers.vector(length);
    return this.partials;
  }

  /** U Vᵀ for each matrix U Σ Vᵀ, which has no more rows than columns. For a symmetric one that is its sign. */
  polar(source: Matrices, symmetric: boolean): { dispatches: Dispatch[]; result: Matrices } {
    const { count, rows, cols } = source;
    const gram = this.matrices(count, rows, rows);
    const pair = [0, 1].map(() => this.matrices(count, rows, cols));
    const square = (x: Matrices): Dispatch[] => this.product(gram, x, x, { transposed: !symmetric, symmetric: true });
    const scaling = {
      gram: gram.buffer,
      source: source.buffer,
      out: pair[0].buffer,
      sizes: { order: rows, entries: rows * cols },
    };
    const squares = pair.map(square);
    const dispatches = [
      ...square(source),
      ...this.builder.each([{ code: normaliseShader, bindings: scaling }], count * rows * cols, rows),
      ...STRETCHES.flatMap((s, k) => [
        ...squares[k % 2],
        ...this.product(pair[1 - (k % 2)], gram, pair[k % 2], { symmetric, gain: -0.5 * s ** 3, keep: 1.5 * s }),
      ]),
    ];
    return { dispatches, result: pair[STRETCHES.length % 2] };
  }
}
