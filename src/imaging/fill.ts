/** The biharmonic fill of a scene's holes: the values that give the least sum of squared Laplacians. */
import { project, type ProjectOptions } from '../index.js';
import { dot, product } from '../base/vectors.js';
import type { Clock } from '../base/clock.js';
import { stridesOf } from './boxes.js';

/** Conjugate gradients settle scattered holes and scratches in this many steps, to this share of the first residual. */
const [MOST_STEPS, SETTLED] = [60, 1e-4];
/** Wide holes need a factorisation, which is affordable for about this many pixels. More start from a half-size fill. */
const MOST_FACTORISED = { flat: 150_000, volume: 15_000 };

class Grid {
  readonly holes: Int32Array;
  /** The pixels whose Laplacian involves a hole. */
  readonly rows: Int32Array;
  /** For each pixel, two bits an axis: whether it has a neighbour before, and after. */
  private readonly links: Uint8Array;
  private readonly steps: Int32Array;

  constructor(
    readonly shape: number[],
    missing: Uint8Array,
  ) {
    const strides = stridesOf(shape);
    this.steps = Int32Array.from(strides.flatMap((stride) => [-stride, stride]));
    const links = (this.links = new Uint8Array(missing.length).fill(2 ** this.steps.length - 1));
    strides.forEach((stride, axis) => {
      for (let start = 0; start < links.length; start += stride * shape[axis]) {
        for (let i = start; i < start + stride; i++) {
          links[i] &= ~(1 << (2 * axis));
          links[i + stride * (shape[axis] - 1)] &= ~(2 << (2 * axis));
        }
      }
    });
    const listed = (flags: Uint8Array): Int32Array => {
      const list = new Int32Array(flags.reduce((a, b) => a + b, 0));
      for (let i = 0, k = 0; i < flags.length; i++) if (flags[i]) list[k++] = i;
      return list;
    };
    this.holes = listed(missing);
    const near = missing.slice();
    for (const hole of this.holes) this.eachNeighbour(hole, (other) => (near[other] = 1));
    this.rows = listed(near);
  }

  eachNeighbour(pixel: number, visit: (other: number) => void): void {
    for (let side = 0; side < this.steps.length; side++)
      if (this.links[pixel] & (1 << side)) visit(pixel + this.steps[side]);
  }

  laplacian(values: Float64Array, pixel: number): number {
    const { steps } = this;
    const links = this.links[pixel];
    let sum = 0;
    for (let side = 0; side < steps.length; side++)
      if (links & (1 << side)) sum += values[pixel + steps[side]] - values[pixel];
    return sum;
  }

  /** out ← the squared Laplacian at the holes. */
  twice(values: Float64Array, between: Float64Array, out: Float64Array): void {
    const { rows, holes } = this;
    for (let k = 0; k < rows.length; k++) between[rows[k]] = this.laplacian(values, rows[k]);
    for (let k = 0; k < holes.length; k++) out[k] = this.laplacian(between, holes[k]);
  }
}

/** Conjugate gradients from the values in the holes. Returns whether they settled. */
async function descend(grid: Grid, values: Float64Array, clock: Clock): Promise<boolean> {
  const { holes } = grid;
  const [direction, between] = [0, 1].map(() => new Float64Array(values.length));
  const [gradient, curved] = [0, 1].map(() => new Float64Array(holes.length));
  grid.twice(values, between, gradient);
  const first = dot(gradient, gradient);
  for (let step = 0, size = first, turn = 0; size > SETTLED ** 2 * first; step++) {
    if (step === MOST_STEPS || clock.interruption()) return false;
    for (let k = 0; k < holes.length; k++) direction[holes[k]] = turn * direction[holes[k]] - gradient[k];
    grid.twice(direction, between, curved);
    let curvature = 0;
    for (let k = 0; k < holes.length; k++) curvature += direction[holes[k]] * curved[k];
    for (let k = 0; k < holes.length; k++) {
      values[holes[k]] += (size / curvature) * direction[holes[k]];
      gradient[k] += (size / curvature) * curved[k];
    }
    turn = dot(gradient, gradient) / size;
    size *= turn;
    await clock.breathe();
  }
  return true;
}

/** The same as an ordinary problem in the holes alone, for the finisher. */
async function factorise(grid: Grid, values: Float64Array, options: ProjectOptions): Promise<void> {
  const { holes, rows } = grid;
  const columns = new Map(Array.from(holes, (pixel, k) => [pixel, k]));
  const [indptr, indices, data]: number[][] = [[0], [], []];
  const add = (pixel: number, value: number): unknown =>
    columns.has(pixel) && indices.push(columns.get(pixel)!) && data.push(value);
  for (const row of rows) {
    grid.eachNeighbour(row, (other) => [add(other, 1), add(row, -1)]);
    indptr.push(indices.length);
  }
  const operator = { type: 'sparse', matrix: { shape: [rows.length, holes.length], indptr, indices, data } } as const;
  const center = Float64Array.from(rows, (row) => -grid.laplacian(values, row));
  const problem = {
    point: new Float64Array(holes.length),
    weights: 0,
    penalties: [{ operator, cost: { type: 'squares', center } as const }],
    constraints: [],
  };
  const { x } = await project(problem, { ...options, backend: 'cpu', finisher: 'always', maxIterations: 64 });
  holes.forEach((pixel, k) => (values[pixel] += x[k]));
}

/** Fills the holes from a half-size copy, whose pixels are the means of the known ones in them. */
async function startFromHalf(
  shape: number[],
  values: Float64Array,
  missing: Uint8Array,
  fill: (...half: [number[], Float64Array, Uint8Array]) => Promise<void>,
): Promise<void> {
  const half = shape.map((length) => Math.ceil(length / 2));
  const [depth, height, width] = [1, 1, ...shape].slice(-3);
  const [rows, cols] = [Math.ceil(height / 2), Math.ceil(width / 2)];
  const eachPixel = (visit: (pixel: number, parent: number) => void): void => {
    for (let line = 0, pixel = 0; line < depth * height; line++) {
      const first = ((Math.floor(line / height) >> 1) * rows + ((line % height) >> 1)) * cols;
      for (let col = 0; col < width; col++) visit(pixel++, first + (col >> 1));
    }
  };
  const [coarse, counts] = [new Float64Array(product(half)), new Uint8Array(product(half))];
  eachPixel(
    (pixel, parent) => missing[pixel] || (coarse[parent] += (values[pixel] - coarse[parent]) / ++counts[parent]),
  );
  await fill(
    half,
    coarse,
    counts.map((count) => Number(count === 0)),
  );
  eachPixel((pixel, parent) => missing[pixel] && (values[pixel] = coarse[parent]));
}

/** Fills one channel in place. Returns the root mean square of the Laplacian around the holes: how rough the scene is there. */
export async function fillSmoothly(
  shape: number[],
  values: Float64Array,
  missing: Uint8Array,
  clock: Clock,
  isCoarse = false,
): Promise<number> {
  if (!missing.includes(1)) return 0;
  const grid = new Grid(shape, missing);
  const isAffordable = grid.holes.length <= (shape.length < 3 ? MOST_FACTORISED.flat : MOST_FACTORISED.volume);
  await startFromHalf(
    shape,
    values,
    missing,
    async (...half) => void (await fillSmoothly(...half, clock, isCoarse || isAffordable)),
  );
  const isSettled = await descend(grid, values, clock);
  // A coarse fill that is only a start for one that will be factorised need not be exact.
  if (!isSettled && isAffordable && !isCoarse && !clock.interruption()) {
    await factorise(grid, values, { timeLimit: Math.max(clock.secondsLeft(), 0) });
  }
  const known = grid.rows.filter((pixel) => !missing[pixel]);
  const mean = known.reduce((sum, pixel) => sum + grid.laplacian(values, pixel), 0) / known.length;
  return Math.sqrt(known.reduce((sum, pixel) => sum + (grid.laplacian(values, pixel) - mean) ** 2, 0) / known.length);
}
