import { checkChoice } from '../../base/messages.js';
import { applyOperator, type ArrayInput, type Boundary, type OperatorInput, type Penalty } from '../../index.js';
import { gather } from '../../problem/arrays.js';
import { crop, extend, paste } from '../boxes.js';
import { readKernel, type KernelOptions } from '../kernel.js';
import { extremes, layOut, readImage, usualAxes, type Scene } from '../layout.js';
import { whiteNoise } from '../noise.js';
import { naturalRange, rangeConstraints, type Picture, type Range } from '../picture.js';
import { evenWeighting, Prior } from '../prior.js';
import { ownShare } from '../tiles.js';
import { Chain, mean, type Restored, type RestoreOptions, type Task } from './chain.js';

export const BORDERS = ['unknown', 'reflect', 'zero', 'periodic'] as const;

export interface RemoveBlurOptions extends RestoreOptions, KernelOptions {
  /** The standard deviation of the noise. Default: estimated. */
  noise?: number;
  /** What the blur saw beyond the picture's edges. Default: unknown, as in a photograph. */
  boundary?: (typeof BORDERS)[number];
}

/** Noise is taken to be at least this share of the picture's range, as no kernel is exact. */
const LEAST_NOISE = 0.0015;
/** The data's weight in a round, against 1 for the distance from the last x, when the noise is 1% of the range. */
const DATA_WEIGHT = 120;
/** Relative to the noise's variance and the range: the first rounds' even weight, and the later height and knee. */
const PRIOR = { even: 2, height: 0.36, knee: 0.03 };
/** A signal's blocks hold fewer coefficients than a picture's, and tell less about which of them are noise. */
const SIGNAL_SMOOTHING = 4;
/** The rounds before each new weighting, and their length. */
const [ROUNDS, ROUND_SWEEPS] = [[2, 2, 1], 10];

interface Blur {
  scene: Scene;
  kernel: Picture;
  boundary: (typeof BORDERS)[number];
  noise: number;
  spread: number;
  range: Range;
  strength: number;
}

const convolution = (kernel: Picture, { length }: number[], boundary: Boundary): OperatorInput => ({
  type: 'convolution',
  kernel: { data: kernel.data, shape: [...kernel.shape, 1].slice(0, length) },
  boundary,
});

/** Returns the tile's picture, and the squared misfit of the blur. */
async function deblurTile(
  { scene, kernel, boundary, noise, spread, range, strength }: Blur,
  task: Task,
): Promise<[Float64Array, number]> {
  const { tile } = task;
  const { rank } = scene;
  const blurred = crop(scene, tile);
  // Wherever the blur saw something unknown, x reaches out by the kernel, and only the input's own pixels are fitted.
  const isKnown = (axis: number, isAtEdge: boolean): boolean =>
    boundary === 'periodic' ? tile.shape[axis] === scene.shape[axis] : boundary !== 'unknown' && isAtEdge;
  const before = kernel.shape.map((taps, axis) => (isKnown(axis, tile.start[axis] === 0) ? 0 : (taps - 1) >> 1));
  const after = kernel.shape.map((taps, axis) =>
    isKnown(axis, tile.start[axis] + tile.shape[axis] === scene.shape[axis]) ? 0 : taps >> 1,
  );
  const wide = extend(blurred, before, after);
  const [inside, zeros] = [
    { start: before, shape: tile.shape },
    ({ data, shape }: Picture): Picture => ({ data: new Float64Array(data.length), shape }),
  ];
  const edges = boundary === 'unknown' ? 'zero' : boundary;
  const blur = convolution(kernel, scene.shape, edges);

  const weight = (DATA_WEIGHT * 0.01 * spread) / noise;
  const step = weight * noise ** 2 * strength * (rank === 1 ? SIGNAL_SMOOTHING : 1);
  const weights = zeros(wide);
  paste(weights, before, { ...blurred, data: zeros(blurred).data.fill(weight) });
  const fit = (center: Picture, each: ArrayInput): Penalty => ({
    name: 'data',
    operator: blur,
    cost: { type: 'squares', center, weight: each },
  });
  const constraints = rangeConstraints(range);
  const weighting = evenWeighting(scene, PRIOR.height * step, PRIOR.knee * spread);
  // A knee far above every coefficient makes the weights even.
  const even = evenWeighting(scene, 1e6 * PRIOR.even * step, 1e6 * spread);

  const widePrior = await Prior.open(
    { ...wide, rank },
    tile.start.map((at, axis) => at - before[axis]),
  );
  const first = { point: wide, penalties: [...widePrior.penalties(wide.data, even), fit(wide, weights)], constraints };
  const data = await task
    .withProjector(first, async ({ projector, run }) => {
      let x = wide.data;
      for (const [stage, rounds] of ROUNDS.entries()) {
        if (stage > 0)
          projector.update({ penalties: widePrior.weights(x, weighting).map((each) => ({ weight: each })) });
        x = await run(x, rounds, ROUND_SWEEPS);
      }
      return x;
    })
    .finally(() => widePrior.close());

  // The last problem has the picture's own shape: what the margins add to the blur is taken from the data.
  const estimate = { data, shape: wide.shape };
  const point = crop(estimate, inside);
  const [whole, own] = [crop(applyOperator(blur, estimate), inside).data, applyOperator(blur, point).data];
  const center = { ...blurred, data: blurred.data.map((value, i) => value - whole[i] + own[i]) };
  const prior = await Prior.open({ ...point, rank }, tile.start);
  const penalties = [...prior.penalties(point.data, weighting), fit(center, weight)];
  const { x } = await task.solve({ point, penalties, constraints }).finally(() => prior.close());
  return [
    x,
    applyOperator(blur, { ...point, data: x }).data.reduce((sum, value, i) => sum + (value - center.data[i]) ** 2, 0),
  ];
}

/** Undoes a known blur of a signal, a picture or a volume. */
export async function removeBlur(image: ArrayInput, options: RemoveBlurOptions): Promise<Restored> {
  const chain = new Chain(options ?? {}, ['noise', 'kernel', 'width', 'boundary']);
  const { boundary = 'unknown' } = options ?? {};
  checkChoice(boundary, BORDERS, 'boundary');
  const picture = readImage(image, 'image');
  // A blur that reaches across the slices of a colour stack keeps the colours apart instead.
  const isDeep =
    (options?.axes ?? usualAxes(picture.shape)).includes('Z') &&
    (options?.kernel === undefined || gather(options.kernel, 'kernel').shape.length === 3);
  const [layout, range] = [layOut(picture, options?.axes, isDeep ? 'S' : ''), options?.range ?? naturalRange(picture)];
  const { rank } = layout.scenes[0];
  const kernel = readKernel(options ?? {}, rank);
  const plan = {
    count: layout.scenes.length,
    overlaps: kernel.shape.map((taps) => 16 + 4 * (taps - 1)),
    sweeps: ROUND_SWEEPS * ROUNDS.reduce((a, b) => a + b),
  };
  const [results, noises]: [Picture[], number[]] = [[], []];
  let misfit = 0;
  for (const scene of layout.scenes) {
    const [low, high] = extremes(scene.data);
    const spread = high - low || 1;
    noises.push(options.noise ?? whiteNoise(scene));
    const blur = {
      scene,
      kernel,
      boundary,
      spread,
      range,
      strength: chain.strength,
      noise: Math.max(noises.at(-1)!, LEAST_NOISE * spread),
    };
    const work = async (task: Task): Promise<Float64Array> => {
      const [x, squares] = await deblurTile(blur, task);
      misfit += ownShare(task.tile) * squares;
      return x;
    };
    results.push(await chain.overTiles(scene, plan, work, (tile) => crop(scene, tile).data));
  }
  return chain.conclude(layout, results, rank, { noise: mean(noises), dataRadius: Math.sqrt(misfit), range });
}
