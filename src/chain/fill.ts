/**
 * The biharmonic fill of holes: the values that give the least sum of squared Laplacians. Conjugate gradients find it,
 * preconditioned on a pyramid of B-splines, so that wide holes take about as many steps as narrow ones.
 */
import { product } from '../base/vectors.js';
import type { Operator, Triple } from '../problem/model.js';
import type { Arithmetic } from '../solver/arithmetic.js';
import type { Grid, Held } from '../solver/holder.js';

/** A smooth map's void of 240 pixels is then within 0.05% of the map's range. */
const STEPS = 48;
/** Where the sums are at hand, the steps end once the residual has fallen to this share. */
const SETTLED = 1e-4;
/** The first guess weighs the known values of each coarser level by this much less. */
const FALL = 0.03;
/** A spline's stiffness: that of its own bending at the first coarse level in a picture, and that for each known pixel under it. */
const STIFFNESS = { bending: 1.5, known: 8 };
/** Less than any weight that a known value has. */
const FAINTEST = 1e-30;
/** The holder's sums. The first two take turns. */
const [ENERGY, CURVATURE, ROUGH, LEVEL, AROUND] = [2, 4, 5, 6, 7];

export class Filler {
  private readonly grids: Grid[];
  private readonly rank: number;
  private readonly laplacian: Operator;

  /** The axes after the first `axes` are channels. */
  constructor(
    private readonly vectors: Arithmetic,
    shape: readonly number[],
    axes: number,
  ) {
    const [space, channels] = [[1, 1, ...shape.slice(0, axes)].slice(-3) as Triple, product(shape.slice(axes))];
    this.rank = space.filter((length) => length > 1).length;
    this.grids = [[...space, channels]];
    for (let sides = space; Math.max(...sides) > 2; this.grids.push([...sides, channels]))
      sides = sides.map((length) => Math.ceil(length / 2)) as Triple;
    const lengths = (channels > 1 ? [space[1], space[2], channels] : space) as Triple;
    const kernelShape = lengths.map((length, axis) => (length > 1 && (axis < 2 || channels === 1) ? 3 : 1)) as Triple;
    const kernel = new Float64Array(product(kernelShape));
    const middle = kernel.length >> 1;
    for (let stride = 1; stride < kernel.length; stride *= 3) kernel[middle - stride] = kernel[middle + stride] = 1;
    kernel[middle] = -2 * this.rank;
    const size = product(shape);
    this.laplacian = {
      kind: 'convolution',
      rows: size,
      cols: size,
      shape: lengths,
      kernel,
      kernelShape,
      boundary: 'reflect',
    };
  }

  private pyramid(name: string, unit: number): Held[] {
    return this.grids.map((grid, level) => this.vectors.holder.scratch(`${name} ${level}`, product(grid), unit));
  }

  private down(levels: Held[]): void {
    for (let k = 1; k < levels.length; k++)
      this.vectors.holder.resample(levels[k - 1], levels[k], this.grids[k - 1], false);
  }

  /** Spreads the first level over all of them, lets `weigh` scale each, and gathers them in the first again. */
  private smooth(levels: Held[], weigh: (level: Held, k: number) => void): void {
    this.down(levels);
    levels.forEach(weigh);
    for (let k = levels.length - 1; k > 0; k--)
      this.vectors.holder.resample(levels[k - 1], levels[k], this.grids[k - 1], true);
  }

  /** The stored values of the Laplacian are taken to be in x's unit; that scales it, which changes no minimum. */
  private bend(input: Held, out: Held): Held {
    const { holder } = this.vectors;
    holder.apply(this.laplacian, input, { ...out, unit: holder.unitAfter(this.laplacian, input) });
    return out;
  }

  /** x ← the source, with its NaN filled. A channel with no known value takes `fallback`. Returns the roughness. */
  async fill(source: Held, x: Held, fallback: number, pause: () => Promise<void> | undefined): Promise<number> {
    const { vectors, rank } = this;
    const { holder } = vectors;
    const [work, gains] = [this.pyramid('work', x.unit), this.pyramid('gains', 1)];
    const [residual, direction, between] = ['residual', 'direction', 'between'].map((name) => vectors.likeX(name));
    const holes = vectors.patch(holder.scratch('holes', x.length), source, 1, 0, 0);

    const nearest = (level: Held, k: number): Held => vectors.add(level, 0, level, (FALL / 2 ** rank) ** k);
    vectors.copy(work[0], vectors.patch(x, source, 0));
    vectors.patch(gains[0], source, 0, 0, 1);
    for (const levels of [work, gains]) this.smooth(levels, nearest);
    vectors.patch(work[0], work[0], 0, 1, FAINTEST * fallback);
    vectors.divide(between, work[0], vectors.patch(gains[0], gains[0], 0, 1, FAINTEST));
    vectors.multiply(x, between, holes, 1, 1);

    vectors.patch(gains[0], source, 0, 0, 1);
    this.down(gains);
    const tap = holder.unitAfter(this.laplacian, holes);
    gains.forEach((level, k) => {
      const own = k === 0 ? 2 * rank * (2 * rank + 1) : STIFFNESS.bending * 2 ** ((rank - 4) * k + rank);
      vectors.invert(level, level, 1 / STIFFNESS.known, own / STIFFNESS.known);
    });
    const bendTwice = (input: Held): Held => this.bend(this.bend(input, between), work[0]);
    vectors.multiply(residual, bendTwice(x), holes, -1);
    for (let step = 0, first = 0; step < STEPS; step++) {
      const [energy, earlier] = [ENERGY + (step % 2), ENERGY + 1 - (step % 2)];
      vectors.copy(work[0], residual);
      this.smooth(work, (level, k) => vectors.multiply(level, level, gains[k]));
      holder.dot(energy, residual, work[0]);
      first ||= holder.sums[energy];
      if (!holder.fetchSums && holder.sums[energy] <= SETTLED ** 2 * first) break;
      vectors.multiply(direction, work[0], holes, 1, step === 0 ? 0 : [1, energy, earlier]);
      holder.dot(CURVATURE, direction, bendTwice(direction));
      vectors.add(x, 1, direction, [1, energy, CURVATURE]);
      vectors.multiply(residual, work[0], holes, [-1, energy, CURVATURE], 1);
      await pause();
    }
    return tap * (await this.roughness(source, x, holes, between, gains[0], residual));
  }

  /** The spread of the Laplacian over the known pixels, each counted once for every hole beside it. */
  private async roughness(
    source: Held,
    x: Held,
    holes: Held,
    bent: Held,
    counts: Held,
    weighted: Held,
  ): Promise<number> {
    const { vectors } = this;
    const { holder } = vectors;
    const known = vectors.patch(holder.scratch('known', x.length), source, 0, 0, 1);
    vectors.multiply(counts, this.bend(holes, counts), known);
    vectors.multiply(weighted, this.bend(x, bent), counts);
    holder.dot(ROUGH, weighted, bent);
    holder.dot(LEVEL, weighted, known);
    holder.dot(AROUND, counts, known);
    await holder.fetchSums?.();
    const [square, mean] = [ROUGH, LEVEL].map((sum) => holder.sums[sum] / holder.sums[AROUND] || 0);
    return x.unit * Math.sqrt(Math.max(square - mean * mean, 0));
  }
}
