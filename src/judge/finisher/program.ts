/**
 * The problem as the interior-point method wants it:
 *
 *     minimise ½ Σ curvatureⱼ vⱼ² + Σ slopeⱼ vⱼ   over v = (x − origin, helper variables),
 *
 * with each row of G v in a range, or in a second-order cone with its neighbours, or pulled softly to a target.
 * A lower bound may repel its row with a logarithm. Rows have unit length.
 */
import { createOperator } from '../../cpu/operators/index.js';
import { plainWorkspace } from '../../cpu/workspace.js';
import { softOf, termsOf, type Csr, type Model, type Term } from '../../problem/model.js';
import { Accumulator, rowWriter, type RowWriter } from './rows.js';

export interface Program {
  matrix: Csr;
  curvature: Float64Array;
  slope: Float64Array;
  /** The entries of x that have a weight of 0. */
  free: number[];
  /** A cone's rows hold its apex in both; a soft row holds its target. */
  lower: Float64Array;
  upper: Float64Array;
  /** A soft row costs (its miss)² / (2 · softness); 0 for other rows. */
  softness: Float64Array;
  /** A row costs −repulsion · log(row − lower). */
  repulsion: Float64Array;
  /** The size of the terms that a row's bounds were computed from, for judging its rounding. */
  magnitude: Float64Array;
  /** The first and end row of each cone. The first bounds the length of the others. */
  cones: Int32Array;
  /** Turns the rows' multipliers into the model's duals. */
  dualsFrom(multipliers: Float64Array): Float64Array[];
}

class List<T extends Int32Array | Float64Array> {
  length = 0;
  data: T;

  constructor(private readonly Type: new (length: number) => T) {
    this.data = new Type(8);
  }

  reserve(more: number): T {
    if (this.length + more > this.data.length) {
      const { data } = this;
      (this.data = new this.Type(Math.max(4 * data.length, this.length + more))).set(data);
    }
    return this.data;
  }

  push(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  get all(): T {
    return this.data.subarray(0, this.length) as T;
  }
}

/** Thrown when the program outgrows its allowance. */
class TooLarge extends Error {}

export function unlessTooLarge<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => (error instanceof TooLarge ? undefined : Promise.reject(error)));
}

/** Add up a row with `add`, `addNormal` and `addVariable`; then `require`, `pull` or `addToCone` closes it. */
export class ProgramBuilder {
  /** The constraint whose rows `add` refers to. */
  private term = 0;
  private writer!: RowWriter;
  private addMiss?: (row: number, factor: number) => void;
  /** The curvature of each helper variable that has one. */
  private readonly stiffnesses = new Map<number, number>();
  private readonly costScale: number;
  private readonly sum: Accumulator;
  private readonly offsets = new List(Int32Array);
  private readonly indices = new List(Int32Array);
  private readonly values = new List(Float64Array);
  private readonly slope = new List(Float64Array);
  private readonly lower = new List(Float64Array);
  private readonly upper = new List(Float64Array);
  private readonly softness = new List(Float64Array);
  private readonly repulsion = new List(Float64Array);
  private readonly magnitude = new List(Float64Array);
  private readonly lengths = new List(Float64Array);
  private readonly cones = new List(Int32Array);
  /** Three numbers a link: the program's row, and the constraint and row that it draws on. */
  private readonly links = new List(Int32Array);
  private readonly linkFactors = new List(Float64Array);
  private closedLinks = 0;
  private coneStart = -1;
  private readonly terms: Term[];
  private readonly free: number[] = [];

  constructor(
    model: Model,
    private readonly origin: Float64Array,
    private readonly mostEntries: number,
  ) {
    [this.terms, this.costScale] = [termsOf(model), model.costScale];
    model.free?.forEach((isFree, j) => isFree && this.free.push(j));
    this.sum = new Accumulator(origin.length);
    this.offsets.push(0);
    this.slope.reserve(origin.length);
    this.slope.length = origin.length;
  }

  get rows(): number {
    return this.lower.length;
  }

  /** A soft constraint's rows each get a variable for their miss, in units of `unitOf` the row. */
  enter(term: number, unitOf?: (row: number) => number): void {
    const [{ operator }, soft] = [this.terms[term], softOf(this.terms[term])];
    [this.term, this.writer, this.addMiss] = [term, rowWriter(operator), undefined];
    if (!soft || !unitOf) return;
    const first = this.slope.length;
    for (let row = 0; row < operator.rows; row++)
      this.stiffnesses.set(this.variable(), this.costScale * soft * unitOf(row) ** 2);
    this.addMiss = (row, factor) => this.sum.add(first + row, -factor * unitOf(row));
  }

  /** A new helper variable, with this much cost per unit. */
  variable(slope = 0): number {
    this.slope.push(slope);
    this.sum.reserve(this.slope.length);
    return this.slope.length - 1;
  }

  add(row: number, factor = 1): this {
    this.writer(row, factor, this.sum);
    this.link(row, factor);
    return this;
  }

  /** Adds ⟨normal, the rows from `first`⟩. */
  addNormal(normal: Float64Array, first: number): this {
    const { operator } = this.terms[this.term];
    if (normal.length < operator.rows) {
      normal.forEach((factor, k) => factor !== 0 && this.add(first + k, factor));
      return this;
    }
    const image = new Float64Array(operator.cols);
    createOperator(operator, plainWorkspace).addAdjoint(normal, image);
    for (let col = 0; col < image.length; col++) this.sum.add(col, image[col]);
    for (let row = 0; row < normal.length; row++) this.link(row, normal[row]);
    return this;
  }

  addVariable(variable: number, factor = 1): this {
    this.sum.add(variable, factor);
    return this;
  }

  require(lower: number, upper: number): void {
    const row = this.close(lower, upper);
    if (this.lengths.data[row] > 0) this.normalise(row, this.lengths.data[row]);
    else this.discard();
  }

  /** Adds ½ weight (row − target)² to the cost. */
  pull(target: number, weight: number): void {
    const row = this.close(target, target);
    const length = this.lengths.data[row];
    if (!(length * weight > 0)) return this.discard();
    this.normalise(row, length);
    this.softness.data[row] = 1 / (weight * length ** 2);
  }

  /** Keeps a helper variable's row above 0, and adds −strength · log(row) to the cost. */
  repel(strength: number): void {
    this.require(0, Infinity);
    this.repulsion.data[this.repulsion.length - 1] = strength;
  }

  /** Makes (row − apex) the next entry of a cone. */
  addToCone(apex: number): void {
    const row = this.close(apex, apex);
    if (this.coneStart < 0) this.coneStart = row;
  }

  closeCone(): void {
    const [first, end] = [this.coneStart, this.lower.length];
    let longest = 0;
    for (let row = first; row < end; row++) longest = Math.max(longest, this.lengths.data[row]);
    for (let row = first; row < end; row++) this.normalise(row, longest || 1);
    this.cones.push(first);
    this.cones.push(end);
    this.coneStart = -1;
  }

  build(): Program {
    const [links, factors, lengths] = [this.links.all, this.linkFactors.all, this.lengths.all];
    const { terms } = this;
    const [offsets, indices, values] = [this.offsets.all, this.indices.all, this.values.all];
    const curvature = new Float64Array(this.slope.length).fill(1, 0, this.origin.length);
    for (const [variable, stiffness] of this.stiffnesses) curvature[variable] = stiffness;
    return {
      matrix: { rows: lengths.length, cols: this.slope.length, offsets, indices, values },
      curvature,
      slope: this.slope.all,
      free: this.free,
      lower: this.lower.all,
      upper: this.upper.all,
      softness: this.softness.all,
      repulsion: this.repulsion.all,
      magnitude: this.magnitude.all,
      cones: this.cones.all,
      dualsFrom(multipliers) {
        const duals = terms.map(({ operator }) => new Float64Array(operator.rows));
        for (let k = 0; k < factors.length; k++) {
          duals[links[3 * k + 1]][links[3 * k + 2]] += (factors[k] * multipliers[links[3 * k]]) / lengths[links[3 * k]];
        }
        return duals;
      },
    };
  }

  private link(row: number, factor: number): void {
    this.addMiss?.(row, factor);
    this.links.push(this.lower.length);
    this.links.push(this.term);
    this.links.push(row);
    this.linkFactors.push(factor);
  }

  private close(lower: number, upper: number): number {
    const { sum, origin } = this;
    let end = this.indices.length;
    if (end + sum.count > this.mostEntries) throw new TooLarge();
    const [indices, values] = [this.indices.reserve(sum.count), this.values.reserve(sum.count)];
    let squares = 0;
    let atOrigin = 0;
    let magnitude = 0;
    for (let k = 0; k < sum.count; k++) {
      const col = sum.indices[k];
      const value = sum.values[col];
      if (value === 0) continue;
      indices[end] = col;
      values[end++] = value;
      squares += value * value;
      if (col >= origin.length) continue;
      atOrigin += value * origin[col];
      magnitude += Math.abs(value * origin[col]);
    }
    sum.clear();
    this.indices.length = this.values.length = end;
    this.offsets.push(end);
    this.lower.push(lower - atOrigin);
    this.upper.push(upper - atOrigin);
    this.softness.push(0);
    this.repulsion.push(0);
    this.magnitude.push(magnitude);
    this.lengths.push(Math.sqrt(squares));
    return this.lower.length - 1;
  }

  private normalise(row: number, length: number): void {
    const [offsets, values] = [this.offsets.data, this.values.data];
    for (let k = offsets[row]; k < offsets[row + 1]; k++) values[k] /= length;
    this.lower.data[row] /= length;
    this.upper.data[row] /= length;
    this.magnitude.data[row] /= length;
    this.lengths.data[row] = length;
    this.closedLinks = this.linkFactors.length;
  }

  /** A row of zeros binds nothing. If it cannot hold, the audit of the answer finds that out. */
  private discard(): void {
    for (const list of [
      this.offsets,
      this.lower,
      this.upper,
      this.softness,
      this.repulsion,
      this.magnitude,
      this.lengths,
    ])
      list.length--;
    this.indices.length = this.values.length = this.offsets.data[this.offsets.length - 1];
    this.linkFactors.length = this.closedLinks;
    this.links.length = 3 * this.closedLinks;
  }
}
