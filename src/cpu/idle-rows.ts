/**
 * Spares a dense matrix the rows that cannot bind. A row moves by at most its length times the way that x has come, so one
 * with no dual that was far enough inside its bounds is inside still. Its step would change nothing.
 */
import { strideOf, type Operator } from '../problem/model.js';
import type { RowList } from './operators/operator.js';
import type { Bounds, Step } from './step.js';
import type { Vector, Workspace } from './workspace.js';

/** Leaves room for the rounding of a product. */
const SAFETY = 1.01;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

export class IdleRows implements RowList {
  /** Those that the step must compute. */
  readonly rows: Int32Array;
  count = 0;
  inTurn = false;
  private readonly order: Int32Array;
  private readonly lengths: Float64Array;
  /** Each row's last computed A x, and the way that x had then come. */
  private readonly products: Float64Array;
  private readonly travelled: Float64Array;
  private readonly last: Float64Array;
  private travel = 0;

  constructor({ rows, cols, rowSquares }: Operator<'dense'>, workspace: Workspace) {
    this.rows = workspace.adopt(new Int32Array(rows));
    this.order = new Int32Array(rows).map((_, row) => row);
    this.lengths = rowSquares.map((square) => SAFETY * Math.sqrt(square));
    [this.products, this.travelled, this.last] = [rows, rows, cols].map((length) => new Float64Array(length));
    this.forget();
  }

  forget(): void {
    this.products.fill(NaN);
  }

  /** Neighbouring rows tend to be alike, so in turn they are taken in steps of the golden ratio. */
  takeInTurn(): void {
    this.inTurn = true;
    this.order.sort((a, b) => ((a * GOLDEN) % 1) - ((b * GOLDEN) % 1));
  }

  listAll(): void {
    this.rows.set(this.order);
    this.count = this.order.length;
  }

  /** Lists the rows that may bind at u, and gives each of the others its last z. `next` holds the extrapolated duals. */
  list(u: Vector, { z, next }: Step, { lower, upper }: Bounds): void {
    const { rows, order, lengths, products, travelled, last } = this;
    let squares = 0;
    for (let j = 0; j < u.length; j++) squares += (u[j] - last[j]) ** 2;
    last.set(u);
    const [travel, lowerStride, upperStride] = [(this.travel += Math.sqrt(squares)), strideOf(lower), strideOf(upper)];
    let count = 0;
    for (let k = 0; k < order.length; k++) {
      const row = order[k];
      const reach = lengths[row] * (travel - travelled[row]);
      const product = products[row];
      if (next[row] === 0 && product - reach > lower[row * lowerStride] && product + reach < upper[row * upperStride])
        z[row] = product;
      else rows[count++] = row;
    }
    this.count = count;
  }

  /** Once the listed rows' z are known. */
  record({ z, next }: Step): void {
    const { rows, products, travelled, travel } = this;
    for (let k = 0; k < this.count; k++) {
      products[rows[k]] = next[rows[k]] === 0 ? z[rows[k]] : NaN;
      travelled[rows[k]] = travel;
    }
  }

  /** Brings p up to date on the rows that have no dual, from A u. */
  catchUp(product: Vector, { base, p, y }: Step, { lower, upper }: Bounds): void {
    const [lowerStride, upperStride] = [strideOf(lower), strideOf(upper)];
    for (let row = 0; row < p.length; row++)
      if (y[row] === 0)
        p[row] = Math.min(Math.max(product[row] + base[row], lower[row * lowerStride]), upper[row * upperStride]);
  }
}
