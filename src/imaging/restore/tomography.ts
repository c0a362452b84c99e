import { applyAdjoint, applyOperator, type ArrayInput, type Constraint, type Penalty } from '../../index.js';
import { norm } from '../../base/vectors.js';
import { backProject } from '../back-projection.js';
import type { Picture, Range } from '../picture.js';
import { checkFit, MODEL_ERROR, readScan, SCAN_OPTIONS, scanNoise, type Scan, type ScanOptions } from '../scan.js';
import { Chain, mean, type Restored, type RestoreOptions, type Task } from './chain.js';

export interface ReconstructOptions extends Omit<RestoreOptions, 'axes' | 'tileValues'>, ScanOptions {
  /** The standard deviation of the noise in the line integrals. Default: estimated. */
  noise?: number;
}

export interface Reconstructed extends Restored {
  chosen: Restored['chosen'] & Pick<Scan, 'center' | 'circle' | 'size'>;
}

/** A few views to a block gain the most from the sweep's cyclic order. Past this many blocks, they take more each. */
const [BLOCK_VIEWS, MOST_BLOCKS] = [3, 240];
/** The data's weight in a round, times the image's side, against 1 for the distance from the last x. */
const DATA_WEIGHT = 3;
/** Total variation's weight, in units of the noise that the views leave in a pixel. */
const SMOOTHING = 0.55;
const [ROUNDS, ROUND_SWEEPS] = [8, 3];
/** Smoothing makes up for about half of the model's error; the fit absorbs the rest. */
const SMOOTHED_ERROR = MODEL_ERROR / 2;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Spreads each block's views around the turn, and orders the blocks so that each differs most from those before it. */
function viewBlocks(angles: number[]): number[][] {
  const sorted = [...angles.keys()].sort(
    (a, b) => (((angles[a] % 180) + 180) % 180) - (((angles[b] % 180) + 180) % 180),
  );
  const count = Math.min(Math.ceil(angles.length / BLOCK_VIEWS), MOST_BLOCKS);
  const turns = Array.from({ length: count }, (_, k) => (k * GOLDEN) % 1);
  return turns
    .map((turn) => turns.filter((other) => other < turn).length)
    .map((first) => sorted.filter((_, k) => k % count === first));
}

function limits({ size, circle }: Scan, [lower, upper]: Range): Constraint[] {
  const middle = size >> 1;
  const within = (bound: number): ArrayInput =>
    circle
      ? new Float64Array(size * size).map((_, i) =>
          Math.hypot(Math.floor(i / size) - middle, (i % size) - middle) <= middle + 1 ? bound : 0,
        )
      : bound;
  return [{ name: 'range', set: { type: 'box', lower: within(lower ?? -Infinity), upper: within(upper ?? Infinity) } }];
}

async function reconstructSlice(
  sinogram: Picture,
  scan: Scan,
  noise: number,
  range: Range,
  strength: number,
  task: Task,
): Promise<[Float64Array, number]> {
  const { angles, center, size } = scan;
  const [detectors, views] = sinogram.shape;
  const weight = DATA_WEIGHT / size;
  const fits = viewBlocks(angles).map((block, k): Penalty => {
    const data = new Float64Array(detectors * block.length).map(
      (_, i) => sinogram.data[Math.floor(i / block.length) * views + block[i % block.length]],
    );
    const operator = { type: 'radon', angles: block.map((view) => angles[view]), detectors, center } as const;
    return { name: `views ${k + 1}`, operator, cost: { type: 'squares', weight, center: data } };
  });
  const doubt = Math.hypot(noise, (SMOOTHED_ERROR * norm(sinogram.data)) / Math.sqrt(sinogram.data.length));
  const smoothing = strength * SMOOTHING * weight * doubt * Math.sqrt(views);
  const variation: Penalty = {
    name: 'total variation',
    operator: { type: 'gradient' },
    cost: { type: 'group', groupSize: 2, weight: smoothing },
  };
  const start = await backProject(sinogram, scan);
  const problem = {
    point: { data: start, shape: [size, size] },
    penalties: [...fits, variation],
    constraints: limits(scan, range),
  };
  return task.withProjector(problem, async (rounds) => {
    await rounds.run(start, ROUNDS - 1, ROUND_SWEEPS);
    // The last problem holds the views' duals fixed, so its sweeps need no Radon transform.
    const { x, duals } = await rounds.withDuals(ROUND_SWEEPS);
    const [edges, bounds] = [duals[1 + fits.length], duals[0]];
    const pull = applyAdjoint({ type: 'gradient' }, edges, [size, size]).data;
    const point = { data: x.map((value, i) => value + pull[i] + bounds[i]), shape: [size, size] };
    const last = await task.solve({ point, penalties: [variation], constraints: problem.constraints }, [bounds, edges]);
    const fitted = applyOperator(
      { type: 'radon', angles, detectors, center },
      { data: last.x, shape: [size, size] },
    ).data;
    return [last.x, fitted.reduce((sum, value, i) => sum + (value - sinogram.data[i]) ** 2, 0)];
  });
}

/** The image behind a sinogram, or the volume behind a stack of them. */
export async function reconstruct(sinogram: ArrayInput, options: ReconstructOptions = {}): Promise<Reconstructed> {
  const chain = new Chain(options, ['noise', ...SCAN_OPTIONS]);
  const scan = readScan(sinogram, options);
  const { slices, center, circle, size } = scan;
  const range = options.range ?? ([0, null] as const);
  const plan = { count: slices.length, sweeps: ROUNDS * ROUND_SWEEPS };
  const [results, noises]: [Picture[], number[]] = [[], slices.map((slice) => options.noise ?? scanNoise(slice))];
  let misfit = 0;
  for (const [k, slice] of slices.entries()) {
    const work = async (task: Task): Promise<Float64Array> => {
      const [x, squares] = await reconstructSlice(slice, scan, noises[k], range, chain.strength, task);
      misfit += squares;
      // Heavy smoothing, or stopping early, fits poorly by choice.
      if (!chain.clock.interruption() && options.maxIterations === undefined)
        checkFit(slice, Math.sqrt(squares) / Math.max(chain.strength, 1), noises[k]);
      return x;
    };
    results.push(
      await chain.overTiles({ shape: [size, size], rank: 2 }, plan, work, () => new Float64Array(size * size)),
    );
  }
  const join = (): Picture => {
    if (results.length === 1) return results[0];
    const data = new Float64Array(results.length * size * size);
    results.forEach((result, k) => data.set(result.data, k * size * size));
    return { data, shape: [results.length, size, size] };
  };
  const restored = chain.conclude({ join }, results, 2, { noise: mean(noises), dataRadius: Math.sqrt(misfit), range });
  return { ...restored, chosen: { ...restored.chosen, center, circle, size } };
}
