/**
 * The inequalities of a program. Each finite side of a range has a slack s = sign · (bound − row) and a multiplier λ,
 * both kept positive; the row's multiplier is Σ sign · λ. A side that repels with the strength κ is optimal at s·λ = κ
 * rather than 0, so its products count from there.
 */
import type { Program } from './program.js';

/** Products within this factor of μ count as centred. */
const SPREAD = 10;

export class Sides {
  readonly count: number;
  readonly row: Int32Array;
  readonly sign: Int8Array;
  readonly bound: Float64Array;
  readonly kappa: Float64Array;
  readonly s: Float64Array;
  readonly lambda: Float64Array;
  /** s − sign · (bound − row) */
  readonly miss: Float64Array;
  private readonly ds: Float64Array;
  private readonly dLambda: Float64Array;
  /** What s·λ is to change by. */
  private readonly change: Float64Array;
  private readonly nudge: Float64Array;

  constructor({ lower, upper, repulsion }: Program) {
    const [rows, signs] = [new Int32Array(2 * lower.length), new Int8Array(2 * lower.length)];
    let count = 0;
    for (let half = 0; half < 2 * lower.length; half++) {
      const row = half >> 1;
      if (lower[row] === upper[row] || !Number.isFinite(half & 1 ? upper[row] : lower[row])) continue;
      rows[count] = row;
      signs[count++] = half & 1 ? 1 : -1;
    }
    [this.count, this.row, this.sign] = [count, rows.slice(0, count), signs.slice(0, count)];
    const all = new Float64Array(8 * count);
    const vectors = Array.from({ length: 8 }, (_, k) => all.subarray(k * count, (k + 1) * count));
    [this.bound, this.s, this.lambda, this.miss, this.ds, this.dLambda, this.change, this.nudge] = vectors;
    this.kappa = new Float64Array(count).map((_, k) => repulsion[rows[k]]);
    for (let k = 0; k < count; k++) this.bound[k] = signs[k] > 0 ? upper[rows[k]] : lower[rows[k]];
  }

  /** Sets each slack to at least `margin`, and λ so that s·λ = μ. */
  start(values: Float64Array, margin: number, mu: number): void {
    const { row, sign, bound, s, lambda } = this;
    for (let k = 0; k < this.count; k++) {
      s[k] = Math.max(sign[k] * (bound[k] - values[row[k]]), margin);
      lambda[k] = (mu + this.kappa[k]) / s[k];
    }
  }

  /** The duality gap after a step of α: Σ s·λ, where no side repels. */
  gap(alpha: number): number {
    const { s, lambda, ds, dLambda, kappa } = this;
    let sum = 0;
    for (let k = 0; k < s.length; k++) {
      const product = (s[k] + alpha * ds[k]) * (lambda[k] + alpha * dLambda[k]);
      const excess = Math.max(product / kappa[k], Number.EPSILON) - 1;
      sum += kappa[k] > 0 ? kappa[k] * (excess - Math.log1p(excess)) : product;
    }
    return sum;
  }

  /** Sets the multiplier and D of each row that has sides. */
  describeRows(multipliers: Float64Array, give: Float64Array): void {
    const { row, sign, s, lambda } = this;
    for (let k = 0; k < s.length; k++) {
      const isSecond = k > 0 && row[k - 1] === row[k];
      multipliers[row[k]] = sign[k] * lambda[k] + (isSecond ? multipliers[row[k]] : 0);
      give[row[k]] = isSecond ? 1 / (lambda[k] / s[k] + lambda[k - 1] / s[k - 1]) : s[k] / lambda[k];
    }
  }

  /**
   * Adds to each row's right side what aims at s·λ = μ and removes `share` of the misses.
   * Mehrotra's correction comes from the present step, times `trust`.
   */
  addTarget(out: Float64Array, give: Float64Array, mu: number, trust: number, share: number): void {
    const { row, sign, s, lambda, miss, ds, dLambda, change } = this;
    for (let k = 0; k < s.length; k++) {
      change[k] = mu + this.kappa[k] - s[k] * lambda[k] - trust * ds[k] * dLambda[k];
      out[row[k]] -= (sign[k] * give[row[k]] * (change[k] + lambda[k] * share * miss[k])) / s[k];
    }
  }

  /** Gondzio's corrector: also aims to bring each product s·λ, as a step of this length would leave it, near μ. */
  recentre(out: Float64Array, give: Float64Array, alpha: number, mu: number): void {
    const { s, lambda, ds, dLambda, nudge } = this;
    for (let k = 0; k < s.length; k++) {
      const product = (s[k] + alpha * ds[k]) * (lambda[k] + alpha * dLambda[k]);
      const aim = mu + this.kappa[k];
      nudge[k] = Math.max(Math.min(Math.max(product, aim / SPREAD), aim * SPREAD) - product, -aim * SPREAD);
    }
    this.addNudge(out, give, 1);
  }

  /** With a factor of −1, takes the last corrector back. */
  addNudge(out: Float64Array, give: Float64Array, factor: number): void {
    const { row, sign, s, change, nudge } = this;
    for (let k = 0; k < s.length; k++) {
      change[k] += factor * nudge[k];
      out[row[k]] -= (sign[k] * give[row[k]] * factor * nudge[k]) / s[k];
    }
  }

  /**
   * Follows the rows' step, and returns 1 / the longest step that keeps s and λ positive. A row moves as its own equation
   * says, so that any error of the linear solve lands in the misses and never swamps a small slack.
   */
  follow(forRows: Float64Array, give: Float64Array, dy: Float64Array, share: number): number {
    const { row, sign, s, lambda, miss, ds, dLambda, change } = this;
    let most = 0;
    for (let k = 0; k < s.length; k++) {
      const at = row[k];
      ds[k] = -share * miss[k] - sign[k] * (forRows[at] + give[at] * dy[at]);
      dLambda[k] = (change[k] - lambda[k] * ds[k]) / s[k];
      // Under a large multiplier that would cancel, so the row's own step is used.
      if (lambda[k] * give[at] > 0.5 * s[k] && lambda[k] > s[k]) {
        const other = k > 0 && row[k - 1] === at ? k - 1 : k + 1 < s.length && row[k + 1] === at ? k + 1 : -1;
        const otherStep = other < 0 ? 0 : -share * miss[other] + sign[k] * (forRows[at] + give[at] * dy[at]);
        dLambda[k] = sign[k] * dy[at] + (other < 0 ? 0 : (change[other] - lambda[other] * otherStep) / s[other]);
        ds[k] = (change[k] - s[k] * dLambda[k]) / lambda[k];
      }
      if (-ds[k] > most * s[k]) most = -ds[k] / s[k];
      if (-dLambda[k] > most * lambda[k]) most = -dLambda[k] / lambda[k];
    }
    return most;
  }

  advance(alpha: number): void {
    const { s, lambda, ds, dLambda } = this;
    for (let k = 0; k < s.length; k++) {
      s[k] += alpha * ds[k];
      lambda[k] += alpha * dLambda[k];
    }
  }
}
