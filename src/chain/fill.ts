/**
 * The biharmonic fill of holes: the values that give the least sum of squared Laplacians. Conjugate gradients find it,
 * preconditioned on a pyramid of B-splines, so that wide holes take about as many steps as narrow ones.
 */
import { product } from '../base/vectors.js';
import type { Operator, Triple } from '../problem/model.js';
import type { Arithmetic } from '../solver/arithmetic.js';
import { levelsOf, type Grid, type Held, type Pyramid } from '../solver/holder.js';

/** A smooth map's void of 240 pixels is then within 0.05% of the map's range. */
const STEPS = 48;
/** The steps end once the residual has fallen to this share. Sums that lie on a device are fetched after every so many steps. */
const [SETTLED, FETCHED_EVERY] = [1e-4, 16];
/** The first guess weighs the known values of each coarser level by this much less. */
const FALL = 0.03;
/** A spline's stiffness: that of its own bending at the first coarse level in a picture, and that for each known pixel under it. */
const STIFFNESS = { bending: 1.5, known: 8 };
/** Less than any weight that a known value has. */
const FAINTEST = 1e-30;
/** The holder's sums. The first two take turns, and the roughness takes over that of the first energy. */
const [ENERGY, CURVATURE, FIRST, ROUGH, LEVEL, AROUND] = [2, 4, 5, 5, 6, 7];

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

  private pyramid(name: string, unit: number): Pyramid {
    const [{ grids }, { holder }] = [this, this.vectors];
    const [fine, ...coarse] = grids.map(product);
    const length = coarse.reduce((a, b) => a + b, 0);
    return { grids, fine: holder.scratch(name, fine, unit), coarse: holder.scratch(`coarse ${name}`, length, unit) };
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
    const gains = this.pyramid('gains', 1);
    const { coarse, fine: work } = this.pyramid('work', x.unit);
    const [residual, direction, between] = ['residual', 'direction', 'between'].map((name) => vectors.likeX(name));
    const holes = vectors.patch(holder.scratch('holes', x.length), source, 1, 0, 0);
    const smooth = (out: Held, fine: Held): Held => (holder.smooth(out, { ...gains, fine, coarse }, gains), out);

    levelsOf(holder, gains).forEach((level, k) => vectors.fill(level, (FALL / 2 ** rank) ** k));
    const [known, shares] = [direction, residual].map((each) => ({ ...each, unit: 1 }));
    vectors.patch(work, smooth(work, vectors.patch(x, source, 0)), 0, 1, FAINTEST * fallback);
    vectors.patch(shares, smooth(shares, vectors.patch(known, source, 0, 0, 1)), 0, 1, FAINTEST);
    vectors.multiply(x, vectors.divide(between, work, shares), holes, 1, 1);

    vectors.copy(gains.fine, known);
    holder.coarsen(gains);
    const tap = holder.unitAfter(this.laplacian, holes);
    levelsOf(holder, gains).forEach((level, k) => {
      const own = k === 0 ? 2 * rank * (2 * rank + 1) : STIFFNESS.bending * 2 ** ((rank - 4) * k + rank);
      vectors.invert(level, level, 1 / STIFFNESS.known, own / STIFFNESS.known);
    });
    const bendTwice = (input: Held): Held => this.bend(this.bend(input, between), work);
    vectors.multiply(residual, bendTwice(x), holes, -1);
    for (let step = 0; step < STEPS; step++) {
      const [energy, earlier] = [ENERGY + (step % 2), ENERGY + 1 - (step % 2)];
      holder.dot(energy, residual, smooth(work, residual));
      if (step === 0) holder.dot(FIRST, residual, work);
      const isFetched = step > 0 && step % FETCHED_EVERY === 0;
      if (isFetched) await holder.fetchSums?.();
      if ((isFetched || !holder.fetchSums) && holder.sums[energy] <= SETTLED ** 2 * holder.sums[FIRST]) break;
      vectors.multiply(direction, work, holes, 1, step === 0 ? 0 : [1, energy, earlier]);
      holder.dot(CURVATURE, direction, bendTwice(direction));
      vectors.add(x, 1, direction, [1, energy, CURVATURE]);
      vectors.multiply(residual, work, holes, [-1, energy, CURVATURE], 1);
      await pause();
    }
    return tap * (await this.roughness(source, x, holes, between, gains.fine, residual));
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
